"""Periods, such as 2020, that should not count in full."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pydantic import Field

from models.arrays import Floats
from models.data.periods import Period, period_of, spans
from models.data.series import Series
from models.errors import InputError
from models.messages import Message
from models.results import Check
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
            raise InputError(
                "bad-period",
                Message("first ({begin}) is after last ({end}).", begin=begin, end=end),
                field,
            )
        covered = slice(max(begin - first, 0), max(end - first + 1, 0))
        if taken[covered].any():
            raise InputError(
                "bad-spec", Message("These periods overlap an earlier entry's."), field
            )
        taken[covered] = True
        scales[covered] = outlier.scale or np.inf
    return scales


def outlier_notes(
    outliers: Sequence[Outlier], first: Period, count: int, horizon: int = 0
) -> Iterator[Check]:
    """What each entry does to a sample of `count` periods and to the forecast after it."""
    for outlier in outliers:
        reach = count + (horizon if outlier.scale else 0)
        rows = np.flatnonzero(
            shock_scales([outlier.model_copy(update={"scale": None})], first, reach) > 1
        )
        periods = spans(first + row for row in rows)
        if not rows.size:
            message = Message(
                "The entry from {first} lies outside the sample, and has no effect.",
                first=outlier.first,
            )
            yield Check.warning("outliers", message, Message("Check its periods."))
        elif outlier.scale:
            yield Check.ok(
                "outliers",
                Message(
                    "Shocks are {scale:g} times as large in {periods}.",
                    scale=outlier.scale,
                    periods=periods,
                ),
            )
        else:
            yield Check.ok(
                "outliers", Message("Masked, as values and as lags: {periods}.", periods=periods)
            )


def without_masked(
    data: Mapping[str, Series], outliers: Sequence[Outlier], first: Period, last: Period
) -> tuple[dict[str, Series], Floats, list[Check]]:
    """The data with masked periods missing, the shock scales of the sample, and notes on both."""
    kept = {}
    for name, series in data.items():
        hidden = np.isinf(shock_scales(outliers, series.first, len(series)))
        kept[name] = Series(series.first, np.where(hidden, np.nan, series.values))
    scales = shock_scales(outliers, first, last - first + 1)
    scales[np.isinf(scales)] = 1
    return kept, scales, list(outlier_notes(outliers, first, len(scales)))
