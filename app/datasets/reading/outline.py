"""Finds the table in a grid: its column of periods, its header, and its rows of data."""

import re
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from app.datasets.reading.grid import MAX_COLUMNS, Grid, Row, folded, is_blank, text_of
from app.datasets.reading.labels import Label, following, label_of
from app.datasets.reading.numbers import is_number
from app.datasets.reading.options import Options
from app.datasets.reading.periods import YEARS
from models.errors import InputError, listing
from models.messages import Message, joined

_YEAR = re.compile(r"year|年(別|度|份)?|民國年|西元年")
_SEASON = {"Q": re.compile(r"quarter|qtr|q|季(別|度)?"), "M": re.compile(r"month|月(別|份)?")}
_PERIOD = re.compile(
    r"(observation_|time_)?(period|date)s?|time|obs|year|yr|quarter|month"
    r"|(統計期|資料期|期間|期別|時間|日期|年月|年季|年月別|年別|年度|年|季|月)(\(.*\))?"
)
_UNITS = re.compile(r"(units?|weights?|單位|計量單位|權數)\b.*|單位.*")
_TOTAL = re.compile(r"total|sum|average|mean|合計|總計|平均")
_PLAIN_NUMBER = re.compile(r"-?[0-9]*(\.[0-9]*)?")
FORECAST_WORD = re.compile(r"\(?(forecasts?|預測[值數]?)\)?")
_SEARCHED = 60


class NoTable(InputError):
    """The grid has no periods at all, as a sheet of notes has none."""


@dataclass(frozen=True)
class Outline:
    grid: Grid
    columns: tuple[int, ...]
    """Of the period: one, or a year's and a season's."""
    titles: list[str]
    rows: list[int]
    labels: list[Label]


def is_period_title(cell: object) -> bool:
    return bool(_PERIOD.fullmatch(folded(cell)))


def outline(grid: Grid, options: Options, notes: list[str]) -> Outline:
    if options.layout == "transposed" or (options.layout is None and _runs_across(grid)):
        grid = grid.transposed()
        notes.append("The periods run across the file, and each row is a series.")
    columns, labels = _separate_columns(grid) or _one_column(grid)
    _clear_dated_titles(grid, columns, labels)
    rows = [row for row, label in enumerate(labels) if label]
    head = [row for row in range(rows[0] if rows else 0) if _others(grid, row, columns)]
    if not rows or (head and _is_data(grid, head[-1], columns)):
        suspects = [row for row in range(len(grid.rows)) if _is_data(grid, row, columns)]
        if not suspects:
            raise NoTable("empty-file", Message("The file holds no values."))
        advice = Message("If the periods run across, set `layout` to transposed.")
        row = head[-1] if rows else suspects[0]
        raise _not_a_period(grid, row, columns[-1], "" if grid.is_transposed else advice)
    used = _header_rows(grid, head, columns[0])
    width = max(len(grid.rows[row]) for row in (*used, *rows))
    if width > MAX_COLUMNS:
        message = (
            Message("A table has at most {most:,} rows of series.", most=MAX_COLUMNS)
            if grid.is_transposed
            else Message("A table has at most {most:,} columns of series.", most=MAX_COLUMNS)
        )
        raise InputError("bad-file", message)
    skipped = [row for row in range(rows[0]) if row not in used and not _is_empty(grid, row)]
    skipped += _other_rows(grid, labels, rows, head, columns)
    if skipped:
        quoted = (
            f"'{next(text_of(x) for x in grid.rows[row] if not is_blank(x))[:30]}'"
            for row in skipped
        )
        notes.append(f"Passed over as titles, units or notes: {listing(quoted, 4)}.")
    return Outline(grid, columns, _titles(grid, used, width), rows, [x for x in labels if x])


def _clear_dated_titles(grid: Grid, columns: tuple[int, ...], labels: list[Label | None]) -> None:
    """A year or a date above the header, with no number beside it, is a title."""
    header = 0
    for row, label in enumerate(labels):
        cells = _others(grid, row, columns)
        if label and any(map(is_number, cells)):
            labels[:header] = [None] * header
            return
        if cells and not label:
            header = row
            if is_period_title(grid.cell(row, columns[0])):
                labels[:header] = [None] * header
                return


