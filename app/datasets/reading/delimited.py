"""Text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter

from app.datasets.reading.grid import Grid, refuse_too_many
from app.datasets.reading.labels import label_of
from app.datasets.reading.outline import is_clear_period
from models.errors import InputError
from models.messages import Message

_DELIMITERS = ",;\t|"


def is_simulated(text: str) -> bool:
    comments = re.match(r"""(\s*(#|```|"?sep=)[^\r\n]*)*""", text)
    return bool(comments and re.search(r"(?im)(^|\r)[^\S\r\n]*#\s*simulated\b", comments.group()))


def delimited_grid(text: str) -> Grid:
    lines, delimiter = io.StringIO(text, newline=None).readlines(), None
    for index, line in enumerate(lines):
        if declared := re.fullmatch(r'"?sep=(.)"?\s*', line):
            delimiter = declared[1]
        elif line.strip() and not line.startswith("#"):
            break
        # Blanked rather than dropped, so that messages count lines as an editor does.
        lines[index] = "\n"
    delimiter = delimiter or max(_DELIMITERS, key=lambda x: _merit(lines[:60], x))
    refuse_too_many(len(lines) + text.count(delimiter))
    rows, numbers = [], []
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        for row in reader:
            rows.append(row)
            numbers.append(reader.line_num)
    except (csv.Error, ValueError, TypeError) as error:
        at = numbers[-1] + 1 if numbers else 1
        message = Message("Line {line}: Not valid CSV: {error}.", line=at, error=error)
        raise InputError("bad-file", message) from None
    return Grid(rows, numbers=numbers, noun="line", delimiter=delimiter)


def _merit(lines: list[str], delimiter: str) -> tuple[int, int]:
    """The right one sets periods apart, and gives rows one length. Cells may hold the others."""

    def unquoted(found: re.Match[str]) -> str:
        return found[1].replace(delimiter, " ")

    rows = [re.sub(r'"([^"]*)"', unquoted, line[:600]).split(delimiter) for line in lines]
    rows = [row for row in rows if len(row) > 1]
    periods = sum(bool(label_of(row[0])) + sum(map(is_clear_period, row[1:12])) for row in rows)
    return periods, max(Counter(map(len, rows)).values(), default=0)
