"""Bridge equations: a variable's next quarter, from the months of it that are already published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.country import profile_of
from models.data.periods import Frequency, Period
from models.data.series import Dataset, Series
from models.errors import InputError
from models.expressions.evaluation import Evaluator, columns
from models.expressions.parser import parse
from models.expressions.tree import names
from models.messages import Message
from models.readings import Reading, note_reading

QUARTERS = 60
LEAST_QUARTERS = 20
_SEASON_YEARS = 5
NEEDS = Message(
    "A bridge needs {least_quarters} quarters of the variable, and an indicator that runs "
    "unbroken for over {other_least_quarters} years, to the end of the variable's last quarter or "
    "beyond.",
    least_quarters=LEAST_QUARTERS + 1,
    other_least_quarters=LEAST_QUARTERS // 4 + _SEASON_YEARS,
)

Indicators = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Bridge:
    indicator: str
    months: int
    """Of the quarter, that the indicator has."""
    value: float
    errors: Floats
    """By past quarter, each with that quarter left out of the fit; NaN where there is none."""


@dataclass(frozen=True)
class Nowcast:
    period: Period
    value: float
    sd: float
    bridges: list[Bridge]
    weights: Floats


def with_standard(
    given: Indicators | None, variables: Sequence[str], data: Dataset
) -> dict[str, list[str]]:
    """The indicators, checked. The default is the standard ones that the data have by month."""
    monthly = {name for name, x in data.series.items() if x.frequency is Frequency.MONTHLY}
    if given is None:
        found = {
            name: [x for x in texts if {part.name for part in names(parse(x))} <= monthly]
            for name, texts in profile_of(data).indicators.items()
        }
        return {name: texts for name, texts in found.items() if texts and name in variables}
    for name, texts in given.items():
        if name not in variables:
            message = Message(
                "'{name}' is not one of the variables: {variables}.",
                name=name,
                variables=", ".join(variables),
            )
            raise InputError("bad-spec", message, "indicators")
        for text in texts:
            try:
                if not set(columns(parse(text), text, data)) <= monthly:
                    raise InputError(
                        "mixed-frequencies", Message("{text} is not monthly.", text=text)
                    )
                _evaluated(text, data, None)
            except InputError as error:
                raise error.at(f"indicators.{name}") from None
    return {name: list(texts) for name, texts in given.items()}


def indicator_series(text: str, data: Dataset, last: Period | None = None) -> Series:
    """Over the years that a bridge reads, up to the month `last`."""
    series, read = _evaluated(text, data, last), tuple(columns(parse(text), text, data))
    if read and len(series):
        name = text if len(read) > 1 else read[0]
        note_reading(Reading(name, read, last, series, joins_series=len(read) > 1))
    return series


def _evaluated(text: str, data: Dataset, last: Period | None) -> Series:
    end = last or max(column.last for column in columns(parse(text), text, data).values())
    first = end + -(3 * QUARTERS + 12 * (_SEASON_YEARS + 2))
    return Evaluator(text, data, Frequency.MONTHLY, last).series(parse(text), first)


def nowcast(history: Series, indicators: Mapping[str, Series]) -> Nowcast | None:
    """Of the quarter after `history`. None unless an indicator reaches the month before it."""
    if history.frequency is not Frequency.QUARTERLY:
        return None
    bridges = [x for name, series in indicators.items() if (x := _bridge(history, name, series))]
    if not bridges:
        return None
    errors = np.array([bridge.errors for bridge in bridges])
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    if errors.shape[1] < LEAST_QUARTERS:
        return None
    weights = 1 / np.maximum((errors**2).mean(axis=1), 1e-200)
    weights /= weights.sum()
    value = float(weights @ [bridge.value for bridge in bridges])
    return Nowcast(
        history.last + 1, value, float(np.sqrt(((weights @ errors) ** 2).mean())), bridges, weights
    )


def _bridge(history: Series, name: str, indicator: Series) -> Bridge | None:
    """y on a constant, its lag, the indicator's change so far, and that change's usual seasonal.

    Past quarters are seen as this one is: with as many months, and the last of them held.
    """
    target, back = history.last + 1, QUARTERS + 4 * _SEASON_YEARS + 1
    months = min(indicator.last - target.start(Frequency.MONTHLY) + 1, 3)
    if months < 0 or not len(indicator):
        return None
    values = indicator.over(
        (target + -back).start(Frequency.MONTHLY), target.end(Frequency.MONTHLY)
    )
    seen = 3 * np.arange(1, back + 1)[:, None] + np.minimum(np.arange(3), months - 1)
    change = values[seen].mean(axis=1) - values.reshape(-1, 3)[:-1].mean(axis=1)
    usual = np.mean([change[4 * k :][: QUARTERS + 1] for k in range(_SEASON_YEARS)], axis=0)
    y = history.over(target + -(QUARTERS + 1), target)
    x = np.column_stack([np.ones(QUARTERS + 1), y[:-1], change[-QUARTERS - 1 :], usual])
    rows = np.isfinite(x).all(axis=1) & np.isfinite(y[1:])
    if rows.sum() < LEAST_QUARTERS or not np.isfinite(x[-1]).all():
        return None
    x /= np.maximum(np.abs(x[rows]).max(axis=0), 1e-200)
    inverse = np.linalg.pinv(x[rows], 1e-10)
    coefficients, leverage = inverse @ y[1:][rows], (x[rows] * inverse.T).sum(axis=1)
    errors = np.full(QUARTERS + 1, np.nan)
    errors[rows] = (y[1:][rows] - x[rows] @ coefficients) / np.maximum(1 - leverage, 0.05)
    return Bridge(name, months, float(x[-1] @ coefficients), errors)
