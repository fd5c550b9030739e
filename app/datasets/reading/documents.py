"""Tidy JSON: a list of rows, an object of columns, or what `alishan inspect` prints."""

from typing import Any

from app.datasets.reading.cells import PERIOD_TITLES, Collector, fault, period_column, read_period
from app.text import parse_json
from models.errors import InputError

_SHAPES = (
    'Give rows, [{"period": "2026Q3", "cpi": 112.5}]; columns, {"period": ["2026Q3"], '
    '"cpi": [112.5]}; or {"series": {"cpi": {"periods": ["2026Q3"], "values": [112.5]}}}.'
)


def read_json(text: str, collector: Collector) -> None:
    document = parse_json(text, nan_is_missing=True)
    if isinstance(document, list):
        _rows(document, collector)
    elif isinstance(document.get("series"), dict):
        _series(document, collector)
    elif document and all(isinstance(column, list) for column in document.values()):
        key = _period_key(document, "The top object")
        for title, values in document.items():
            if title != key:
                _column(title, document[key], values, collector)
    else:
        raise InputError("bad-file", f"The JSON is not in a known shape. {_SHAPES}")


def _period_key(members: dict[str, Any], place: str) -> str:
    """Keys have no order, so unlike a CSV column this one has to be named."""
    keys = list(members)
    if not any(key.strip().lower() in PERIOD_TITLES for key in keys):
        raise fault(place, f'There is no "period". {_SHAPES}')
    return keys[period_column([key.strip() for key in keys], place)]


def _rows(rows: list[Any], collector: Collector) -> None:
    names: dict[str, str] = {}
    for number, row in enumerate(rows, 1):
        place = f"Row {number}"
        if not isinstance(row, dict):
            raise fault(place, f"This is not an object. {_SHAPES}")
        period = read_period(row.pop(_period_key(row, place)), place)
        for title, cell in row.items():
            if title not in names:
                names[title] = collector.declare(title, place)
            collector.add(names[title], period, cell, place)


def _series(document: dict[str, Any], collector: Collector) -> None:
    provenance = document.get("provenance")
    marked = provenance if isinstance(provenance, dict) else document
    collector.simulated = bool(marked.get("simulated"))
    for title, item in document["series"].items():
        members = item if isinstance(item, dict) else {}
        periods, values = members.get("periods"), members.get("values")
        if not isinstance(periods, list) or not isinstance(values, list):
            raise fault(f"Series {title!r}", f'"periods" and "values" must be lists. {_SHAPES}')
        _column(title, periods, values, collector, members.get("frequency"))


def _column(
    title: str, periods: list[Any], values: list[Any], collector: Collector, frequency: Any = None
) -> None:
    name = collector.declare(title, f"Series {title[:40]!r}")
    if len(periods) != len(values):
        raise fault(f"Series '{name}'", f"It has {len(periods)} periods but {len(values)} values.")
    for number, (label, cell) in enumerate(zip(periods, values, strict=True), 1):
        place = f"Entry {number}"
        period = read_period(label, f"{place}, series '{name}'")
        if frequency is not None and str(frequency).strip().lower() != period.frequency:
            message = f"Its frequency is {frequency!r}, but {period} is {period.frequency}."
            raise fault(f"Series '{name}'", message)
        collector.add(name, period, cell, place)
