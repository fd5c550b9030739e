"""Periods are counted, never dated: `2026Q3`, `2026-08`, `2026`."""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache, total_ordering
from typing import SupportsIndex

from models.errors import InputError, listing
from models.messages import Message


class Frequency(StrEnum):
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    ANNUAL = "annual"

    @property
    def per_year(self) -> int:
        return {"monthly": 12, "quarterly": 4, "annual": 1}[self.value]

    @property
    def noun(self) -> Message:
        return _NOUNS[self.value]


_NOUNS = {"monthly": Message("month"), "quarterly": Message("quarter"), "annual": Message("year")}


# 2026-3 is not accepted, because it could be March or the third quarter.
_LABEL = re.compile(
    r"(?P<year>[12][0-9]{3})"
    r"(?:[- ]?Q(?P<quarter>[1-4])|(?:-(?=[0-9]{2})|-?M)(?P<month>0?[1-9]|1[0-2]))?",
    re.IGNORECASE,
)


@total_ordering
@dataclass(frozen=True)
class Period:
    frequency: Frequency
    ordinal: int
    """Periods since the start of year 0."""

    @classmethod
    def parse(cls, label: str) -> "Period":
        match = _LABEL.fullmatch(label.strip())
        if match is None:
            raise InputError(
                "bad-period",
                Message(
                    "{label!r} is not a period. Write a quarter as 2026Q3, a month as 2026-08 and "
                    "a year as 2026.",
                    label=label[:40],
                ),
            )
        year = int(match["year"])
        if match["quarter"]:
            return cls(Frequency.QUARTERLY, 4 * year + int(match["quarter"]) - 1)
        if match["month"]:
            return cls(Frequency.MONTHLY, 12 * year + int(match["month"]) - 1)
        return cls(Frequency.ANNUAL, year)

    @property
    def year(self) -> int:
        return self.ordinal // self.frequency.per_year

    @property
    def season(self) -> int:
        """The quarter or month, counted from 1."""
        return self.ordinal % self.frequency.per_year + 1

    def __str__(self) -> str:
        if self.frequency is Frequency.QUARTERLY:
            return f"{self.year}Q{self.season}"
        if self.frequency is Frequency.MONTHLY:
            return f"{self.year}-{self.season:02d}"
        return str(self.year)

    def __add__(self, steps: SupportsIndex) -> "Period":
        return Period(self.frequency, self.ordinal + operator.index(steps))

    def __sub__(self, other: "Period") -> int:
        if other.frequency is not self.frequency:
            raise ValueError(f"{self} and {other} differ in frequency")
        return self.ordinal - other.ordinal

    def __lt__(self, other: "Period") -> bool:
        return self - other < 0

    def start(self, frequency: Frequency) -> "Period":
        """The period of another frequency in which this one starts."""
        return Period(frequency, self.ordinal * frequency.per_year // self.frequency.per_year)

    def end(self, frequency: Frequency) -> "Period":
        """The last period of another frequency that is over when this one is."""
        return (self + 1).start(frequency) + -1

    def overlapping(self, first: "Period", count: int) -> slice:
        """Of `count` periods from `first`, at any frequency, those that share time with this."""
        begin = self.start(first.frequency)
        end = max(self.end(first.frequency), begin)
        return slice(max(begin - first, 0), max(min(end - first + 1, count), 0))

    def labels(self, count: int) -> list[str]:
        return list(_labels(self, count))


@lru_cache(maxsize=256)
def _labels(first: Period, count: int) -> tuple[str, ...]:
    """A result has hundreds of series over the same few spans."""
    return tuple(str(first + step) for step in range(count))


def period_of(label: str, frequency: Frequency, field: str) -> Period:
    """A spec's period, which must be of the model's frequency."""
    period = Period.parse(label)
    if period.frequency is not frequency:
        raise InputError(
            "bad-period",
            Message(
                "{label} is a {noun}, but the model is {frequency}. Write a {wanted}, "
                "such as {example}.",
                label=label,
                noun=period.frequency.noun,
                frequency=frequency,
                wanted=frequency.noun,
                example=period.start(frequency),
            ),
            field,
        )
    return period


def spans(periods: Iterable[Period]) -> Message:
    """'2009Q1 and 2020Q1 to 2020Q4', from periods in order."""
    runs: list[list[Period]] = []
    for period in periods:
        if runs and period - runs[-1][-1] == 1:
            runs[-1].append(period)
        else:
            runs.append([period])
    return listing(
        Message("{first} to {last}", first=run[0], last=run[-1]) if len(run) > 1 else run[0]
        for run in runs
    )
