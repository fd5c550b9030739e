"""Cells as numbers, with the separators and marks that agencies and spreadsheets put in them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from app.datasets.reading.grid import folded
from models.arrays import Floats

_MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "nan",
        "null",
        ".",
        "..",
        "...",
        "-",
        "--",
        "---",
        "—",
        "–",
        "─",
    ]
)
_PLAIN = re.compile(r"[0-9.eE+\-\n]*")
_GROUPED = re.compile(r"(-?([1-9][0-9]{0,2}(,[0-9]{3})+|[0-9]+)(\.[0-9]+)?)?")
_MARK = r"(?:\([rpfae]\)|[rpf]|\*+)"
_DRESSED = re.compile(
    rf"(?P<before>{_MARK})? ?(?P<open>\()?(?P<sign>[+-])? ?(?P<digits>[0-9.,][0-9.,' ]*?)"
    rf"(?P<power>e[+-]?[0-9]+)? ?(?P<percent>%)?(?(open)\))(?P<late>%)? ?(?P<after>{_MARK})?"
)
_AMOUNT = re.compile(r"-?[a-z]{0,3}[$€£¥△▲▼<>] ?-?\d[\d.,]*|-?\d[\d.,]* ?[^\d年月季q]{1,3}")
_FORMS = {
    point: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{group}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*)"
        rf"(?:[{point}][0-9]*)?"
    )
    for point, group in (".,", ",.")
}


def _plain(cell: str) -> str:
    return folded(cell).replace("−", "-").replace("’", "'")


def is_missing(cell: object) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and _plain(cell) in _MISSING)


def _readings(cell: str) -> list[str]:
    """The decimal marks under which this is a number."""
    found = _DRESSED.fullmatch(_plain(cell))
    digits = found["digits"] if found else ""
    return [
        x for x, form in _FORMS.items() if re.search("[0-9]", digits) and form.fullmatch(digits)
    ]


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_readings(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool) and cell == cell


def is_amount(cell: object) -> bool:
    """A number with a currency, a unit or a sign that is not read, as $5, 5元 or △5."""
    return bool(_AMOUNT.fullmatch(folded(cell)))


def mostly_doubtful(cells: Iterable[object]) -> str | None:
    """A cell that either decimal mark would suit, if most of those with a mark are so."""
    marked = [x for x in cells if isinstance(x, str) and ("," in x or "." in x) and is_number(x)]
    doubtful = [x for x in marked if len(_readings(x)) > 1]
    return doubtful[0] if 2 * len(doubtful) > len(marked) else None


def decimal_mark(cells: Iterable[object]) -> tuple[str | None, str | None]:
    """The mark that the first telling cell shows; or else, a cell that either mark would suit."""
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = _readings(cell)
            if len(readings) == 1:
                return readings[0], None
            doubtful = doubtful or (cell if readings else None)
    return None, doubtful


@dataclass
class Numbers:
    decimal: str
    seen: set[str] = field(default_factory=set)
    """Notes on what the cells were dressed in."""

    def column(self, cells: Sequence[object]) -> tuple[Floats, list[int]]:
        """NaN where a value is missing; and the places of the cells that are not numbers."""
        with suppress(TypeError, ValueError):
            joined = "\n".join(cells)  # type: ignore[arg-type]
            if _PLAIN.fullmatch(joined) and (self.decimal == "." or "." not in joined):
                values = np.array([float(cell or "nan") for cell in cells])  # type: ignore[arg-type]
                return values, np.flatnonzero(np.isinf(values)).tolist()
            if self.decimal == "." and all(map(_GROUPED.fullmatch, cells)):  # type: ignore[arg-type]
                values = np.array([float(x or "nan") for x in joined.replace(",", "").split("\n")])
                self.seen.update(["',' was read as a thousands separator."] * ("," in joined))
                return values, np.flatnonzero(np.isinf(values)).tolist()
        read = [self._value(cell) for cell in cells]
        faults = [index for index, x in enumerate(read) if x is None or math.isinf(x)]
        return np.array(read, dtype=float), faults

    def _value(self, cell: object) -> float | None:
        if not isinstance(cell, str):
            return float(str(cell)) if is_number(cell) else math.nan if is_missing(cell) else None
        text = _plain(cell)
        if text in _MISSING:
            return math.nan
        found = _DRESSED.fullmatch(text)
        form = found and _FORMS[self.decimal].fullmatch(found["digits"])
        if not found or not form or (found["open"] and found["sign"]) or found["digits"] in ".,":
            return None
        marks = (found["before"] or "") + (found["after"] or "")
        for dressing, note in (
            (form["gap"], f"'{form['gap']}' was read as a thousands separator."),
            (found["percent"] or found["late"], "Per cent signs were dropped, so 3% is 3."),
            (found["open"], "Numbers in brackets were read as negative."),
            (marks and "f" not in marks, "Values marked as revised or preliminary were kept."),
            ("f" in marks, "Values marked f are forecasts, and were left out."),
        ):
            if dressing:
                self.seen.add(note)
        if "f" in marks:
            return math.nan
        digits = found["digits"].replace(form["gap"] or "_", "").replace(",", ".")
        return float(
            ("-" if found["open"] else found["sign"] or "") + digits + (found["power"] or "")
        )
