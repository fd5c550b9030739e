"""Finds, in a dataset, the jump that a user confirms as real."""

import math

from models.data.periods import Period
from models.data.series import ConfirmedJump, Dataset
from models.errors import InputError, suggest
from models.messages import Message


def jump_at(data: Dataset, column: str, label: str) -> tuple[Period, float | None, float]:
    """The period; the column's last value before it, if there is one; and its value in it.

    A quarter or a year of a finer column is the mean of its parts, as a model reads it.
    """
    if column not in data.series:
        message = Message(
            "The data have no column '{name}'. {hint}",
            name=column,
            hint=suggest(column, data.series),
        )
        raise InputError("unknown-column", message, "column")
    try:
        period = Period.parse(label)
    except InputError as error:
        raise error.at("period") from None
    series = data.series[column]
    if period.frequency.per_year > series.frequency.per_year:
        message = Message(
            "{column} has a value for each {noun}, and so none for {period}. Did you mean {whole}?",
            column=column,
            noun=series.frequency.noun,
            period=period,
            whole=period.start(series.frequency),
        )
        raise InputError("bad-period", message, "period")
    before, value = series.move_into(period)
    if not math.isfinite(value):
        message = Message(
            "{column} has no value for {period}. Its values run from {first} to {last}.",
            column=column,
            period=period,
            first=series.first,
            last=series.last,
        )
        raise InputError("bad-period", message, "period")
    return period, before, value


def confirmed_jump(
    column: str, period: Period, before: float | None, value: float
) -> ConfirmedJump:
    """A column's first value has no jump to measure, so it is confirmed whatever its size."""
    return ConfirmedJump(column, period, None if before is None else (before, value))
