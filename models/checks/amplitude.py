"""A change of unit in a series that swings around zero, such as a growth rate.

Its level does not jump, as when per cent give way to decimals. Its swings change in size.
"""

import numpy as np

from models.checks.break_wording import dated, wrong_by
from models.data.meaning import Unit, quantity
from models.data.periods import Period
from models.data.series import Series
from models.messages import Message, joined

_WINDOW, _LEAST_AFTER = 16, 4
LEAST_FACTOR = 30
"""Between the typical sizes on the two sides, and likewise between the typical changes."""
_OVERLAP = 8
"""The typical value on the larger side is at least this many times any on the smaller."""


def change_of_amplitude(
    name: str, series: Series, unit: Unit | None
) -> tuple[Period, Message] | None:
    """The first period in the new unit, and a description, if the unit seems to change."""
    rows = np.flatnonzero(np.nan_to_num(series.values))
    values = series.values[rows]
    if len(values) < _WINDOW + _LEAST_AFTER or not values.min() < 0 < values.max():
        return None
    # The split that best separates the logs of the sizes, by least squares.
    logs, counts = np.log(np.abs(values)), np.arange(1, len(values))
    sums = np.cumsum(logs - logs.mean())[:-1]
    at = 1 + int(np.argmax(sums**2 / (counts * (len(values) - counts))))
    before, after = values[max(at - _WINDOW, 0) : at], values[at : at + _WINDOW]
    if len(before) < _WINDOW // 2 or len(after) < _LEAST_AFTER:
        return None
    then, now = (float(np.median(np.abs(x))) for x in (before, after))
    small, large = (before, after) if then < now else (after, before)
    steps = [np.median(np.abs(np.diff(x))) for x in (small, large)]
    if not (
        max(then, now) > LEAST_FACTOR * min(then, now)
        and steps[1] > LEAST_FACTOR * steps[0] > 0
        and max(then, now) > _OVERLAP * np.abs(small).max()
    ):
        return None
    # A value beside the split may be small by chance. Its likelihood on each side decides.
    near = np.arange(at - _LEAST_AFTER, at + _LEAST_AFTER - 1)
    misfits = [np.log(size) + np.abs(values[near]) / size for size in (then, now)]
    at = near[0] + int(np.argmin(np.cumsum(np.append(0, misfits[0] - misfits[1]))))
    period = series.first + int(rows[at])
    fact = Message(
        "From {period}, {name} is typically {now} in size, against {then} before.",
        period=dated(period),
        name=name,
        now=quantity(now, unit),
        then=quantity(then, unit),
    )
    return period, joined(" ", [fact, wrong_by(round(np.log10(now / then)))])
