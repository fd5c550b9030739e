"""A round as one workbook: its headline tables first, and then each step's series."""

from collections.abc import Mapping, Sequence

from pydantic import BaseModel

from app.rounds.schemas import Headlines
from app.runs.exports import Rows, check_rows, record_rows, series_rows, workbook
from models.results import Result

_ABOUT = {"id", "name", "dataset", "vintage", "simulated", "status", "draft", "published_at"}
_ABOUT |= {"previous", "source", "provisional"}


def round_workbook(headlines: Headlines, results: Mapping[str, Result]) -> bytes:
    def rows(items: Sequence[BaseModel]) -> Rows:
        return record_rows(item.model_dump() for item in items)

    about = [*headlines.model_dump(mode="json", include=_ABOUT).items()]
    about += [("note", note) for note in headlines.notes]
    sheets = {
        "about": [["name", "value"], *map(list, about)],
        "annual": rows(headlines.annual),
        "headlines": series_rows(headlines.series),
        "moves": rows(headlines.moves),
        "scenarios": rows(headlines.scenarios),
        "checks": check_rows(headlines.checks),
        "steps": record_rows(
            step.model_dump(exclude={"progress"})
            | {"needs": ", ".join(step.needs), "error": step.error and step.error.detail}
            for step in headlines.steps
        ),
    }
    for table in ("revision", "new_data", "surprises", "weights"):
        sheets[table] = record_rows(
            {"step": name.partition(".")[0], **row}
            for name, result in results.items()
            for row in result.tables.get(table, [])
        )
    # The number keeps a sheet's name apart from the others', whatever its step is called.
    for number, step in enumerate(headlines.steps, 1):
        if step.name in results and step.kind != "revision":
            sheets[f"{number} {step.name}"] = series_rows(results[step.name].series)
    return workbook({name: x for name, x in sheets.items() if len(x) > 1}, headlines.simulated)
