"""Judges the methods' results against each other."""

from collections.abc import Iterator, Mapping

import numpy as np

from models.arrays import Floats
from models.components.trends import hp_trend
from models.data.meaning import Unit, quantity
from models.data.periods import Period, spans
from models.errors import listing
from models.messages import Message
from models.potential_output.methods import series_of
from models.potential_output.problem import PotentialOutputProblem
from models.results import Check, ResultSeries

# A method whose gap varies less than this share of the HP gap has found no business cycle.
FAINT_CYCLE = 0.35
# In percentage points, from the lowest method to the highest.
WIDE_GAPS = 3.0
WIDE_GROWTH = 2.5

_PLAIN_NAMES = {
    "hp": Message("the smooth trend"),
    "trend-cycle": Message("the model of trend and cycle"),
    "production-function": Message("the production function"),
    "system": Message("the model with unemployment and inflation"),
}


def faint_cycle_checks(
    problem: PotentialOutputProblem, potentials: Mapping[str, Floats]
) -> Iterator[Check]:
    """`potentials` are two-sided, in 100·log, by method."""
    output = problem.usable["output"].over(problem.first, problem.last)
    usual = float(np.nanstd(output - hp_trend(output, 1600)))
    for method, potential in potentials.items():
        size = float(np.nanstd(output - potential))
        if method != "hp" and size < FAINT_CYCLE * usual:
            message = Message(
                "{method}: the trend has taken nearly all of output's movement. The gap's "
                "standard deviation is {size}, where the HP filter's is {usual}.",
                method=method,
                size=quantity(size, Unit.PERCENT),
                usual=quantity(usual, Unit.PERCENT),
            )
            advice = Message(
                "Use `prior: weak`, or fix {method}.sigma_p in `parameters`.", method=method
            )
            yield Check.warning("pile_up", message, advice, series=series_of(method))


def missing_gap_checks(
    problem: PotentialOutputProblem, series: Mapping[str, ResultSeries]
) -> Iterator[Check]:
    """Says where output is published but a method, and so the average, has no gap."""
    output = problem.inputs["output"].cut(problem.first, problem.last)
    for method in problem.spec.methods:
        known = series[f"gap.{method}"].points
        if lost := [x for x in output.periods(~np.isnan(output.values)) if str(x) not in known]:
            message = Message(
                "{method} lacks data in {periods}, so there is no average gap there either.",
                method=method,
                periods=spans(lost),
            )
            advice = Message("Extend its inputs, or leave it out of `methods`.")
            yield Check.warning("unused_values", message, advice, series=series_of(method))


def disagreement_checks(
    problem: PotentialOutputProblem, series: Mapping[str, ResultSeries]
) -> Iterator[Check]:
    """In the latest quarter that has an average gap."""
    methods, average = list[str](problem.spec.methods), series["gap.average"].points
    period = max(average, key=Period.parse)
    gaps, growth = (
        {
            method: points[period]
            for method in methods
            if period in (points := series[f"{name}.{method}"].points)
        }
        for name in ("gap", "potential_growth")
    )
    if not growth:
        return
    wide_growth = np.ptp(list(growth.values())) > WIDE_GROWTH
    if not wide_growth and np.ptp(list(gaps.values())) <= WIDE_GAPS:
        return
    message = Message(
        "The methods disagree about how much the economy can produce. For {period} they put the "
        "output gap at {gaps}, and potential growth at {growth}. The average gap, {average}, gives "
        "equal weight to {methods}.",
        period=period,
        gaps=_range(gaps),
        growth=_range(growth),
        average=_percent(average[period]),
        methods=listing(_PLAIN_NAMES[method] for method in methods),
    )
    if len(methods) > 2:
        judged = growth if wide_growth else gaps
        middle = np.median(list(judged.values()))
        apart = max(judged, key=lambda method: abs(judged[method] - middle))
        message += Message(
            " Without {method}, which stands furthest apart, it would be {average}.",
            method=_PLAIN_NAMES[apart],
            average=_percent(float(np.mean([x for name, x in gaps.items() if name != apart]))),
        )
    advice = Message(
        "Read the range, and not only the average. It takes years of data to tell a boom or a "
        "slump from a lasting change."
    )
    about = [f"{name}.{method}" for name in ("gap", "potential_growth") for method in methods]
    yield Check.warning(
        "methods_disagree", message, advice, series=["gap.average", *about], audience="board"
    )


def _percent(value: float) -> Message:
    return quantity(round(value, 1) + 0.0, Unit.PERCENT)


def _range(values: Mapping[str, float]) -> Message:
    lowest, highest = _percent(min(values.values())), _percent(max(values.values()))
    return Message("{first} to {last}", first=lowest, last=highest)
