"""What each column of a table is for: values, the names of series, marks, or nothing."""

import re
from collections.abc import Sequence

import numpy as np

from app.datasets.reading.grid import folded, is_blank, text_of
from app.datasets.reading.numbers import is_amount, is_missing, is_number
from app.datasets.reading.options import Options
from app.datasets.reading.outline import FORECAST_WORD, Outline, is_clear_period, is_period_title
from models.arrays import Mask
from models.errors import InputError, listing
from models.messages import Message

Cells = dict[int, Sequence[object]]
"""The rows of data, by column, without the periods."""

_VALUE = re.compile(r"((obs|item)_)?values?|(數值|統計值|資料值|值)(\(.*\))?")
_ATTRIBUTE = re.compile(
    r"obs_.*|freq(uency)?|dataflow|structure(_id)?|action|realtime_.*|status|flags?|units?"
    r"|(foot)?notes?|remarks?|備註|註記|(計量)?單位"
)
_CODE = re.compile(r".*(代碼|代號|code)")
_MARK = re.compile(r"\(?[rpfae]\)?")
_STATUS = re.compile(r"(obs_)?status|flags?|marks?|(foot)?notes?|remarks?|備註|註記")
_FORECAST = re.compile(rf"\(?f\)?|f: .*|{FORECAST_WORD.pattern}")
_UNIT = re.compile(r"units?|unit_(mult|measure)|(計量)?單位")
_SEASON = re.compile(r"q[1-4]|第?\w{1,2}[季月]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")


def _title(found: Outline, column: int) -> str:
    """SDMX may put a label after the code, as in OBS_VALUE:Observation value."""
    return re.sub(r"^(freq|[a-z]+_[a-z_]+):.*", r"\1", folded(found.titles[column]))


def forecasts(found: Outline, cells: Cells, repeats: bool) -> Mask:
    """The rows marked f. Columns of marks are taken out of `cells`."""
    marked = np.array([label.is_forecast for label in found.labels])
    for index, column in list(cells.items()):
        is_status = _STATUS.fullmatch(_title(found, index))
        first = next((x for x in column if not is_missing(x)), None)
        if first is None or is_number(first):
            continue
        marks = {x: "" if is_missing(x) else folded(x) for x in set(column)}
        used = set(marks.values())
        # A column that is always filled may hold codes, such as F for female.
        are_marks = all(_MARK.fullmatch(x) for x in used if x) and (
            is_status or "" in used or (len(used) > 1 and used & {"r", "p"} and not repeats)
        )
        are_words = len(used) > 1 and not repeats and any(map(FORECAST_WORD.fullmatch, used))
        if is_status or are_marks or are_words:
            flagged = {cell for cell, mark in marks.items() if _FORECAST.fullmatch(mark)}
            marked |= [x in flagged for x in column]
        if are_marks or (are_words and len(used) == 2):
            del cells[index]
    return marked


def roles(
    found: Outline, cells: Cells, repeats: bool, options: Options, notes: list[str]
) -> tuple[list[int], list[int]]:
    """The columns that name the series, and those that hold values."""
    shown, titles = list(cells), {index: _title(found, index) for index in cells}
    idle = _second_periods(found, cells) + [0] * _has_row_numbers(found, cells)
    cells = {index: column for index, column in cells.items() if index not in idle}
    texts = [index for index, column in cells.items() if _is_text(column)]
    others = sorted(cells.keys() - texts)
    for index in reversed(texts):
        filled = (x for x in cells[index] if not is_missing(x))
        may_name = repeats or options.layout == "long" or _ATTRIBUTE.fullmatch(titles[index])
        if not others or (not may_name and all(map(is_amount, filled))):
            first = next(at for at, x in enumerate(cells[index]) if not is_missing(x))
            raise not_a_number(found, first, index, ".")
    if options.layout is None:
        _refuse_seasons_across(found, others)
    named = [index for index in others if _VALUE.fullmatch(titles[index])]
    codes = [x for x in cells if _CODE.fullmatch(titles[x])]
    first_valued = min(others, default=0)
    keys = [x for x in texts if x < first_valued and len(set(cells[x])) > 1]
    # Numbers name series only where the title or the user says so.
    is_coded = repeats and not texts and (options.layout or set(others) <= {*named, *codes})
    if options.layout == "wide":
        keys = []
    elif "obs_value" in titles.values():
        keys, others = [x for x in cells if x < found.columns[0] or x in keys], named
    elif len(named) == 1 and (is_coded or (texts and len(others) == 1)):
        keys, others = [x for x in cells if x not in named], named
    elif repeats or options.layout == "long":
        keys = texts + [x for x in codes if x in others and len(others) > 1]
    keys = [
        x for x in keys if not _ATTRIBUTE.fullmatch(titles[x]) and not is_period_title(titles[x])
    ]
    codes = [x for x in codes if x in keys or (keys and len(others) > 1)]
    others = [x for x in others if x not in codes]
    words = [x for x in keys if x not in codes]
    keys = (
        words if words and _count(cells, words) == _count(cells, words + codes) else words + codes
    )
    if options.layout != "wide":
        # Values in two units are two series.
        units = [x for x in cells if _UNIT.fullmatch(titles[x]) and x not in others]
        units = [
            x for x in units if _count(cells, [x]) > 1 and not any(map(is_blank, set(cells[x])))
        ]
        keys += [x for x in units if _count(cells, [*keys, x]) > _count(cells, keys)]
    keys.sort()
    if keys and options.layout is None and _count(cells, keys) > 1:
        is_sparse = all(is_blank(cells[x][0]) for x in keys)
        if is_sparse or not (repeats or (named and not any(map(is_blank, cells[keys[0]])))):
            message = Message(
                "This column of text may name series, or only remark on them. Set `layout` to "
                "long to split the values by it, or to wide to leave it out."
            )
            raise found.grid.fault(found.rows[0], keys[0], message)
    if keys:
        notes.append(
            f"Series are named by the column(s) {listing(found.titles[x] or x + 1 for x in keys)}."
        )
    used = {*keys, *others}
    if dropped := [found.titles[x] or f"column {x + 1}" for x in shown if x not in used]:
        notes.append(f"Left out, as text or codes: {listing(dropped, 20)}.")
    return keys, others