def is_clear_period(cell: object) -> bool:
    """A bare number may be data, but a label such as 2026Q3 is not."""
    if isinstance(cell, float) or (isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)):
        return False
    return label_of(cell) is not None and not is_number(cell)


def _runs_across(grid: Grid) -> bool:
    top = [row[:_SEARCHED] for row in grid.rows[:_SEARCHED]]
    down = max((sum(map(is_clear_period, column)) for column in zip_longest(*top)), default=0)
    across = max(sum(map(is_clear_period, row)) for row in top)
    if across or down:
        return across > down
    return not any(label_of(row[0]) for row in top if row) and any(map(_counts_years, top))


def _counts_years(row: Row) -> bool:
    years = [int(text) for text in map(text_of, row) if re.fullmatch("[0-9]{4}", text)]
    return len(years) > 1 and years[0] in YEARS and {abs(a - b) for a, b in pairwise(years)} == {1}


def _separate_columns(grid: Grid) -> tuple[tuple[int, ...], list[Label | None]] | None:
    """A year, perhaps written only where it changes, beside a quarter or a month."""
    for at, row in enumerate(grid.rows[:_SEARCHED]):
        titles = list(map(folded, row[:_SEARCHED]))
        years = [index for index, title in enumerate(titles) if _YEAR.fullmatch(title)]
        seasons = [
            (index, x)
            for x in "MQ"
            for index, title in enumerate(titles)
            if _SEASON[x].fullmatch(title)
        ]
        if years and seasons:
            year, previous, seen = "", "", set[str]()
            labels: list[Label | None] = [None] * (at + 1)
            for index in range(at + 1, len(grid.rows)):
                given = folded(grid.cell(index, years[0]))
                filled = (x for x in seasons if not is_blank(grid.cell(index, x[0])))
                column, letter = next(filled, seasons[0])
                season = folded(grid.cell(index, column))
                year = given or year
                era = "年" if "年" in titles[years[0]] + year else ""
                number, bare = season.strip("第季月qm "), year.removesuffix("年")
                spelt = (
                    f"{bare}年{number}{'季' if letter == 'Q' else '月'}"
                    if era
                    else f"{bare}{letter}{number}"
                )
                named = (
                    label_of(f"{season} {bare}") if season.isascii() and season.isalpha() else None
                )
                whole = label_of(season) if len(number) > 3 else None
                label = (
                    label_of(spelt) or named or whole if season else label_of(given and bare + era)
                )
                seen = set() if given else seen
                if label and season and not whole:
                    now, last = label.season.lstrip("0"), "4" if letter == "Q" else "12"
                    if {previous, now} == {"1", last} and not given and now not in seen:
                        message = Message(
                            "The year seems to change here, but is not written. Fill it in."
                        )
                        raise grid.fault(index, years[0], message)
                    seen.add(previous := now)
                labels.append(label)
            return (years[0], *(index for index, _ in seasons[::-1])), labels
    return None


def _one_column(grid: Grid) -> tuple[tuple[int, ...], list[Label | None]]:
    top = grid.rows[: 2 * _SEARCHED]
    width = min(max(map(len, top)), 5 * _SEARCHED)

    def merit(at: int) -> tuple[bool, bool, int]:
        cells = [row[at] for row in top if at < len(row) and not is_blank(row[at])]
        titled = any(map(is_period_title, cells[:20])) and any(map(label_of, cells))
        return titled, sum(map(is_clear_period, cells)) > len(cells) / 2, -at

    column = max(range(width), key=merit, default=0)
    if not any(merit(column)[:2]):
        # Bare numbers are taken for periods only in the first column that is more than a title.
        filled = [sum(not is_blank(x) for x in cells) for cells in zip_longest(*top)]
        column = next((at for at in range(width) if filled[at] > max(filled) / 2), 0)
    labels = [label_of(row[column]) if column < len(row) else None for row in grid.rows]
    above = None
    for row, label in enumerate(labels):
        if above and not label:
            labels[row] = following(grid.cell(row, column), above)
        above = labels[row] or above
    return (column,), labels


def _others(grid: Grid, row: int, columns: tuple[int, ...]) -> list[object]:
    return [x for at, x in enumerate(grid.rows[row]) if at not in columns and not is_blank(x)]


