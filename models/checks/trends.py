"""`implausible_forecast` for a trend: it lies where its series has never stayed for long."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.checks.forecasts import NAME
from models.checks.plausibility import HISTORY_YEARS
from models.data.meaning import Concept, Meaning, Measure, Unit, quantity
from models.data.periods import Period
from models.data.series import Series
from models.errors import listing
from models.messages import Message
from models.readings import Reading
from models.results import Check, Findings

SUSTAINED_YEARS = 5
WARNING_POINTS, FAILED_POINTS = 2.0, 8.0
"""How far a trend's last year may lie outside the range of the series' five-year means."""


def implausible_trends(findings: Findings, readings: Sequence[Reading]) -> Iterator[Check]:
    """One check for each kind of trend, however many methods estimate it."""
    for concept, title, actual in (
        (Concept.POTENTIAL_OUTPUT, Message("Potential growth"), _output_growth(readings)),
        (Concept.NATURAL_RATE, Message("The natural rate"), _real_rate(findings)),
        (Concept.NAIRU, Message("Trend unemployment"), _unemployment(readings)),
    ):
        trends = {
            name: _in_annual_percent(item.series, item.meaning)
            for name, item in findings.series.items()
            if item.meaning.concept is concept and item.periods and _is_rate(item.meaning)
        }
        if trends and actual is not None:
            yield from _judged(title, trends, actual)


def _is_rate(meaning: Meaning) -> bool:
    if meaning.concept is Concept.POTENTIAL_OUTPUT:
        return meaning.is_growth and meaning.is_percent
    return meaning.measure is Measure.LEVEL


def _in_annual_percent(series: Series, meaning: Meaning) -> Series:
    is_per_period = meaning.unit is Unit.PERCENT_A_PERIOD or (
        meaning.measure is Measure.CHANGE and meaning.unit is Unit.PERCENT
    )
    return (series * series.frequency.per_year if is_per_period else series).trimmed()


def _output_growth(readings: Sequence[Reading]) -> Series | None:
    """The input `output` of the engines that find trends is 100 times a log."""
    output = next((x.history for x in readings if x.name == "output"), None)
    return output and (output - output.shifted(-1)) * output.frequency.per_year


def _unemployment(readings: Sequence[Reading]) -> Series | None:
    return next((x.history for x in readings if x.name == "unemployment"), None)


def _real_rate(findings: Findings) -> Series | None:
    wanted = (Concept.REAL_RATE, Measure.LEVEL)
    rates = (
        x for x in findings.series.values() if (x.meaning.concept, x.meaning.measure) == wanted
    )
    return next((x.series for x in rates if x.periods), None)


def _judged(title: Message, trends: dict[str, Series], actual: Series) -> Iterator[Check]:
    per_year = actual.frequency.per_year
    recent = actual.cut(actual.last + (1 - HISTORY_YEARS * per_year))
    sustained = recent.moving_average(SUSTAINED_YEARS * per_year).values
    if np.isfinite(sustained).sum() < per_year:
        return
    lowest, highest = np.nanmin(sustained), np.nanmax(sustained)
    latest = {name: float(np.nanmean(x.values[-per_year:])) for name, x in trends.items() if len(x)}
    beyond = {name: max(lowest - value, value - highest) for name, value in latest.items()}
    if not (odd := [name for name, points in beyond.items() if points > WARNING_POINTS]):
        return
    worst = max(odd, key=lambda name: beyond[name])
    message = _message(title, odd, latest[worst], trends[worst].last, recent.first, lowest, highest)
    if beyond[worst] > FAILED_POINTS:
        advice = Message(
            "Do not use this estimate: the model has broken down, or its data are wrong."
        )
        yield Check.failed(NAME, message, advice, series=odd, audience="board")
    else:
        advice = Message(
            "The trend may have taken up a passing boom or slump, which would misstate the gap "
            "from it. Compare the other methods."
        )
        yield Check.warning(NAME, message, advice, series=odd, audience="board")


def _message(
    title: Message, names: list[str], value: float, period: Period, since: Period, *bounds: float
) -> Message:
    methods = dict.fromkeys(name.split(".")[1] for name in names if "." in name)
    lowest, highest = (quantity(x, Unit.PERCENT) for x in bounds)
    return Message(
        "{title} is estimated at {value} for the year to {period} ({names}). Since {since}, "
        "the actual figure has averaged between {lowest} and {highest} over any five years.",
        title=title,
        value=quantity(value, Unit.PERCENT),
        period=period,
        names=Message("method: {methods}", methods=listing(methods))
        if methods
        else Message("by this model"),
        since=since,
        lowest=lowest,
        highest=highest,
    )
