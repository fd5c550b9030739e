"""Measures how unusual each move of a series is, against its own moves in the years around it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from models.arrays import Floats, Ints
from models.data.meaning import Unit
from models.data.periods import Period
from models.data.series import Series

LEAST_MOVES = 8
"""With fewer, a series has no usual move to speak of."""
_SCALE_YEARS = 16
_SEASON_YEARS = 6
_DRIFT_PERIODS = (8, 32)
# The 90% point of |z|. Measuring spread so far out makes room for the fat tails of real data.
_TAIL, _NORMAL_TAIL = 0.9, 1.645


@dataclass(frozen=True)
class Moves:
    """From each value of a series to the next. Every array has an entry for each period."""

    first: Period
    surprises: Floats
    """The change since the last value, less the drift and seasonal change that were expected.
    NaN at the first value and in gaps."""
    scales: Floats
    """The standard deviation of such surprises around that date and in that season."""

    @cached_property
    def scores(self) -> Floats:
        """Surprises in standard deviations. Zero where there is none, or no scale for it."""
        usable = (self.scales > 0) & ~np.isnan(self.surprises)
        return np.divide(self.surprises, self.scales, np.zeros(len(usable)), where=usable)


def in_natural_form(series: Series, unit: Unit | None) -> tuple[Series, bool]:
    """The log of a positive level, and any other series as it is; and whether it is the log."""
    if (unit is not None and unit.is_percent) or (series.values <= 0).any():
        return series, False
    return Series(series.first, np.log(series.values)), True


def moves_of(series: Series) -> Moves:
    """Medians and quantiles of the neighbours are used, so a bad value cannot hide itself."""
    values, per_year = series.values, series.frequency.per_year
    present = np.flatnonzero(~np.isnan(values))
    changes = np.diff(values, prepend=np.nan)
    surprises = np.full(len(values), np.nan)
    if np.isfinite(changes).sum() < LEAST_MOVES:
        surprises[present[1:]] = np.diff(values[present])
        return Moves(series.first, surprises, np.zeros(len(values)))
    unexplained = values - np.cumsum(_expected_changes(changes, per_year))
    surprises[present[1:]] = np.diff(unexplained[present])
    # Across a gap, the variances of the missing moves add up.
    spread = np.ones(len(values))
    spread[present[1:]] = np.sqrt(np.diff(present))
    sizes = np.abs(surprises) / spread
    count = max(_SCALE_YEARS * per_year, 2 * _SCALE_YEARS)
    scales = _quantile_of_neighbours(sizes, count, 1, _TAIL)
    if per_year > 1 and len(values) >= _SEASON_YEARS * per_year:
        # A moving holiday makes some months far noisier than the rest.
        in_season = _quantile_of_neighbours(sizes, _SCALE_YEARS, per_year, 0.8)
        scales = np.fmax(scales, in_season)
    # Rounding error is no variation.
    scales[~(scales > 1e-9 * np.nanmax(np.abs(changes)))] = 0
    return Moves(series.first, surprises, scales * spread / _NORMAL_TAIL)


def _expected_changes(changes: Floats, per_year: int) -> Floats:
    """The median change of few periods nearby, of many, or of that season: whichever fits best."""
    guesses = [_quantile_of_neighbours(changes, count, 1, 0.5) for count in _DRIFT_PERIODS]
    if per_year > 1 and len(changes) > 4 * per_year:
        guesses.append(_quantile_of_neighbours(changes, _SEASON_YEARS, per_year, 0.5))
    guesses = [np.nan_to_num(guess) for guess in guesses]
    misses = [_row_quantiles(np.abs(changes - guess)[None], 0.75)[0] for guess in guesses]
    return guesses[int(np.argmin(misses))]


def _quantile_of_neighbours(values: Floats, count: int, step: int, level: float) -> Floats:
    """For each period, over the `count` nearest others that lie a multiple of `step` away."""
    padded = np.append(values, np.nan)
    return _row_quantiles(padded[_neighbours(len(values), count, step)], level)


@lru_cache(maxsize=64)
def _neighbours(length: int, count: int, step: int) -> Ints:
    """Their rows, by period. `length` stands for one that does not exist."""
    rows = np.arange(length)[:, None]
    after = (length - 1 - rows) // step
    back = np.minimum(np.maximum(count // 2, count - after), rows // step)
    others = rows + step * (np.arange(count + 1) - back)
    return np.where((others == rows) | (others >= length), length, others)


def _row_quantiles(rows: Floats, level: float) -> Floats:
    """Ignoring NaN, many times faster than NumPy's. Above the median, the lower of two is taken."""
    ordered = np.sort(rows, axis=1)
    places = level * np.maximum((~np.isnan(ordered)).sum(axis=1) - 1, 0)
    index = np.arange(len(rows))
    below = ordered[index, np.floor(places).astype(int)]
    if level > 0.5:
        return np.asarray(below)
    return np.asarray((below + ordered[index, np.ceil(places).astype(int)]) / 2)