def _count(cells: Cells, keys: list[int]) -> int:
    """How many series these columns tell apart."""
    if len(keys) == 1:
        return len(set(cells[keys[0]]))
    return len(set(zip(*(cells[x] for x in keys), strict=True))) or 1


def _is_text(column: Sequence[object]) -> bool:
    if any(map(is_number, column[:5])):
        return False
    distinct = set(column)
    return not any(map(is_number, distinct)) and not all(map(is_missing, distinct))


def _has_row_numbers(found: Outline, cells: Cells) -> bool:
    """As pandas and R write them, in a first column with no title."""
    if 0 not in cells or not any(found.titles) or found.titles[0] not in ("", "Unnamed: 0"):
        return False
    texts = set(map(text_of, cells[0]))
    return len(texts) == len(cells[0]) and all(map(str.isdecimal, texts))


def _second_periods(found: Outline, cells: Cells) -> list[int]:
    """Tables side by side each have a column of periods. They are one table if those agree."""
    main, copies = found.columns[0], []
    numeric = [x for x, column in cells.items() if x > main and not _is_text(column)]
    for index, column in cells.items():
        if not numeric or not numeric[0] < index < numeric[-1]:
            continue
        first = next((x for x in column if not is_blank(x)), None)
        title = found.titles[index]
        if is_clear_period(first) or (title and title == found.titles[main]):
            for row, cell in zip(found.rows, column, strict=True):
                if not is_blank(cell) and text_of(cell) != text_of(found.grid.cell(row, main)):
                    message = Message(
                        "This second column of periods differs from the first. Remove it, or put "
                        "each table in a sheet or file of its own."
                    )
                    raise found.grid.fault(row, index, message)
            copies.append(index)
    return copies


def _refuse_seasons_across(found: Outline, valued: list[int]) -> None:
    seasons = [x for x in valued if _SEASON.fullmatch(folded(found.titles[x]))]
    firsts = {"q1", "jan", "1月", "01月", "一月", "第1季", "第一季"}
    # Beside quarters or months, columns with these titles are seasonal dummies.
    are_years = not any(label.kind in ("quarter", "month", "season") for label in found.labels)
    if are_years and len(seasons) > 2 and folded(found.titles[seasons[0]]) in firsts:
        message = Message(
            "The quarters or months run across, and the years down. Give each period a row, or "
            "set `layout` to wide to read each column as a series."
        )
        raise found.grid.fault(found.rows[0] - 1, seasons[0], message)


def not_a_number(found: Outline, position: int, column: int, decimal: str) -> InputError:
    row, title = found.rows[position], found.titles[column]
    cell = found.grid.cell(row, column)
    advice = Message("Leave a missing value empty.")
    if isinstance(cell, str) and is_number(cell) and re.search("[.,]", cell):
        advice = Message(
            "The file's other numbers have '{decimal}' as their decimal mark.", decimal=decimal
        )
    about = {"cell": text_of(cell)[:40], "advice": advice}
    message = (
        Message("{cell!r} in '{title}' is not a number. {advice}", title=title, **about)
        if title
        else Message("{cell!r} is not a number. {advice}", **about)
    )
    return found.grid.fault(row, column, message)
