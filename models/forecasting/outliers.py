"""Periods, such as 2020, that should not count in full."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from models.arrays import Floats
from models.data.periods import Period, period_of
from models.errors import InputError
from models.specs import PeriodLabel, Strict


class Outlier(Strict):
    first: PeriodLabel
    last: PeriodLabel | None = Field(None, description="Default: the same as `first`.")
    scale: float | None = Field(
        None,
        ge=1,
        le=1000,
        description="Shocks in these periods have this many times their usual standard "
        "deviation. With null the periods are masked: their values count as missing.",
    )


def shock_scales(outliers: Sequence[Outlier], first: Period, count: int) -> Floats:
    """For `count` periods from `first`: 1 as a rule, else the scale, or infinity if masked."""
    scales, taken = np.ones(count), np.zeros(count, dtype=bool)
    for index, outlier in enumerate(outliers):
        field = f"outliers[{index}]"
        begin = period_of(outlier.first, first.frequency, f"{field}.first")
        end = period_of(outlier.last or outlier.first, first.frequency, f"{field}.last")
        if begin > end:
            raise InputError("bad-period", f"first ({begin}) is after last ({end}).", field)
        covered = slice(max(begin - first, 0), max(end - first + 1, 0))
        if taken[covered].any():
            raise InputError("bad-spec", "These periods overlap an earlier entry's.", field)
        taken[covered] = True
        scales[covered] = outlier.scale or np.inf
    return scales
