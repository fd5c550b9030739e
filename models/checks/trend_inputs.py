"""What the engines that split a series into trend and cycle demand of their inputs."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from models.arrays import Floats
from models.checks.seasons import unadjusted
from models.data.periods import Period, spans
from models.data.series import Series
from models.errors import InputError
from models.inputs import Variable
from models.messages import Message
from models.results import Check
from models.seasonal import seasonality

MIN_QUARTERS = 40
SHORT_QUARTERS = 80
# No rate in per cent stays within a quarter of a point of zero for ten years, except a policy rate.
DECIMALS = 0.25
IMPLAUSIBLE = 50
_FAST_GROWTH = 15


def refuse_short(first: Period, last: Period, data: Mapping[str, Series]) -> None:
    for name, series in data.items():
        count = int(np.isfinite(series.over(first, last)).sum())
        if count < MIN_QUARTERS:
            span = (
                Message("from {first} to {last}", first=first, last=last)
                if first <= last
                else Message("in common with the others")
            )
            raise InputError(
                "too-few-observations",
                Message(
                    "Too few observations: telling trend from cycle takes at least {min_quarters} "
                    "quarters, and {name} has {count} {span}. Use a longer sample.",
                    min_quarters=MIN_QUARTERS,
                    name=name,
                    count=count,
                    span=span,
                ),
            )


def screen(data: Mapping[str, Series], first: Period, last: Period) -> Iterator[Check]:
    """Each input is known by its name: `output`, or a rate, or anything else."""
    refuse_short(first, last, data)
    count = last - first + 1
    if count < SHORT_QUARTERS:
        advice = Message(
            "Trends are poorly determined on so few. Use a longer sample if there is one."
        )
        yield Check.warning(
            "sample", Message("The sample has {count} quarters.", count=count), advice
        )
    for name, whole in data.items():
        series, field = whole.cut(first, last), f"series.{name}"
        if np.nanstd(series.values) <= 1e-9 * np.nanmax(np.abs(series.values)):
            message = Message(
                "This series is constant over the sample, so nothing can be learnt from it."
            )
            raise InputError("constant-series", message, field)
        if name == "output":
            _refuse_wrong_output(series, field)
            yield from _output_like_growth(series)
        if name in ("inflation", "unemployment") or name.endswith("_rate"):
            yield from _percent(name, series, field)
        yield from _adjusted(name, series, field)
        if gaps := series.periods(np.isnan(series.values)):
            message = Message(
                "{name} is missing in {periods}, which the filter bridges.",
                name=name,
                periods=spans(gaps),
            )
            yield Check.warning("missing_values", message, Message("Fill the gaps if you can."))
        if series.first - first > 4:
            message = Message(
                "The sample starts in {first}, but {name} only in {series_first}.",
                first=first,
                name=name,
                series_first=series.first,
            )
            advice = Message(
                "Earlier figures that need it are missing, or extrapolated. Set `sample.first`."
            )
            yield Check.warning("late_start", message, advice)
        if series.last < last:
            message = Message(
                "The sample runs to {last}, but {name} ends in {series_last}.",
                last=last,
                name=name,
                series_last=series.last,
            )
            if last - series.last > 4:
                yield Check.warning(
                    "ragged_edge", message, Message("Update it, or set `sample.last`.")
                )
            else:
                yield Check.ok("ragged_edge", message)


def refuse_wrong_logs(variables: Iterable[Variable], annual_inflation: bool) -> None:
    """Where an expression shows its units, they must be the model's."""
    for variable in variables:
        name, growth, wanted = variable.name, variable.growth, None
        if growth is None:
            continue
        if name == "output" and (growth.scale != 100 or growth.lag):
            wanted = "100*log(x)"
        elif name == "inflation" and annual_inflation and growth.scale * growth.lag != 400:
            wanted = Message("per cent a year, as 400*dlog(x)")
        elif name in ("employment", "capital", "investment"):
            wanted = Message("a level, and not its log")
        if wanted:
            raise InputError(
                "wrong-units",
                Message("Give {name} as {wanted}.", name=name, wanted=wanted),
                f"series.{name}",
            )


def shared_values(then: Floats, now: Floats) -> Floats:
    """Two vintages from one first period: their rows in which both have a value."""
    both = np.column_stack([then[: len(now)], now[: len(then)]])
    return np.asarray(both[~np.isnan(both).any(axis=1)])


def refuse_other_economy(then: Floats, now: Floats) -> None:
    """Revisions leave output's changes much as they were, and another economy's do not."""
    changes = np.diff(shared_values(then, now), axis=0)
    if len(changes) < 8 or not np.min(np.corrcoef(changes.T)) > 0.5:
        message = Message("This is not a vintage of the output that the estimate was made on.")
        raise InputError("fit-mismatch", message, "series.output")


def _refuse_wrong_output(series: Series, field: str) -> None:
    changes = np.diff(series.values)
    typical, varying = np.nanmedian(np.abs(changes)), np.nanstd(changes)
    if not 0.05 < typical < 15:
        raise InputError(
            "wrong-units",
            Message(
                "Output typically moves by {typical:.3g} a quarter, which is not per cent. Give "
                "it as 100 times its log: 100*log(x) for a level, or 100*x for a log.",
                typical=typical,
            ),
            field,
        )
    if varying < 1e-6:
        message = Message("Output grows at a constant rate, so it has no cycle to find.")
        raise InputError("constant-series", message, field)
    if varying > np.nanstd(series.values):
        message = Message("This looks like a growth rate. Give the level, as 100*log(x).")
        raise InputError("wrong-units", message, field)


def _output_like_growth(series: Series) -> Iterator[Check]:
    """Growth on a year earlier is smooth enough to pass for a level, but is small and trendless."""
    values = series.values
    if np.nanmedian(np.abs(values)) < _FAST_GROWTH and (
        np.nanstd(values) < 3 * np.nanstd(np.diff(values))
    ):
        message = Message(
            "The figures for output look like growth rates, where the model needs its level. If "
            "so, the trend and the gap mean nothing."
        )
        advice = Message("Have this column checked before relying on the figures.")
        yield Check.warning("units", message, advice, audience="board")


def _percent(name: str, series: Series, field: str) -> Iterator[Check]:
    largest, typical = np.nanmax(np.abs(series.values)), np.nanmedian(np.abs(series.values))
    if typical > IMPLAUSIBLE and name != "exchange_rate":
        message = Message(
            "{name} is typically {typical:.4g}, which looks like a level and not a rate. Give it "
            "in per cent.",
            name=name,
            typical=typical,
        )
        raise InputError("wrong-units", message, field)
    if largest < DECIMALS and name != "exchange_rate":
        message = Message(
            "{name} never exceeds {largest:.3g}, so it seems to be in decimals, not per cent.",
            name=name,
            largest=largest,
        )
        if name != "nominal_rate":
            raise InputError(
                "wrong-units", Message("{message} Multiply it by 100.", message=message), field
            )
        yield Check.warning(
            "units", message, Message("Unless it was held at zero, multiply it by 100.")
        )


def _adjusted(name: str, series: Series, field: str) -> Iterator[Check]:
    if (share := seasonality(series)) is None:
        return
    if name == "output" and share > 0.25:
        message = Message(
            "{name} is not seasonally adjusted: the season explains {share:.0%} of its changes. "
            "Use an adjusted series, or 100*log(sa(x)).",
            name=name,
            share=share,
        )
        raise InputError("not-seasonally-adjusted", message, field)
    yield unadjusted(name)
