"""Tidy CSV: a header, then a row for each period. Semicolons and tabs may stand for commas."""

import csv
import io
import re
from collections.abc import Iterator

from app.datasets.reading.cells import Collector, fault, is_number, period_column, read_period
from models.data.periods import Period
from models.errors import InputError

_DELIMITERS = ",;\t|"
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")


def read_delimited(text: str, collector: Collector) -> None:
    lines = io.StringIO(text, newline=None).readlines()
    delimiter = None
    for index, line in enumerate(lines):
        if line.startswith("#"):
            collector.simulated |= bool(re.match(r"#\s*simulated\b", line, re.IGNORECASE))
        elif declared := re.fullmatch(r'"?sep=(.)"?\s*', line):
            delimiter = declared[1]
        elif line.strip(_DELIMITERS + " \n"):
            delimiter = delimiter or _delimiter(lines[index:])
            break
        # Blanked rather than dropped, so that messages count lines as an editor does.
        lines[index] = "\n"
    rows = _rows(lines, delimiter or ",")
    place, titles = next(rows, ("Line 1", []))
    periods = _check_header(titles, place)
    names = {
        index: collector.declare(title, place)
        for index, title in enumerate(titles)
        if title and index != periods
    }
    grouped, decimal = None, delimiter == ","
    # A comma inside a number lengthens its row, and moves the cells after it to the wrong series.
    by_length: dict[int, str] = {}
    for place, cells in rows:
        by_length.setdefault(len(cells), place)
        if len(cells) < len(titles) and len(cells) <= max(periods, *names):
            read_period(cells[min(periods, len(cells) - 1)], place)
            raise fault(place, f"The header has {len(titles)} cells, but this row {len(cells)}.")
        period = read_period(cells[periods], place)
        for index, cell in enumerate(cells):
            if index in names:
                collector.add(names[index], period, cell, place)
                if not decimal and "." in cell and is_number(cell):
                    decimal = not _GROUPED.fullmatch(cell)
                    grouped = grouped or (place, cell)
            elif cell and index != periods:
                raise fault(
                    place,
                    f"Column {index + 1} holds {cell[:40]!r} but has no title. Add one, or look "
                    "for a comma inside a number.",
                )
    if len(by_length) > 1 and max(by_length) > len(titles):
        message = "This row is longer than the header and other rows. Look for a comma in a number."
        raise fault(by_length[max(by_length)], message)
    if grouped and not decimal:
        raise fault(
            grouped[0],
            f"The dot in {grouped[1]} may mark decimals or thousands, and no other number "
            "settles it. Save the file with commas between its cells.",
        )


def _delimiter(lines: list[str]) -> str:
    """The one that follows a period in the first rows; a title may hold any of them."""
    found = re.search(
        rf'^\s*"?[12][0-9]{{3}}[-0-9QMqm ]*"? *([{_DELIMITERS}])', "".join(lines[1:4]), re.M
    )
    return found[1] if found else max(_DELIMITERS, key=re.sub(r'"[^"]*"', "", lines[0]).count)


def _rows(lines: list[str], delimiter: str) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield f"Line {reader.line_num}", cells
    except csv.Error as error:
        raise fault(f"Line {reader.line_num}", f"Not valid CSV: {error}.") from None


def _check_header(titles: list[str], place: str) -> int:
    """Returns the column of the periods."""
    shape = "The first row must be a header, such as: period,gdp_real,cpi."
    periods = period_column(titles, place)
    if not any(title for index, title in enumerate(titles) if index != periods):
        raise fault(place, f"No series is named here. {shape}")
    if _is_period(titles[periods]):
        raise fault(place, f"This row holds data. {shape}")
    if len(titles) > 2 and all(_is_period(title) for title in titles[-2:]):
        raise fault(place, f"The periods run across the file; they must run down it. {shape}")
    return periods


def _is_period(text: str) -> bool:
    try:
        Period.parse(text)
    except InputError:
        return False
    return True
