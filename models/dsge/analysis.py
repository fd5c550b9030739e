"""What a solved model implies: its steady state, moments, responses, and its reading of history."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.arrays import Floats
from models.data.periods import Period
from models.dsge.economy import Economy, Solved
from models.dsge.likelihood import Observations, smoothed
from models.dsge.solution import UNIT_ROOT, Roots
from models.errors import listing
from models.messages import Message
from models.results import Check, ResultSeries, Statistic, Table, result_series
from models.statespace.stationary import unconditional

# Data this many times larger or smaller than the model's own are probably in other units.
UNITS_APART = 20
LARGE_SHOCK = 5
FAR = 0.25
# A larger root is an infinite one, with rounding error.
INFINITE_ROOT = 1e12


def steady_table(economy: Economy, solved: Solved, baseline: Solved | None) -> Table:
    columns = {"value": solved} | ({"baseline": baseline} if baseline else {})
    return [
        {"variable": name, **{title: float(x.steady[row]) for title, x in columns.items()}}
        for row, name in enumerate(economy.model.file.variables)
    ]


def distance(economy: Economy, old: Solved, new: Solved) -> Iterator[Check]:
    """The path after a change of parameters is linear around the new steady state."""
    model = economy.model
    before, after = economy.state_levels(old), economy.state_levels(new)
    far = np.abs(before - after) > FAR * np.abs(after) + 1e-9
    if far.any() and not model.file.is_linear:
        names = dict.fromkeys(model.file.variables[x] for x in model.sources[model.lagged][far])
        message = Message(
            "The change moves the steady state of {names} by over {limit:.0%}.",
            names=listing(names),
            limit=FAR,
        )
        advice = Message(
            "A first-order path is rough that far from it. Try a smaller change, or compare "
            "the tables steady_state, irf and irf_baseline, which do not depend on the path."
        )
        yield Check.warning("scenario_size", message, advice)


def root_statistics(economy: Economy, values: Floats) -> dict[str, Statistic]:
    moduli = Roots.of(economy.model, values).moduli
    unstable = moduli[(moduli > 1 + UNIT_ROOT) & (moduli < INFINITE_ROOT)]
    return {
        "largest_stable_root": float(moduli[moduli < 1].max(initial=0)),
        "smallest_unstable_root": float(unstable.min(initial=np.inf)),
    }


def variances(solved: Solved) -> Floats:
    """Unconditional, by row and shock."""
    transition, impact = solved.transition, solved.impact
    parts = np.empty(impact.shape)
    for shock, column in enumerate(impact[solved.states].T):
        states = unconditional(transition[solved.states], column[:, None].copy())
        parts[:, shock] = (transition @ states * transition).sum(axis=1) + impact[:, shock] ** 2
    return np.maximum(parts, 0)


def moment_tables(economy: Economy, solved: Solved) -> dict[str, Table]:
    """An observable's moments include its measurement error."""
    file, parts = economy.model.file, variances(solved)
    rows = economy.rows_of(file.variables)
    totals = parts.sum(axis=1)
    return {
        "moments": [
            {"variable": name, "mean": float(solved.steady[row]), "sd": float(np.sqrt(totals[row]))}
            for name, row in zip(file.variables, rows, strict=True)
        ],
        "variance_shares": [
            {"shock": shock, "variable": name, "value": float(parts[row, column] / totals[row])}
            for column, shock in enumerate(economy.shocks.names)
            for name, row in zip(file.variables, rows, strict=True)
            if totals[row] > 1e-24 * totals.max()
        ],
    }


def misfits(names: Sequence[str], solved: Solved, data: Observations) -> Iterator[Check]:
    expected = np.sqrt(np.diag(unconditional(*solved.system))[: len(names)])
    ratios = np.sqrt(np.nanmean((data.values - data.centre(solved)) ** 2, axis=0)) / expected
    for name, ratio in zip(names, ratios, strict=True):
        if not 1 / UNITS_APART < ratio < UNITS_APART:
            message = Message(
                "{name} is {ratio:.3g} times as far from its mean as the model expects.",
                name=name,
                ratio=ratio,
            )
            advice = Message("Check its units in `series`, and `demean`.")
            yield Check.warning("units", message, advice, series=[name])


class History:
    """The sample as the model reads it, at one set of parameters."""

    def __init__(self, economy: Economy, solved: Solved, data: Observations, first: Period) -> None:
        self._economy, self._first, self._scale = economy, first, data.shock_scale
        start, self._shocks = smoothed(solved, data)
        # A column for each shock's doing, and a last for that of the state before the sample.
        state = np.column_stack([np.zeros((len(start), self._shocks.shape[1])), start])
        parts = []
        for shocks in self._shocks:
            parts.append(
                solved.transition @ state + np.pad(solved.impact * shocks, ((0, 0), (0, 1)))
            )
            state = parts[-1][solved.states]
        self._parts = np.array(parts)
        self._centre = solved.steady.copy()
        self._centre[solved.observed] = data.centre(solved)
        observed = economy.rows[solved.observed]
        self._centre[observed] = self._centre[solved.observed]
        self.levels: Floats = self._centre + self._parts.sum(axis=2)
        """By period and row of the solution."""

    def series(self) -> dict[str, ResultSeries]:
        file = self._economy.model.file
        paths = [
            (name, "", path) for name, path in zip(file.variables, self.levels.T, strict=False)
        ]
        shocks = zip(self._economy.shocks.structural, self._shocks.T, strict=False)
        paths += [(name, "standard deviations", path) for name, path in shocks]
        return {
            f"{name}.smoothed": result_series(
                f"{file.labels.get(name, name)}, smoothed", unit, self._first, path
            )
            for name, unit, path in paths
        }

    def decomposition(self, names: Sequence[str]) -> Table:
        sources = [*self._economy.shocks.names, "(initial state)", "(mean)"]
        labels = self._first.labels(len(self._parts))
        return [
            {"variable": name, "period": period, "shock": source, "value": value}
            for name, row in zip(names, self._economy.rows_of(names), strict=True)
            for period, values in zip(labels, self._parts[:, row].tolist(), strict=True)
            for source, value in zip(sources, [*values, float(self._centre[row])], strict=True)
        ]

    def checks(self) -> Iterator[Check]:
        sizes = np.abs(self._shocks) / self._scale[:, None]
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        if sizes.max() > LARGE_SHOCK:
            message = Message(
                "{count} past shock(s) exceed {limit} standard deviations. The largest is {shock} "
                "in {period}, at {size:.1f}.",
                count=(sizes > LARGE_SHOCK).sum(),
                limit=LARGE_SHOCK,
                shock=self._economy.shocks.names[int(column)],
                period=self._first + int(row),
                size=sizes.max(),
            )
            advice = Message(
                "A few such periods can decide the estimate. Mask or scale them with `outliers`."
            )
            yield Check.warning("large_residuals", message, advice)
