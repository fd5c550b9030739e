"""Reads a data file. Each guess is noted, and what could mean two things is refused."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.datasets.reading import delimited, documents
from app.datasets.reading.agencies import xml_grid
from app.datasets.reading.containers import OLD_EXCEL, ZIP, unpacked, workbook_grids
from app.datasets.reading.encodings import decoded
from app.datasets.reading.grid import MAX_SERIES, Grid, is_blank
from app.datasets.reading.options import Options
from app.datasets.reading.outline import NoTable
from app.datasets.reading.table import MAX_SPAN, read_table
from app.text import parse_json
from models.country import find_profile
from models.data.series import Dataset, Series
from models.errors import InputError, listing, suggest
from models.messages import Message

MAX_NAME = 200


def read_dataset(content: bytes, options: Options | None = None) -> Dataset:
    """The format is told by the content, never by the file's name."""
    options = options or Options()
    return renamed(read_titled(content, options), options.names)


def read_titled(content: bytes, options: Options) -> Dataset:
    """With the file's own titles for names."""
    country = find_profile(options.country).name if options.country else ""
    notes: list[str] = []
    grids, simulated = _grids(content, options, notes)
    found: list[tuple[str, str, Series]] = []
    for grid in grids:
        try:
            if any(not is_blank(cell) for row in grid.rows for cell in row):
                found += [(grid.sheet, *item) for item in read_table(grid, options, notes)]
        except NoTable:
            notes += [f"The sheet '{grid.sheet}' has no periods, and was passed over."] * bool(
                grid.sheet
            )
        except InputError as error:
            message = error.message
            if grid.sheet and len(grids) > 1:
                message = Message("{fault} To read one sheet alone, set `sheet`.", fault=message)
            raise InputError(error.code, message) from None
        if len(found) > MAX_SERIES or (grid.sheet and sum(len(x[2]) for x in found) > MAX_SPAN):
            message = Message(
                "A file holds at most {max_series} series, and {max_span:,} periods.",
                max_series=MAX_SERIES,
                max_span=MAX_SPAN,
            )
            raise InputError("bad-file", message)
    if not found:
        message = Message("The file holds no values beside periods such as 2026Q3.")
        raise InputError("empty-file", message)
    series = _named(found, notes)
    if gaps := [name for name, item in series.items() if np.isnan(item.values).any()]:
        notes.append(f"Values are missing inside {listing(gaps, 20)}.")
    notes = ["These data are simulated."] * simulated + notes
    digest = hashlib.sha256(content).hexdigest()
    return Dataset(series, digest, simulated, tuple(dict.fromkeys(notes)), country)


def _grids(content: bytes, options: Options, notes: list[str]) -> tuple[list[Grid], bool]:
    """And whether the file says that it is simulated."""
    sheet = options.sheet
    if content.startswith(ZIP) and (member := unpacked(content, sheet)):
        name, content = member
        sheet = None if sheet == name else sheet
        notes.append(f"Read {name} from the ZIP.")
        if content.startswith(ZIP) and unpacked(content, sheet):
            raise InputError("unknown-format", Message("A ZIP inside a ZIP is not read."))
    if content.startswith((ZIP, OLD_EXCEL)):
        return workbook_grids(content, sheet), False
    if content.startswith(b"%PDF"):
        message = Message("The file is a PDF. Save the data as CSV or a workbook.")
        raise InputError("unknown-format", message)
    if sheet:
        raise InputError("bad-file", Message("The file has no sheets."), "sheet")
    text = decoded(content, options.encoding, notes)
    opening = text[:10_000].lstrip()[:1]
    if not text.strip():
        raise InputError("empty-file", Message("The file is empty."))
    if opening == "<":
        return [xml_grid(text.lstrip())], False
    if opening in ("[", "{"):
        document = parse_json(text, nan_is_missing=True)
        return documents.json_grids(document, options, notes), documents.is_simulated(document)
    return [delimited.delimited_grid(text)], delimited.is_simulated(text)


def _named(found: list[tuple[str, str, Series]], notes: list[str]) -> dict[str, Series]:
    """Sheets tell apart series of one name. Of its frequencies, the highest keeps the name."""
    counts = Counter((name, item.frequency) for _, name, item in found)
    titled = [
        (f"{sheet} {name}".strip() if counts[name, x.frequency] > 1 else name, x)
        for sheet, name, x in found
    ]
    highest: dict[str, int] = {}
    for name, item in titled:
        highest[name] = max(highest.get(name, 0), item.frequency.per_year)
    series, lower = {}, []
    for name, item in titled:
        if item.frequency.per_year < highest[name]:
            name = f"{name} ({item.frequency})"
            lower.append(name)
        if name in series:
            raise InputError("bad-file", Message("Two series are named '{name}'.", name=name))
        series[name] = item
    if lower:
        notes.append(f"Rows of a lower frequency became series of their own: {listing(lower)}.")
    return series


def renamed(data: Dataset, given: Mapping[str, str]) -> Dataset:
    series = data.series
    for name in given:
        if name not in series:
            message = Message(
                "No series is named '{name}'. {hint}", name=name, hint=suggest(name, series)
            )
            raise InputError("bad-file", message, "names")
    names = [given.get(name, name) for name in series]
    for name, count in Counter(names).items():
        if count > 1:
            message = Message("Two series would be named '{name}'.", name=name)
            raise InputError("bad-file", message, "names")
        if not name or len(name) > MAX_NAME or not name.isprintable() or "`" in name:
            message = Message(
                "A name has 1 to {max_name} printable characters and no backquote: {name!r}. Give "
                "it another in `names`.",
                max_name=MAX_NAME,
                name=name[:60],
            )
            raise InputError("bad-file", message)
    return replace(data, series=dict(zip(names, series.values(), strict=True)))
