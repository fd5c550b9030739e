"""A round as one workbook: its headline tables first, and then each step's series."""

from collections.abc import Mapping, Sequence

from app.rounds.schemas import Figure, Headlines, StepCheck
from app.runs.exports import Rows, record_rows, series_rows, workbook
from models.results import Result

_ABOUT = {"id", "name", "dataset", "vintage", "simulated", "status", "draft", "published_at"}
_ABOUT |= {"previous", "source", "provisional"}


def _figure_rows(figures: Sequence[Figure]) -> Rows:
    """Each ends with the column `failed` if a check on any of them failed."""
    any_failed = any(figure.failed for figure in figures)
    return record_rows(
        figure.model_dump(exclude={"concept", "failed"})
        | ({"failed": figure.failed} if any_failed else {})
        for figure in figures
    )


def _check_rows(checks: Sequence[StepCheck]) -> Rows:
    return record_rows(
        check.model_dump(include={"name", "status", "message", "advice", "step"})
        | {"series": ", ".join(check.series), "audience": check.audience}
        | {"steps": ", ".join(check.steps), "scenario": check.scenario, "model": check.model}
        for check in checks
    )


def round_workbook(headlines: Headlines, results: Mapping[str, Result]) -> bytes:
    about = [*headlines.model_dump(mode="json", include=_ABOUT).items()]
    about += [("note", note) for note in headlines.notes]
    about += [("failed_series", name) for name in headlines.failed_series]
    sheets = {
        "about": [["name", "value"], *map(list, about)],
        "annual": _figure_rows(headlines.annual),
        "headlines": series_rows(headlines.series),
        "moves": _figure_rows(headlines.moves),
        "scenarios": _figure_rows(headlines.scenarios),
        "checks": _check_rows(headlines.checks),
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
