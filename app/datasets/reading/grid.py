"""Any file's cells as rows and columns, each of which can say where it stands."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from models.errors import InputError
from models.messages import Message, joined

MAX_CELLS = 5_000_000
MAX_SERIES = 5000
MAX_COLUMNS = 16_384
# No name, period or number is so long, and one title may be repeated for thousands of series.
_LONGEST_TEXT = 500

Row = Sequence[Any]
_FOOTNOTES = re.compile("[¹²³⁰-₉①-⒛⓪¼-¾⅐-⅟]")


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_of(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = "" if cell is None else str(cell).strip()
    return " ".join(text[:_LONGEST_TEXT].split()) + "…" * (len(text) > _LONGEST_TEXT)


def folded(cell: object) -> str:
    """In lower case and half width. A footnote's ¹ or ① must not become one more digit."""
    text = text_of(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _FOOTNOTES.sub("?", text))
    return text.lower()


def refuse_too_many(cells: int) -> None:
    if cells > MAX_CELLS:
        message = Message("A file holds at most {max_cells:,} cells.", max_cells=MAX_CELLS)
        raise InputError("bad-file", message)


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Row]
    sheet: str = ""
    numbers: Sequence[int] = field(default=())
    """Each row's number in the file, if they are not simply counted from 1."""
    noun: str = "row"
    delimiter: str = ""
    is_transposed: bool = False

    def cell(self, row: int, column: int) -> Any:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def fault(self, row: int, column: int | None, message: str) -> InputError:
        at: tuple[int | None, int | None] = (column, row) if self.is_transposed else (row, column)
        steps: list[tuple[str, object]] = [("sheet", self.sheet)] if self.sheet else []
        if at[0] is not None:
            steps.append((self.noun, self.numbers[at[0]] if self.numbers else at[0] + 1))
        if at[1] is not None:
            steps.append(("column", at[1] + 1))
        keys = [noun + (" '{name}'" if noun == "sheet" else " {name}") for noun, _ in steps]
        keys[:1] = [key.capitalize() for key in keys[:1]]
        place = (Message(key, name=name) for key, (_, name) in zip(keys, steps, strict=True))
        return InputError("bad-file", joined(": ", [joined(", ", place), message]))

    def transposed(self) -> "Grid":
        width = max(map(len, self.rows))
        refuse_too_many(width * len(self.rows))
        rows = list(zip(*([*row, *[None] * (width - len(row))] for row in self.rows), strict=True))
        return Grid(rows, self.sheet, self.numbers, self.noun, self.delimiter, is_transposed=True)
