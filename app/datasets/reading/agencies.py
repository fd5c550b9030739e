"""The replies of the DGBAS, CBC and FRED interfaces, and DGBAS's open data in XML."""

import math
import re
from itertools import product
from typing import Any
from xml.etree import ElementTree

from app.datasets.reading.grid import MAX_SERIES, Grid, refuse_too_many, text_of
from app.datasets.reading.options import Options
from models.errors import InputError, listing
from models.messages import Message

MAX_DIMENSIONS = 20


def agency_grid(document: dict[str, Any], options: Options, notes: list[str]) -> Grid | None:
    """None if the document is no agency's."""
    data = document.get("data")
    try:
        if isinstance(data, dict) and "dataSets" in data:
            return _dgbas(data, options, notes) if "dimensions" in data["structure"] else _cbc(data)
        if isinstance(document.get("observations"), list):
            return _fred(document)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        message = Message(
            "This looks like a reply of DGBAS, the CBC or FRED, but part of it is missing."
        )
        raise InputError("bad-file", message) from None
    return None


def _dgbas(data: dict[str, Any], options: Options, notes: list[str]) -> Grid:
    dimensions, series = data["structure"]["dimensions"], data["dataSets"][0]["series"]
    periods = [item["id"] for item in dimensions["observation"][0]["values"]]
    refuse_too_many(len(periods) * len(series))
    _refuse_too_wide(len(series), len(dimensions["series"]))
    rows: list[list[Any]] = [["period"], *([period] for period in periods)]
    zeroed = []
    for key, item in series.items():
        places = zip(dimensions["series"], key.split(":"), strict=True)
        name = " ".join(text_of(x["values"][int(at)]["name"]) for x, at in places)
        values = [item["observations"].get(str(at), [None])[0] for at in range(len(periods))]
        if options.zeros != "values" and 0 in values:
            zeroed.append(name)
            values = [None if value == 0 else value for value in values]
        for row, cell in zip(rows, [name, *values], strict=True):
            row.append(cell)
    if zeroed:
        notes.append(
            f"DGBAS sends 0 for a missing value, so zeros were left out of {listing(zeroed)}. If "
            "they are true zeros, set `zeros` to values."
        )
    return Grid(rows, noun="period", numbers=range(len(rows)))


def _cbc(data: dict[str, Any]) -> Grid:
    tables = [[text_of(x["data"]) for x in table] for _, table in sorted(data["structure"].items())]
    width = len(data["dataSets"][0])
    count = math.prod(map(len, tables[:MAX_DIMENSIONS]))
    _refuse_too_wide(count, len(tables))
    if any(len(row) != count + 1 for row in data["dataSets"]):
        message = Message(
            "The reply names {count} series, but has rows of {width}.", count=count, width=width - 1
        )
        raise InputError("bad-file", message)
    rows = [["period", *map(" ".join, product(*tables))], *data["dataSets"]]
    return Grid(rows, numbers=range(len(rows)))


def _refuse_too_wide(series: int, dimensions: int) -> None:
    if series > MAX_SERIES or dimensions > MAX_DIMENSIONS:
        message = Message(
            "A reply holds at most {max_series} series, in {max_dimensions} dimensions.",
            max_series=MAX_SERIES,
            max_dimensions=MAX_DIMENSIONS,
        )
        raise InputError("bad-file", message)


def _fred(document: dict[str, Any]) -> Grid:
    rows = [["date", "value"], *([x["date"], x["value"]] for x in document["observations"])]
    if document.get("count", 0) > len(rows) - 1:
        message = Message(
            "The reply has {count} of {total} observations.",
            count=len(rows) - 1,
            total=document["count"],
        )
        raise InputError("bad-file", message)
    return Grid(rows, noun="observation", numbers=range(len(rows)))


def xml_grid(text: str) -> Grid:
    """Each child of the root is a row, and each of its children a cell."""
    if re.search(r"<!(DOCTYPE|ENTITY)|<html", text, re.IGNORECASE):
        message = Message("The file is a web page, or XML that declares entities. Neither is read.")
        raise InputError("unknown-format", message)
    refuse_too_many(text.count("<") // 2)
    parser: Any = ElementTree.XMLPullParser(["start", "end"])
    records, depth = [], 0
    try:
        for start in range(0, len(text), 1 << 16):
            parser.feed(text[start : start + (1 << 16)])
            for event, element in parser.read_events():
                depth += 1 if event == "start" else -1
                if event == "end" and depth == 1:
                    records.append({x.tag.rpartition("}")[2]: x.text for x in element})
                    if len(records[-1]) < len(element):
                        message = Message(
                            "Record {number}: Two of its elements have one name.",
                            number=len(records),
                        )
                        raise InputError("bad-file", message)
                    element.clear()
        parser.close()
    except ElementTree.ParseError as error:
        raise InputError("bad-file", Message("Not valid XML: {error}.", error=error)) from None
    return records_grid(records, "record")


def records_grid(records: list[dict[str, Any]], noun: str) -> Grid:
    titles = list({title: None for record in records for title in record})
    refuse_too_many(len(titles) * len(records))
    rows: list[list[Any]] = [
        titles,
        *([record.get(title) for title in titles] for record in records),
    ]
    return Grid(rows, noun=noun, numbers=range(len(rows)))
