"""A result as JSON, long CSV or a workbook."""

import csv
import io
import json
import re
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any

from models.results import Check, Result, ResultSeries
from models.translation import Language

Rows = list[list[Any]]


class Format(StrEnum):
    JSON = "json"
    CSV = "csv"
    XLSX = "xlsx"

    @property
    def media_type(self) -> str:
        return {
            "json": "application/json",
            "csv": "text/csv",
            "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        }[self.value]


def export(result: Result, form: Format) -> bytes:
    if form is Format.JSON:
        return result.model_dump_json().encode()
    if form is Format.CSV:
        return _csv(series_rows(result.series))
    return workbook(_sheets(result), result.provenance.simulated)


def result_in_language(result: Result, language: Language) -> Result:
    return result.model_copy(update={"checks": [x.in_language(language) for x in result.checks]})


def stored_json_in_language(body: str, language: Language) -> str:
    """Translates a stored result's checks. All else stays as stored, and gains no new field."""
    result = json.loads(body)
    for stored in result["checks"]:
        check = Check.model_validate(stored).in_language(language)
        stored.update(message=check.message, advice=check.advice)
    return json.dumps(result, ensure_ascii=False, separators=(",", ":"))


def series_rows(series: Mapping[str, ResultSeries]) -> Rows:
    levels = sorted({level for item in series.values() for level in item.bands}, key=float)
    edges = [(level, side) for level in levels for side in ("lower", "upper")]
    header = ["series", "period", "value", *(f"{side}_{level}" for level, side in edges)]
    rows: Rows = [[*header, "label", "unit", "uncertainty"]]
    for name, item in series.items():
        blank = [None] * len(item.periods)
        bands = [getattr(item.bands.get(level), side, blank) for level, side in edges]
        for cells in zip(item.periods, item.values, *bands, strict=True):
            rows.append([name, *cells, item.label, item.unit, item.uncertainty])
    return rows


def _csv(rows: Rows) -> bytes:
    def inert(cell: Any) -> Any:
        """A spreadsheet would run text that starts like a formula."""
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+@-]", cell) else cell

    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in rows)
    # Excel reads Chinese names only after a byte-order mark; plain ASCII is left without one.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def record_rows(records: Iterable[dict[str, Any]]) -> Rows:
    listed = list(records)
    columns = list(dict.fromkeys(column for record in listed for column in record))
    return [columns, *([record.get(column) for column in columns] for record in listed)]


def check_rows(checks: Iterable[Check]) -> Rows:
    """The released columns keep their places, so `series` and `audience` come last."""
    unshown = {"series", "audience", "place", "phrase", "advice_phrase"}
    return record_rows(
        check.model_dump(exclude=unshown)
        | {"series": ", ".join(check.series), "audience": check.audience}
        for check in checks
    )


def _sheets(result: Result) -> dict[str, Rows]:
    provenance = result.provenance.model_dump(exclude_none=True)
    about = {"engine": result.engine, "sample": f"{result.sample.first} to {result.sample.last}"}
    about |= provenance | {f"spec.{name}": value for name, value in result.spec.items()}
    return {
        "series": series_rows(result.series),
        "checks": check_rows(result.checks),
        "parameters": record_rows(
            {"name": name, **dict(p)} for name, p in result.parameters.items()
        ),
        "statistics": record_rows(
            {"name": name, "value": x} for name, x in result.statistics.items()
        ),
        **{name: record_rows(table) for name, table in result.tables.items()},
        "about": record_rows(
            {"name": name, "value": x if isinstance(x, str) else json.dumps(x, ensure_ascii=False)}
            for name, x in about.items()
        ),
    }


def workbook(sheets: Mapping[str, Rows], simulated: bool) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name[:31])
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    # `write` would take text such as {=A1} for an array formula.
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(number, column, cell, None if number else bold)
            sheet.freeze_panes(1, 0)
            sheet.autofit(480)
            if simulated:
                sheet.set_header("Simulated data")
    return content.getvalue()
