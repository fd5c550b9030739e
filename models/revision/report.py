"""Walks from the old run to the new one, changing one thing at a time.

    old run → without its judgement → on revised data → with each series' new periods
            → with the new estimate → with the new judgement, which is the new run

Each step is a forecast, and each part is the difference of two of them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from models.arrays import Floats
from models.data.meaning import quantity
from models.data.series import Dataset
from models.engine import Work
from models.errors import AlishanError, NumericalError, listing
from models.messages import Message
from models.results import SIMULATED_MARK, Check, Findings, Result, ResultSeries, Table
from models.revision.problem import Pair, Side

TOLERANCE = 1e-7
"""Relative to a figure's size, or absolute below 1. It allows for a solver's own tolerance."""
NOTICEABLE = 1e-3
"""On the same scale, the least effect of a new base that is worth a warning."""


@dataclass
class _Walk:
    pair: Pair
    work: Work
    done: int = 0
    """Forecasts made so far."""
    cells: list[tuple[str, str]] = field(init=False)

    def __post_init__(self) -> None:
        self.cells = [(name, x) for name, periods in self.pair.shared.items() for x in periods]

    def figures(self, result: Result) -> Floats:
        """A period that one step forecasts may be data at the next."""
        known = {name: _by_period(result, name, ".history", ".nowcast", "") for name in self.names}
        return np.array([known[name].get(period) for name, period in self.cells], dtype=float)

    @property
    def names(self) -> list[str]:
        return list(self.pair.shared)

    def forecast(self, side: Side, data: Dataset, fields: Mapping[str, Any]) -> Floats:
        share = 1 / (2 * len(self.pair.bridge.released) + 7)
        start, self.done = self.done * share, self.done + 1

        def progress(fraction: float, _: str) -> None:
            self.work.progress(start + share * fraction, "Forecasting again, one change at a time")

        return self.figures(side.job(data, fields).report(side.run.fit, progress))

    def as_it_was(self, side: Side, neutral: Mapping[str, Any], plain: Floats) -> Floats:
        """A run with its judgement, which must be what was stored."""
        has_none = all(side.run.spec[name] == value for name, value in neutral.items())
        has_none &= side is self.pair.old or self.pair.unjudged is None
        again = plain if has_none else self.forecast(side, side.data, {})
        stored = self.figures(side.result)
        gaps = np.nan_to_num(np.abs(again - stored) / np.maximum(np.abs(stored), 1))
        if gaps.max() > TOLERANCE:
            at = int(gaps.argmax())
            raise NumericalError(
                "not-reproduced",
                Message(
                    "The run {run} had {stored:.9g} for {names}, and its estimate now gives "
                    "{again:.9g}, so the parts would not sum to the change. Repeat that run, and "
                    "compare the repeat.",
                    run=side.result.provenance.run,
                    stored=stored[at],
                    names=" in ".join(self.cells[at]),
                    again=again[at],
                ),
            )
        return again


def _by_period(result: Result, name: str, *suffixes: str) -> dict[str, float | None]:
    found = (result.series.get(name + suffix) for suffix in suffixes)
    return {p: x for item in found if item for p, x in zip(item.periods, item.values, strict=True)}


def explain(pair: Pair, work: Work) -> Findings:
    walk, old, new, bridge = _Walk(pair, work), pair.old, pair.new, pair.bridge
    before, after = pair.neutral
    moving = before | pair.following
    plain = walk.forecast(old, old.data, moving)
    revised = walk.forecast(old, bridge.with_releases(()), moving) if bridge.is_restated else plain
    informed = walk.forecast(old, bridge.new, moving) if bridge.released else revised
    estimated = walk.forecast(new, pair.unjudged or new.data, after)
    judged = walk.as_it_was(old, before, plain), walk.as_it_was(new, after, estimated)
    then, now = walk.figures(old.result), walk.figures(new.result)
    parts = {
        "total": now - then,
        "data_revisions": revised - plain,
        "new_data": informed - revised,
        "re_estimation": estimated - informed,
        "judgement": (judged[1] - estimated) - (judged[0] - plain),
    }
    if (lost := np.flatnonzero(np.isnan(sum(parts.values())))).size:
        message = Message(
            "A step between the runs has no figure for {names}.",
            names=" in ".join(walk.cells[lost[0]]),
        )
        raise NumericalError("no-forecast", message)
    by_series, checks = _by_series(walk, moving, revised, informed)
    revision: Table = [
        {"variable": name, "period": period, **{part: float(x[at]) for part, x in parts.items()}}
        for at, (name, period) in enumerate(walk.cells)
    ]
    new_data: Table = [
        {"variable": name, "period": period, "series": source, "value": float(values[at])}
        for at, (name, period) in enumerate(walk.cells)
        for source, values in by_series.items()
        if values[at]
    ]
    return Findings(
        sample=new.result.sample,
        series=dict(_compared(pair)),
        tables={
            "revision": revision,
            "new_data": new_data,
            "releases": bridge.table(),
            "surprises": list(_surprises(pair)),
        },
        checks=[*pair.checks, *checks, *_rebasing(walk, moving, plain)],
    )


def _rebasing(walk: _Walk, fields: Mapping[str, Any], plain: Floats) -> list[Check]:
    """A new base is no news. It moves nothing in a model of growth rates, and much in others."""
    old = walk.pair.old
    if not (factors := walk.pair.bridge.rebased()):
        return []
    scaled = {name: old.data.series[name] * factor for name, factor in factors.items()}
    try:
        moved = walk.forecast(old, replace(old.data, series={**old.data.series, **scaled}), fields)
    except AlishanError:
        effect = Message("The old estimate has no forecast on that base.")
    else:
        sizes = np.nan_to_num(np.abs(moved - plain) / np.maximum(np.abs(plain), 1))
        if sizes[at := int(sizes.argmax())] < NOTICEABLE:
            return []
        name, period = walk.cells[at]
        unit = walk.pair.new.result.series[name].meaning.difference().unit
        size = quantity((moved - plain)[at], unit)
        effect = Message(
            "That alone moves {name} in {period} by {size}.", name=name, period=period, size=size
        )
    named = listing(f"{name} (× {factor:.4g})" for name, factor in factors.items())
    advice = Message(
        "The old estimate is in the old units, so read `data_revisions` and `re_estimation` as "
        "one part. A level's `total` includes the change of base."
    )
    return [
        Check.warning(
            "rebased",
            Message("These look rebased: {named}. {effect}", named=named, effect=effect),
            advice,
        )
    ]


def _by_series(
    walk: _Walk, fields: Mapping[str, Any], start: Floats, end: Floats
) -> tuple[dict[str, Floats], list[Check]]:
    """Series share their news, so each gets the mean of its effects in two opposite orders."""
    released = walk.pair.bridge.released
    effects: dict[str, Floats] = {}
    for order in (released, released[::-1]):
        for names, effect in _one_at_a_time(walk, fields, order, start, end):
            key = " + ".join(sorted(names, key=released.index))
            effects[key] = effects.get(key, 0) + effect / 2
    joined = [key for key in effects if key not in released]
    message = Message(
        "The model cannot take some new periods on their own: {joined}.", joined=listing(joined, 3)
    )
    advice = Message("Their effect is shown together. Compare vintages that are closer in time.")
    return effects, [Check.warning("new_data", message, advice)] if joined else []


def _one_at_a_time(
    walk: _Walk, fields: Mapping[str, Any], order: Sequence[str], start: Floats, end: Floats
) -> Iterator[tuple[Sequence[str], Floats]]:
    taken, last = 0, start
    for count in range(1, len(order) + 1):
        data = walk.pair.bridge.with_releases(order[:count])
        try:
            figures = end if count == len(order) else walk.forecast(walk.pair.old, data, fields)
        except AlishanError:
            continue
        if np.isfinite(figures).all():
            yield order[taken:count], figures - last
            taken, last = count, figures


def _compared(pair: Pair) -> Iterator[tuple[str, ResultSeries]]:
    for name, periods in pair.shared.items():
        item = pair.new.result.series[name]
        label = item.label.removesuffix(SIMULATED_MARK)
        for word, side in (("old", pair.old), ("new", pair.new)):
            known = _by_period(side.result, name, "")
            values = [known[period] for period in periods]
            yield (
                f"{name}.{word}",
                ResultSeries(
                    label=f"{label}, {word}",
                    unit=item.unit,
                    periods=periods,
                    values=values,
                    meaning=item.meaning,
                ),
            )


def _surprises(pair: Pair) -> Iterator[dict[str, Any]]:
    """What the old run forecast, and the new one has as data."""
    for name in pair.shared:
        outcomes = _by_period(pair.new.result, name, ".history")
        for period, expected in _by_period(pair.old.result, name, ".nowcast", "").items():
            if (actual := outcomes.get(period)) is not None:
                yield {"variable": name, "period": period, "forecast": expected, "actual": actual}
