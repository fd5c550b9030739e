"""One variable's forecasts beside its outcomes, as the tables of a backtest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from models.arrays import Floats, Mask
from models.backtest import measures
from models.backtest.measures import Untestable, Verdict
from models.backtest.spec import SIMPLE_RULES
from models.data.periods import Period
from models.results import Cell, Table

SUMMARY_HORIZONS = 4
BANDS = {"68": 0.68, "90": 0.9}
PIT_BINS = 10

Row = dict[str, Cell]


@dataclass(frozen=True)
class Sheet:
    name: str
    origins: Sequence[Period]
    actual: Floats
    """By origin and horizon."""
    forecasts: Mapping[str, Floats]
    """By candidate: origin, the point and then the quantiles, horizon. NaN where it failed."""

    @cached_property
    def compared(self) -> list[str]:
        """A candidate that mostly fails would leave the others too little to be compared on."""
        return [
            label for label, x in self.forecasts.items() if np.isfinite(x[:, 0, 0]).mean() >= 0.5
        ]

    @cached_property
    def shared(self) -> Mask:
        made = [np.isfinite(self.forecasts[label][:, 0]) for label in self.compared]
        return np.asarray(np.all([np.isfinite(self.actual), *made], axis=0))

    def at(self, label: str, step: int) -> tuple[Floats, Floats, Floats]:
        """On the shared origins: outcomes, points, and quantiles by level and origin."""
        made = self.forecasts[label][self.shared[:, step], :, step]
        return self.actual[self.shared[:, step], step], made[:, 0], made[:, 1:].T

    def cells(self) -> Iterator[tuple[str, int, Row]]:
        for label in self.compared:
            for step in range(self.actual.shape[1]):
                yield label, step, {"candidate": label, "variable": self.name, "horizon": step + 1}


def _edges(quantiles: Floats, coverage: float, axis: int = 0) -> Floats:
    """The quantiles stand at the middles of equal steps of probability, which is Hazen's rule."""
    return np.quantile(
        quantiles, [(1 - coverage) / 2, (1 + coverage) / 2], axis=axis, method="hazen"
    )


def forecast_rows(sheet: Sheet) -> Iterator[Row]:
    for label, made in sheet.forecasts.items():
        lower, upper = _edges(made[:, 1:], BANDS["90"], axis=1)
        for (row, step), actual in np.ndenumerate(sheet.actual):
            yield {
                "candidate": label,
                "variable": sheet.name,
                "origin": str(sheet.origins[row]),
                "horizon": step + 1,
                "period": str(sheet.origins[row] + (step + 1)),
                "forecast": float(made[row, 0, step]),
                "actual": float(actual),
                "lower": float(lower[row, step]),
                "upper": float(upper[row, step]),
            }


def _scores(sheet: Sheet, label: str, step: int) -> dict[str, float]:
    actual, point, quantiles = sheet.at(label, step)
    errors = measures.difference(actual, point)
    each = {"rmsfe": errors**2, "mae": np.abs(errors), "bias": errors}
    each["crps"] = measures.crps(quantiles, actual)
    for name, coverage in BANDS.items():
        lower, upper = _edges(quantiles, coverage) if len(actual) else (actual, actual)
        each[f"coverage_{name}"] = ((lower <= actual) & (actual <= upper)).astype(float)
    means = {name: float(x.mean()) if len(x) else np.nan for name, x in each.items()}
    return means | {"rmsfe": float(np.sqrt(means["rmsfe"]))}


def _ratio(ours: float, theirs: float) -> float:
    return ours / theirs if theirs > 0 else np.nan


def score_tables(sheet: Sheet) -> tuple[Table, Table]:
    """By horizon, and averaged over the first four."""
    found = {(label, step): _scores(sheet, label, step) for label, step, _ in sheet.cells()}
    rules, counts = [x for x in SIMPLE_RULES if x in sheet.compared], sheet.shared.sum(axis=0)
    scores: Table = [
        {
            **row,
            "n": int(counts[step]),
            **found[label, step],
            **{
                f"ratio_{rule.replace('-', '_')}": _ratio(
                    found[label, step]["rmsfe"], found[rule, step]["rmsfe"]
                )
                for rule in rules
            },
        }
        for label, step, row in sheet.cells()
    ]
    steps = np.flatnonzero(counts[:SUMMARY_HORIZONS]).tolist()
    if not steps or not rules:
        return scores, []
    means = {
        label: {
            x: float(np.mean([found[label, step][x] for step in steps]))
            for x in ("rmsfe", "crps", "coverage_90")
        }
        for label in sheet.compared
    }
    best = min(rules, key=lambda rule: means[rule]["rmsfe"])
    return scores, [
        {
            "candidate": label,
            "variable": sheet.name,
            **x,
            "best_rule": best,
            "ratio": _ratio(x["rmsfe"], means[best]["rmsfe"]),
        }
        for label, x in means.items()
    ]


def pit_rows(sheet: Sheet) -> Iterator[Row]:
    """How many outcomes fell in each tenth of their forecast's distribution."""
    for label, step, row in sheet.cells():
        actual, _, quantiles = sheet.at(label, step)
        shares = (quantiles < actual).mean(axis=0) / 2 + (quantiles <= actual).mean(axis=0) / 2
        counts = np.histogram(shares, PIT_BINS, (0, 1))[0].tolist()
        yield row | {f"tenth_{number}": count for number, count in enumerate(counts, 1)}


def _tested(tests: Mapping[str, Callable[[], Verdict]]) -> Row:
    row: Row = {}
    notes: dict[str | None, None] = {}
    for name, test in tests.items():
        try:
            verdict = test()
        except Untestable as reason:
            verdict = Verdict(np.nan, np.nan, str(reason))
        row |= {name: verdict.statistic, f"{name}_p": verdict.p}
        notes[verdict.note] = None
    return row | {"reason": " ".join(filter(None, notes)) or None}


def comparison_rows(sheet: Sheet) -> Iterator[Row]:
    """Under squared loss. A negative Diebold-Mariano statistic favours `candidate`."""
    for first, second in combinations(sheet.compared, 2):
        for step in range(sheet.actual.shape[1]):
            actual, ours, _ = sheet.at(first, step)
            theirs = sheet.at(second, step)[1]
            # The first's squared error less the second's, as a difference of two squares.
            gaps = measures.difference(theirs, ours) * (2 * actual - ours - theirs)
            tests = {
                "diebold_mariano": partial(measures.diebold_mariano, gaps, step + 1),
                "giacomini_white": partial(measures.giacomini_white, gaps, step + 1, True),
                "giacomini_white_unconditional": partial(
                    measures.giacomini_white, gaps, step + 1, False
                ),
            }
            row: Row = {
                "candidate": first,
                "against": second,
                "variable": sheet.name,
                "horizon": step + 1,
            }
            yield row | {"n": len(gaps)} | _tested(tests)


def efficiency_rows(sheet: Sheet) -> Iterator[Row]:
    for label, step, row in sheet.cells():
        actual, point, _ = sheet.at(label, step)
        tests = {
            "mincer_zarnowitz": partial(measures.mincer_zarnowitz, actual, point),
            "newey_west": partial(measures.mincer_zarnowitz, actual, point, step),
        }
        tested = _tested(tests)
        fits = len(actual) > 2 and measures.varies(point)
        intercept, slope = measures.outcome_line(actual, point) if fits else (np.nan, np.nan)
        yield row | {"n": len(actual), "intercept": intercept, "slope": slope} | tested
