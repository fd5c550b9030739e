"""Turns a grid's table into series: wide, with a column for each, or long, with names in rows."""

from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np

from app.datasets.reading.grid import MAX_SERIES, Grid, is_blank, text_of
from app.datasets.reading.numbers import (
    Numbers,
    decimal_mark,
    is_missing,
    is_number,
    mostly_doubtful,
)
from app.datasets.reading.options import Options
from app.datasets.reading.outline import Outline, outline
from app.datasets.reading.periods import Calendar, frequency_of_dates, read_periods
from app.datasets.reading.roles import Cells, forecasts, not_a_number, roles
from models.arrays import Floats, Ints
from models.data.periods import Frequency, Period
from models.data.series import Series
from models.errors import InputError, listing
from models.messages import Message

MAX_SPAN = 5_000_000

_FREQUENCIES = {frequency.per_year: frequency for frequency in Frequency}


def read_table(grid: Grid, options: Options, notes: list[str]) -> list[tuple[str, Series]]:
    """A name comes once for each frequency that it has."""
    found = outline(grid, options, notes)
    grid, at = found.grid, found.columns[-1]
    _refuse_uneven_rows(found)

    def blame(index: int, key: str) -> InputError:
        row = found.rows[index]
        return grid.fault(row, at, Message(key, label=text_of(grid.cell(row, at))))

    calendar = read_periods(found.labels, found.titles[found.columns[0]], options, blame, notes)
    columns = enumerate(zip_longest(*(grid.rows[row] for row in found.rows)))
    cells: Cells = {at: x for at, x in columns if at not in found.columns}
    repeats = len(np.unique(calendar.ordinals * 13 + calendar.per_year)) < len(calendar.ordinals)
    kept = ~forecasts(found, cells, repeats)
    if not kept.all():
        notes.append(f"Left out {(~kept).sum()} row(s) marked f, which are forecasts.")
    keys, valued = roles(found, cells, repeats, options, notes)
    numbers = Numbers(options.decimal or _decimal(found, {x: cells[x] for x in valued}))
    groups = _groups([cells[index] for index in keys], len(found.rows), notes)
    if len(groups) * len(valued) > MAX_SERIES:
        message = Message("A file holds at most {max_series} series.", max_series=MAX_SERIES)
        raise InputError("bad-file", message)
    titles, series, empty, room = _titles(found, valued, keys, notes), [], [], MAX_SPAN
    for index in valued:
        values, faults = numbers.column(cells[index])
        if faults:
            raise not_a_number(found, faults[0], index, numbers.decimal)
        for key, members in groups.items():
            name = " ".join(filter(None, [key, titles[index]]))
            present = members[kept[members] & ~np.isnan(values[members])]
            empty += [name] * (not present.size)
            for item in _series(found, index, name, calendar, values, present, options, notes):
                series.append((name, item))
                if (room := room - len(item)) < 0:
                    message = Message(
                        "The series span over {max_span:,} periods.", max_span=MAX_SPAN
                    )
                    raise InputError("bad-file", message)
    notes += ["Commas were read as decimal marks."] * (numbers.decimal == ",") + sorted(
        numbers.seen
    )
    if empty:
        notes.append(f"Left out, having no values: {listing(empty, 20)}.")
    return series


def _refuse_uneven_rows(found: Outline) -> None:
    """In text, a comma inside a number moves the cells after it to the wrong series."""
    grid, titled = found.grid, [at for at, title in enumerate(found.titles) if title]
    if not grid.delimiter:
        return
    if grid.is_transposed:
        for at, cell in enumerate(grid.rows[found.rows[-1]]):
            if cell is None and any(is_number(grid.cell(row, at)) for row in found.rows):
                raise grid.fault(found.rows[-1], at, Message("The row ends before the periods do."))
        return
    lengths = {len(grid.rows[row]): row for row in reversed(found.rows)}
    if titled and min(lengths) <= titled[-1]:
        message = Message(
            "The header has {expected} cells, but this row {found}.",
            expected=titled[-1] + 1,
            found=min(lengths),
        )
        raise grid.fault(lengths[min(lengths)], None, message)
    header = max(map(len, grid.rows[: found.rows[0]]), default=0) if titled else min(lengths)
    if len(lengths) > 1 and max(lengths) > header:
        message = Message("This row is longer than the others. Look for a comma inside a number.")
        raise grid.fault(lengths[max(lengths)], None, message)


