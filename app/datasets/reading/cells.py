"""Turns cells into periods and numbers, and gathers them into series, whatever the layout."""

import math
import re
from collections.abc import Sequence

import numpy as np

from models.data.periods import Period
from models.data.series import Dataset, Series
from models.errors import InputError, listing

MAX_SERIES = 5000
MAX_VALUES = 5_000_000
MAX_NAME = 200
PERIOD_TITLES = ("period", "date", "time", "quarter", "month", "year")

_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", ".", "-", "--", "…", "..."])
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def fault(place: str, message: str) -> InputError:
    return InputError("bad-file", f"{place}: {message}")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def read_period(cell: object, place: str) -> Period:
    try:
        return Period.parse("" if cell is None else str(cell))
    except InputError as error:
        raise fault(place, error.message) from None


def period_column(titles: Sequence[str], place: str) -> int:
    """The column titled like one, or else the first."""
    found = [index for index, title in enumerate(titles) if title.lower() in PERIOD_TITLES]
    if len(found) > 1:
        raise fault(
            place,
            f"{listing(titles[index] for index in found)} each look like the period. Keep one "
            "column, with labels such as 2026Q3.",
        )
    return found[0] if found else 0


class Collector:
    """The series of one file, as its reader finds them."""

    def __init__(self) -> None:
        self.simulated = False
        self.notes: list[str] = []
        self._cells: dict[str, dict[Period, float]] = {}

    def declare(self, title: str, place: str) -> str:
        """Starts a series, and returns its name."""
        name = " ".join(title.split())
        if not name or len(name) > MAX_NAME or not name.isprintable() or "`" in name:
            message = f"A series' name has 1 to {MAX_NAME} printable characters and no backquote."
            raise fault(place, message)
        if name in self._cells:
            raise fault(place, f"Two series are named '{name}'.")
        if len(self._cells) == MAX_SERIES:
            raise fault(place, f"A file holds at most {MAX_SERIES} series.")
        self._cells[name] = {}
        return name

    def add(self, name: str, period: Period, cell: object, place: str) -> None:
        value = _number(cell)
        if value is None:
            raise fault(
                f"{place}, series '{name}'",
                f"{str(cell)[:40]!r} is not a number. Write numbers like -1234.5, with no "
                "separators or marks; leave a missing one empty; remove a column of text.",
            )
        if math.isnan(value):
            return
        earlier = self._cells[name].setdefault(period, value)
        if earlier != value:
            raise fault(place, f"'{name}' has two values for {period}: {earlier} and {value}.")

    def dataset(self, sha256: str) -> Dataset:
        empty = [name for name, cells in self._cells.items() if not cells]
        if len(empty) == len(self._cells):
            raise InputError("empty-file", "The file holds no values.")
        if empty:
            self.notes.append(f"Left out, having no values: {listing(empty, 20)}.")
        series, room = {}, MAX_VALUES
        for name, cells in self._cells.items():
            if cells:
                series[name] = _series(name, cells)
                room -= len(series[name])
                if room < 0:
                    raise InputError("bad-file", f"The series span over {MAX_VALUES:,} periods.")
        if gaps := [name for name, item in series.items() if np.isnan(item.values).any()]:
            self.notes.append(f"Values are missing inside {listing(gaps, 20)}.")
        if self.simulated:
            self.notes.insert(0, "These data are simulated.")
        return Dataset(series, sha256, self.simulated, tuple(self.notes))


def _number(cell: object) -> float | None:
    """NaN for a missing value, and None for anything else that is not a finite number."""
    if cell is None:
        return math.nan
    if isinstance(cell, str):
        text = cell.strip()
        if not is_number(text):
            return math.nan if text.lower() in _MISSING else None
    elif isinstance(cell, bool) or not isinstance(cell, int | float):
        return None
    value = float(str(cell))
    return None if math.isinf(value) else value


def _series(name: str, cells: dict[Period, float]) -> Series:
    examples = {period.frequency: period for period in cells}
    if len(examples) > 1:
        raise InputError(
            "bad-file",
            f"'{name}' mixes frequencies: it has values for {listing(examples.values())}. "
            "Keep the rows of one frequency.",
        )
    ordinals = np.array([period.ordinal for period in cells])
    values = np.full(np.ptp(ordinals) + 1, np.nan)
    values[ordinals - ordinals.min()] = list(cells.values())
    return Series(Period(next(iter(examples)), int(ordinals.min())), values)
