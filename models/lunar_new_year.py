"""The Lunar New Year as regressors for monthly series (Lin and Liu 2003).

Each regressor is the share of a window of days around the New Year that falls in the month, less
that calendar month's long-run mean. So it is zero on average, and leaves the fixed seasons alone.
"""

from collections.abc import Collection
from datetime import date, timedelta
from functools import cache

import numpy as np

from models.arrays import Floats
from models.data.periods import Period
from models.data.series import Series

# The day of the Gregorian year on which the lunar year starts, twenty years to a row.
_DAYS = (
    *(31, 50, 39, 29, 47, 35, 25, 44, 33, 22, 41, 30, 49, 37, 26, 45, 34, 23, 42, 32),  # 1900
    *(51, 39, 28, 47, 36, 24, 44, 33, 23, 41, 30, 48, 37, 26, 45, 35, 24, 42, 31, 50),  # 1920
    *(39, 27, 46, 36, 25, 44, 33, 22, 41, 29, 48, 37, 27, 45, 34, 24, 43, 31, 49, 39),  # 1940
    *(28, 46, 36, 25, 44, 33, 21, 40, 30, 48, 37, 27, 46, 34, 23, 42, 31, 49, 38, 28),  # 1960
    *(47, 36, 25, 44, 33, 51, 40, 29, 48, 37, 27, 46, 35, 23, 41, 31, 50, 38, 28, 47),  # 1980
    *(36, 24, 43, 32, 22, 40, 29, 49, 38, 26, 45, 34, 23, 41, 31, 50, 39, 28, 47, 36),  # 2000
    *(25, 43, 32, 22, 41, 29, 48, 37, 26, 44, 34, 23, 42, 31, 50, 39, 28, 46, 35, 24),  # 2020
    *(43, 32, 22, 41, 30, 48, 37, 26, 45, 33, 23, 42, 32, 50, 39, 28, 46, 35, 24, 43),  # 2040
    *(33, 21, 40, 29, 48, 36, 26, 45, 34, 23, 42, 31, 50, 38, 27, 46, 36, 24, 43, 33),  # 2060
    *(22, 40, 29, 48, 37, 26, 45, 34, 24, 41, 30, 49, 38, 27, 46, 36, 25, 43, 32, 21),  # 2080
)
YEARS = range(1900, 1900 + len(_DAYS))
# In days from New Year's Day: the holiday from its eve, the weeks before it, and those after.
WINDOWS = (range(-1, 6), range(-15, -1), range(6, 21))
# Enough for an expression that reads a column at four different lags.
_MOST_REGRESSORS = 12
# A regressor must keep this share of its usual size once the seasons and the others are taken out.
_DISTINCT = 0.1
_CLEAR_EFFECT = 1e-3
_RECENT_YEARS = 25

Filter = tuple[tuple[int, float], ...]
"""Shifts in months, each with its weight. A monthly change is ((-1, -1), (0, 1))."""
UNFILTERED: Filter = ((0, 1.0),)


def new_years_day(year: int) -> date:
    return date(year, 1, 1) + timedelta(_DAYS[YEARS.index(year)] - 1)


@cache
def _centred_shares() -> Floats:
    """By month from January of the first of `YEARS`, and by window."""
    shares = np.zeros((len(YEARS), 12, len(WINDOWS)))
    for row, start in enumerate(map(new_years_day, YEARS)):
        for column, window in enumerate(WINDOWS):
            for day in window:
                shares[row, (start + timedelta(day)).month - 1, column] += 1 / len(window)
    return np.asarray(shares - shares.mean(axis=0)).reshape(-1, len(WINDOWS))


def regressors(series: Series, filters: Collection[Filter], ahead: int = 0) -> Floats | None:
    """By month of `series` and `ahead` more: each window through each filter.

    Columns that these months cannot tell from the seasons, or from earlier columns, are left out.
    None if the months reach outside `YEARS`.
    """
    shares, count = _centred_shares(), len(series)
    rows = series.first - Period.parse(f"{YEARS[0]}-01") + np.arange(count + ahead)
    shifts = [shift for terms in filters for shift, _ in terms]
    if rows[0] + min(shifts) < 0 or rows[-1] + max(shifts) >= len(shares):
        return None
    blocks = [sum(weight * shares[rows + shift] for shift, weight in terms) for terms in filters]
    candidates = np.stack(blocks, axis=2).reshape(len(rows), -1)
    # Each New Year is one observation of the effect, and the seasons take one of them.
    most = min(count // 12 - 1, _MOST_REGRESSORS)
    explaining, kept = _month_dummies(count), list[int]()
    for index, column in enumerate(candidates[:count].T):
        size = np.linalg.norm(column)
        distinct = np.linalg.norm(_residuals(column, explaining)) > _DISTINCT * size > 1e-9
        if distinct and len(kept) < most:
            kept.append(index)
            explaining = np.column_stack([explaining, column])
    return np.asarray(candidates[:, kept])


def effect(values: Floats, holiday: Floats) -> Floats:
    """The holiday's part of `values`, by least squares on monthly changes with month dummies."""
    x = np.column_stack([np.diff(holiday, axis=0), _month_dummies(len(values) - 1)])
    coefficients = np.linalg.lstsq(x, np.diff(values))[0]
    return np.asarray(holiday @ coefficients[: holiday.shape[1]])


def share_explained(adjusted: Series, filters: Collection[Filter]) -> float | None:
    """How much of the changes around the New Year its date explains, if an F test leaves no doubt.

    Recent years are tested on their own first, since turbulent early ones can hide the effect.
    """
    recent = adjusted.cut(adjusted.last + (1 - 12 * _RECENT_YEARS))
    return _clear_share(recent, filters) or _clear_share(adjusted, filters)


def _clear_share(adjusted: Series, filters: Collection[Filter]) -> float | None:
    """Only the months that the holiday touches are read: they are often noisier than the rest."""
    from scipy.special import betainc

    holiday = regressors(adjusted, filters)
    if holiday is None or not holiday.size:
        return None
    values = np.log(adjusted.values) if (adjusted.values > 0).all() else adjusted.values
    changes, moves = np.diff(values), np.diff(holiday, axis=0)
    rows = np.abs(moves).max(axis=1) > 1e-9
    months = _month_dummies(len(changes))[rows]
    months = months[:, months.any(axis=0)]
    total = np.sum(_residuals(changes[rows], months) ** 2)
    left = np.sum(_residuals(changes[rows], np.column_stack([months, moves[rows]])) ** 2)
    # A month's noise enters two changes, so only about half of them are independent.
    freedom = (rows.sum() - months.shape[1]) / 2 - holiday.shape[1]
    if freedom < 1 or not total:
        return None
    p_value = betainc(freedom / 2, holiday.shape[1] / 2, min(left / total, 1))
    return float(1 - left / total) if p_value < _CLEAR_EFFECT else None


def _month_dummies(count: int) -> Floats:
    return np.eye(12)[np.arange(count) % 12]


def _residuals(y: Floats, x: Floats) -> Floats:
    return np.asarray(y - x @ np.linalg.lstsq(x, y)[0])
