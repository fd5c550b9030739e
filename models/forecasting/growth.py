"""A log or log-difference variable as a level and as growth rates, one path at a time."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.data.meaning import UNKNOWN, Meaning, Measure, Unit
from models.data.periods import Frequency, Period
from models.inputs import Growth


@dataclass(frozen=True)
class View:
    """One way of looking at paths. `values` has a row for each path, and starts at `first`."""

    suffix: str
    title: str
    unit: str
    first: Period
    values: Floats
    meaning: Meaning = UNKNOWN
    """Without the concept, which is the variable's."""


def growth_views(growth: Growth, paths: Floats, first: Period) -> list[View]:
    """`paths` of the variable start in `first`, at or before the first period to forecast.

    A published level is kept as it is, and any other follows from the path. The views reach back
    far enough to compare the first of the paths' years with the year before.
    """
    per_year = first.frequency.per_year
    begin = min(Period(first.frequency, (first.year - 1) * per_year), first + -growth.lag)
    published = growth.log_level.over(begin, first + (paths.shape[1] - 1))
    logs, past = np.tile(published, (len(paths), 1)), first - begin
    for step in past + np.flatnonzero(np.isnan(published[past:])):
        earlier = logs[:, step - growth.lag] if growth.lag else 0
        logs[:, step] = paths[:, step - past] / growth.scale + earlier
    return level_views(growth, logs, begin)


def level_views(growth: Growth, logs: Floats, first: Period) -> list[View]:
    """Growth rates are exact percentage changes, as statistical agencies publish them."""
    frequency = first.frequency
    per_year = frequency.per_year
    unit = f"index, {growth.log_level.last} = 100" if growth.is_index else "as in the data"
    # A path that overflows is reported as missing, by the result's rule for such numbers.
    with np.errstate(all="ignore"):
        levels = np.exp(logs)
        level = Meaning(None, Measure.LEVEL, Unit.INDEX if growth.is_index else None)
        views = [View(".level", "level", unit, first, levels, level)]
        steps = {
            Frequency.QUARTERLY: [(".qoq", "on the quarter", 1)],
            Frequency.MONTHLY: [(".mom", "on the month", 1)],
            Frequency.ANNUAL: [],
        }[frequency]
        for suffix, title, lag in [*steps, (".yoy", "on a year earlier", per_year)]:
            change = 100 * np.expm1(logs[:, lag:] - logs[:, :-lag])
            measure = Measure.CHANGE_ON_YEAR if suffix == ".yoy" else Measure.CHANGE
            meaning = Meaning(None, measure, Unit.PERCENT)
            views.append(View(suffix, f"change {title}", "%", first + lag, change, meaning))
        year, means = yearly_means(levels, first)
        annual = 100 * (means[:, 1:] / means[:, :-1] - 1)
    meaning = Meaning(None, Measure.ANNUAL_CHANGE, Unit.PERCENT)
    return [*views, View(".annual", "calendar-year change", "%", year + 1, annual, meaning)]


def yearly_means(paths: Floats, first: Period) -> tuple[Period, Floats]:
    """The first whole calendar year, and each path's mean in each whole year."""
    per_year = first.frequency.per_year
    skipped = -first.ordinal % per_year
    years = max(paths.shape[1] - skipped, 0) // per_year
    whole = paths[:, skipped : skipped + years * per_year].reshape(len(paths), years, per_year)
    return (first + skipped).start(Frequency.ANNUAL), whole.mean(axis=2)
