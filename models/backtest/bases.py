"""Puts forecasts from earlier vintages on the latest one's base, so that an error is an error."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.backtest.records import Record
from models.data.periods import Period, spans
from models.data.rebasing import rebasing_factor
from models.data.series import Series
from models.inputs import Variable
from models.messages import Message
from models.results import Check

_OVERLAP = 12
"""A benchmark revision changes the distant past by other factors, so the last periods decide."""


@dataclass(frozen=True)
class _Link:
    """A value on the new base is `factor` × the old one + `shift`."""

    factor: float = 1.0
    shift: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        return self.factor * values + self.shift


def on_latest_base(
    records: Mapping[Period, Record], latest: Mapping[str, Variable]
) -> tuple[dict[Period, Record], list[Check]]:
    linked: dict[str, list[Period]] = {}
    shifted: dict[str, list[Period]] = {}
    moved = {}
    for origin in sorted(records):
        known, forecasts = dict(records[origin].known), dict(records[origin].forecasts)
        for name, then in records[origin].known.items():
            if link := _link(then, latest[name]):
                history = Series(then.history.first, link(then.history.values))
                growth = then.growth and replace(
                    then.growth, log_level=history * (1 / then.growth.scale)
                )
                known[name] = replace(then, history=history, growth=growth)
                forecasts[name] = {label: link(x) for label, x in forecasts[name].items()}
                linked.setdefault(name, []).append(origin)
            elif _is_shifted(then, latest[name]):
                shifted.setdefault(name, []).append(origin)
        moved[origin] = replace(records[origin], known=known, forecasts=forecasts)
    checks = []
    for name, origins in linked.items():
        message = Message(
            "{name} was rebased after {origins}. The forecasts made then are shown and scored on "
            "the latest base.",
            name=name,
            origins=spans(origins),
        )
        checks.append(Check.ok("rebased", message, series=[name]))
    for name, origins in shifted.items():
        message = Message(
            "All of {name} moved by one amount after {origins}, and the errors of the forecasts "
            "made then include it.",
            name=name,
            origins=spans(origins),
        )
        advice = Message("If a column was rebased, score a growth rate or a single log.")
        checks.append(Check.warning("rebased", message, advice, series=[name]))
    return moved, checks


def _link(then: Variable, now: Variable) -> _Link | None:
    """None for a growth rate or a rate, which have no base, and for an ordinary revision."""
    if now.meaning.is_percent or (then.growth and then.growth.lag):
        return None
    old = then.history.cut(then.history.last + (1 - _OVERLAP))
    new = Series(old.first, now.history.over(old.first, old.last))
    if then.growth:
        scale = then.growth.scale
        with np.errstate(over="ignore"):
            ratios = Series(old.first, np.exp((new.values - old.values) / scale))
        factor = rebasing_factor(Series(old.first, np.ones(len(old))), ratios)
        return _Link(shift=scale * float(np.log(factor))) if factor else None
    factor = None if _is_shifted(then, now) else rebasing_factor(old, new)
    return _Link(factor) if factor else None


def _is_shifted(then: Variable, now: Variable) -> bool:
    """Whether all of it moved by one amount. A new base does that to a sum of logs."""
    shifts = (now.history - then.history).values
    spread = np.nanmax(shifts) - np.nanmin(shifts) if len(shifts) > 3 else np.inf
    return bool(len(shifts) and spread < 1e-3 * abs(np.nanmean(shifts)))
