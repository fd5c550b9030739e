"""JSON: rows, columns, what `alishan inspect` prints, or an agency's reply."""

from typing import Any

from app.datasets.reading.agencies import agency_grid, records_grid
from app.datasets.reading.grid import Grid
from app.datasets.reading.options import Options
from app.datasets.reading.outline import is_period_title
from models.data.periods import Period
from models.errors import InputError
from models.messages import Message

_SHAPES = Message(
    "Give rows, {rows}; columns, {columns}; or {series}.",
    rows='[{"period": "2026Q3", "cpi": 112.5}]',
    columns='{"period": ["2026Q3"], "cpi": [112.5]}',
    series='{"series": {"cpi": {"periods": ["2026Q3"], "values": [112.5]}}}',
)


def is_simulated(document: Any) -> bool:
    marked = document.get("provenance", document) if isinstance(document, dict) else None
    return isinstance(marked, dict) and bool(marked.get("simulated"))


def json_grids(document: Any, options: Options, notes: list[str]) -> list[Grid]:
    if isinstance(document, list):
        if not all(isinstance(row, dict) for row in document):
            message = Message("Not every row is an object. {shapes}", shapes=_SHAPES)
            raise InputError("bad-file", message)
        grids = [records_grid(document, "row")]
    elif agency := agency_grid(document, options, notes):
        grids = [agency]
    elif isinstance(document.get("series"), dict):
        grids = [_series(title, item) for title, item in document["series"].items()]
    elif document and all(isinstance(column, list) for column in document.values()):
        grids = [_columns(list(document.items()))]
    else:
        message = Message("The JSON is not in a known shape. {shapes}", shapes=_SHAPES)
        raise InputError("bad-file", message)
    for grid in grids:
        # Keys have no order, so unlike a CSV column this one has to be named.
        if not any(map(is_period_title, grid.rows[0])):
            raise InputError("bad-file", Message('There is no "period". {shapes}', shapes=_SHAPES))
        for at, row in enumerate(grid.rows):
            if any(isinstance(cell, list | dict) for cell in row):
                message = Message("A value is a list or an object. {shapes}", shapes=_SHAPES)
                raise grid.fault(at, None, message)
    return grids


def _columns(columns: list[tuple[str, list[Any]]]) -> Grid:
    count = len(next((x for title, x in columns if is_period_title(title)), columns[0][1]))
    for title, values in columns:
        if len(values) != count:
            message = Message(
                "Series '{title}': It has {count} periods but {value_count} values.",
                title=title,
                count=count,
                value_count=len(values),
            )
            raise InputError("bad-file", message)
    rows = list(zip(*([title, *values] for title, values in columns), strict=True))
    return Grid(rows, noun="entry", numbers=range(len(rows)))


def _series(title: str, item: Any) -> Grid:
    members = item if isinstance(item, dict) else {}
    periods, values = members.get("periods"), members.get("values")
    if not isinstance(periods, list) or not isinstance(values, list):
        message = Message(
            'Series {title!r}: "periods" and "values" must be lists. {shapes}',
            title=title,
            shapes=_SHAPES,
        )
        raise InputError("bad-file", message)
    if (stated := members.get("frequency")) is not None:
        for period in (Period.parse(str(label)) for label in periods):
            if str(stated).strip().lower() != period.frequency:
                message = Message(
                    "Series '{title}': {period} is {frequency}, not {stated!r}.",
                    title=title,
                    period=period,
                    frequency=period.frequency,
                    stated=stated,
                )
                raise InputError("bad-file", message)
    return _columns([("period", periods), (title, values)])
