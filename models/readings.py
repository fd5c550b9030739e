"""Keeps track of what an engine reads, so that the checks need no help from the engine."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from models.data.meaning import UNKNOWN, Meaning
from models.data.periods import Period
from models.data.series import Series


@dataclass(frozen=True)
class Reading:
    """One input, as it was built from a dataset's columns."""

    name: str
    columns: tuple[str, ...]
    last: Period | None
    """Where the data were cut, if they were."""
    history: Series
    meaning: Meaning = UNKNOWN
    log_level: Series | None = None
    """If the input is a log or a log difference."""
    joins_series: bool = False
    """Whether it is made of several series, and so may have a break that none of them has."""
    sample_first: Period | None = None
    """Where the estimate starts, if its spec says. The history may reach further back."""


_watched: ContextVar[list[Reading] | None] = ContextVar("watched", default=None)


@contextmanager
def watch_readings() -> Iterator[list[Reading]]:
    """Collects the inputs that are built inside the block, except inside a block of their own."""
    readings: list[Reading] = []
    token = _watched.set(readings)
    try:
        yield readings
    finally:
        _watched.reset(token)


def note_reading(reading: Reading) -> None:
    if (readings := _watched.get()) is not None:
        readings.append(reading)