def _decimal(found: Outline, cells: Cells) -> str:
    mark, doubtful = decimal_mark(chain.from_iterable(cells.values()))
    if found.grid.delimiter in ("", ","):
        # Points are the rule here, so one stray 1,5 must not turn every 1.234 into 1234.
        suspects = map(mostly_doubtful, cells.values()) if mark == "," else ()
        doubtful = next(filter(None, suspects), None)
    if doubtful:
        index = next(index for index, column in cells.items() if doubtful in column)
        message = Message(
            "The separator in {number} may mark decimals or thousands. Set `decimal` to . or ,",
            number=doubtful,
        )
        raise found.grid.fault(found.rows[cells[index].index(doubtful)], index, message)
    return mark or "."


def _groups(keys: list[Sequence[object]], count: int, notes: list[str]) -> dict[str, Ints]:
    if not keys:
        return {"": np.arange(count)}
    groups: dict[tuple[object, ...], list[int]] = {}
    above: tuple[object, ...] = ("",) * len(keys)
    for row, key in enumerate(zip(*keys, strict=True)):
        # Merged cells leave the leading names blank under their first row.
        if is_blank(key[0]):
            blank = next((at for at, cell in enumerate(key) if not is_blank(cell)), len(key))
            notes += ["A blank name was taken to repeat the one above it."] * any(above[:blank])
            key = (*above[:blank], *key[blank:])
        above = key
        groups.setdefault(key, []).append(row)
    named: dict[str, list[int]] = {}
    for key, rows in groups.items():
        named.setdefault(" ".join(filter(None, map(text_of, key))), []).extend(rows)
    return {name: np.array(rows) for name, rows in named.items()}


def _titles(found: Outline, valued: list[int], keys: list[int], notes: list[str]) -> dict[int, str]:
    grid, titles = found.grid, {index: found.titles[index] for index in valued}
    if keys and len(valued) == 1:
        return {valued[0]: ""}
    if not any(found.titles):
        notes.append("There is no header, so the series are named by their columns.")
        return {index: f"column_{index + 1}" for index in valued}
    first = {title: index for index, title in reversed(titles.items())}
    for index, title in titles.items():
        if title and first[title] != index:
            message = Message("Two series are named '{title}'.", title=title)
            raise grid.fault(found.rows[0] - 1, index, message)
        filled = (row for row in found.rows if not is_missing(grid.cell(row, index)))
        if not title and (row := next(filled, None)) is not None:
            message = Message(
                "This column has values but no title. Add one, or look for a comma inside a number."
            )
            raise grid.fault(row, index, message)
    valued[:] = [index for index in valued if titles[index]]
    return titles


def _series(
    found: Outline,
    column: int,
    name: str,
    calendar: Calendar,
    values: Floats,
    present: Ints,
    options: Options,
    notes: list[str],
) -> Iterator[Series]:
    per_year, ordinals = calendar.per_year[present], calendar.ordinals[present]
    if (dated := per_year == 0).any():
        # A quarterly series may stand among monthly ones, but a few values cannot show that.
        own = frequency_of_dates(ordinals[dated]) if dated.sum() > 3 else None
        frequency = (
            options.frequency
            or own
            or frequency_of_dates(calendar.ordinals[calendar.per_year == 0])
        )
        if frequency is None:
            message = Message("There are too few dates to tell their frequency. Set `frequency`.")
            raise found.grid.fault(found.rows[present[0]], found.columns[0], message)
        notes.append(f"Dates were read as {frequency.noun}s.")
        per_year = np.where(dated, frequency.per_year, per_year)
        ordinals = np.where(dated, ordinals // (12 // frequency.per_year), ordinals)
    for count in np.unique(per_year)[::-1]:
        rows, at = present[per_year == count], ordinals[per_year == count]
        first, placed = Period(_FREQUENCIES[count], int(at.min())), np.full(np.ptp(at) + 1, np.nan)
        placed[(at - at.min())[::-1]] = values[rows][::-1]
        if (clashes := np.flatnonzero(placed[at - at.min()] != values[rows])).size:
            row, step = rows[clashes[0]], at[clashes[0]] - at.min()
            message = Message(
                "'{name}' has two values for {period}: {first_value} and {second_value}.",
                name=name,
                period=first + step,
                first_value=placed[step],
                second_value=values[row],
            )
            raise found.grid.fault(found.rows[row], column, message)
        yield Series(first, placed)