def _is_empty(grid: Grid, row: int) -> bool:
    return all(map(is_blank, grid.rows[row]))


def _is_data(grid: Grid, row: int, columns: tuple[int, ...]) -> bool:
    cells = _others(grid, row, columns)
    stub = folded(grid.cell(row, columns[0]))
    return any(map(is_number, cells)) and not is_period_title(stub) and not _UNITS.fullmatch(stub)


def _not_a_period(grid: Grid, row: int, column: int, more: str = "") -> InputError:
    message = Message(
        "{label!r} is not a period. Write a quarter as 2026Q3, a month as 2026-08 and a year as "
        "2026, or remove the row.",
        label=text_of(grid.cell(row, column))[:40],
    )
    return grid.fault(row, column, joined(" ", [message, more]) if more else message)


def _header_rows(grid: Grid, head: list[int], column: int) -> list[int]:
    """The one that names the period, if it tells the series apart; else those that touch it too."""
    # With no other header, a row that starts with a unit has it in the table's corner.
    corner = [row for row in head[:1] if not any(map(is_number, grid.rows[row]))]
    head = [row for row in head if not _UNITS.fullmatch(folded(grid.cell(row, column)))] or corner
    if not head:
        return []
    start = next((row for row in reversed(head) if not is_blank(grid.cell(row, column))), None)
    titled = next((row for row in reversed(head) if is_period_title(grid.cell(row, column))), None)
    width = (
        max(max(at for at, x in enumerate(grid.rows[row]) if not is_blank(x)) for row in head[-2:])
        + 1
    )

    def tells_apart(rows: list[int]) -> bool:
        titles = [x for at, x in enumerate(_titles(grid, rows, width)) if at > column]
        return all(titles) and len(set(titles)) == len(titles)

    first = next(
        x for x in (titled, start, head[0] if len(head) < 3 else head[-1]) if x is not None
    )
    below = [row for row in head if row >= first]
    choices = (
        [[first]] * (titled is not None) + [below] + [[first - 1, *below]] * (first - 1 in head)
    )
    return next((rows for rows in choices if tells_apart(rows)), below)


def _titles(grid: Grid, rows: list[int], width: int) -> list[str]:
    """An upper title reaches across the blank cells to its right, as a merged cell does."""
    parts: list[list[str]] = [[] for _ in range(width)]
    for depth, row in enumerate(rows, 1):
        last = ""
        for at in range(width):
            own = text_of(grid.cell(row, at))
            is_under = any(text_of(grid.cell(lower, at)) for lower in rows[depth:])
            last = own or (last if is_under and not is_period_title(last) else "")
            parts[at].append(last)
    return [" ".join(dict.fromkeys(filter(None, column))) for column in parts]


def _other_rows(
    grid: Grid,
    labels: list[Label | None],
    rows: list[int],
    head: list[int],
    columns: tuple[int, ...],
) -> list[int]:
    """Those among and after the data that have no period, and are harmless."""

    def placed(row: int) -> frozenset[tuple[int, str]]:
        texts = enumerate(map(text_of, grid.rows[row]))
        return frozenset((at, text) for at, text in texts if text and at not in columns)

    headers, skipped = set(map(placed, head)), []
    for row in range(rows[0], len(labels)):
        if labels[row] or _is_empty(grid, row):
            continue
        cells = _others(grid, row, columns)
        start, *rest = re.split("[ ,;|]+", folded(grid.cell(row, columns[0])))
        if label_of(start) and len(start) > 3 and rest and all(map(is_number, filter(None, rest))):
            message = Message(
                "A period and its values are in one cell. Separate them as in the other rows."
            )
            raise grid.fault(row, columns[0], message)
        if row < rows[-1] and FORECAST_WORD.fullmatch(start) and not rest:
            message = Message(
                "The rows below seem to be forecasts. Remove them, or mark each period f."
            )
            raise grid.fault(row, columns[0], message)
        if placed(row) not in headers:
            is_total = _TOTAL.fullmatch(folded(grid.cell(row, columns[0])))
            if not is_total and (any(map(is_number, cells)) or (cells and row < rows[-1])):
                raise _not_a_period(grid, row, columns[-1])
            skipped.append(row)
    return skipped
