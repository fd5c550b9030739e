"""Adds to a round's headlines what follows from the rest of them.

It serves fresh headlines, and those that were stored before these fields existed.
"""

import re
from collections.abc import Mapping
from typing import TypeVar

from app.console.meanings import completed_meaning
from app.rounds.checks import has_failed, notes_not_in, with_repeats_marked
from app.rounds.schemas import Figure, Headlines, StepState
from models.results import ResultSeries

Row = TypeVar("Row", bound=Figure)

SERIES_OF_ENGINE = {
    "natural-rate": r"rstar|real_rate|trend_growth",
    "potential-output": r"gap\.[^.]+|nairu",
}
"""The headline series that come from the first step of an engine. The rest are the source's."""


def annotated(headlines: Headlines) -> Headlines:
    """Fill in meanings, failures, repeated checks and scenarios' names. It can be done again."""
    steps = {step.name: step for step in headlines.steps}
    checks = with_repeats_marked(
        [x.model_copy(update=_scenario_names(steps, x.step)) for x in headlines.checks]
    )

    def described(row: Row, *other_steps: str) -> Row:
        concept = row.concept or completed_meaning(row.label).concept
        sources = [*_with_bases(steps, row.step), *other_steps]
        failed = row.failed or has_failed(checks, sources, row.variable)
        return row.model_copy(update={"concept": concept, "failed": failed})

    fields = {
        "series": {name: _with_meaning(item) for name, item in headlines.series.items()},
        "failed_series": [
            name for name in headlines.series if has_failed(checks, _origin(headlines, name), name)
        ],
        "annual": [described(row) for row in headlines.annual],
        "moves": [described(row) for row in headlines.moves],
        "revisions": [described(row, f"{row.step}.revision") for row in headlines.revisions],
        "scenarios": [
            described(row).model_copy(update=_scenario_names(steps, row.step))
            for row in headlines.scenarios
        ],
        "checks": checks,
        "notes": notes_not_in(checks, headlines.notes),
    }
    return headlines.model_copy(update=fields)


def _with_meaning(item: ResultSeries) -> ResultSeries:
    if "meaning" in item.model_fields_set:
        return item
    return item.model_copy(update={"meaning": completed_meaning(item.label, item.unit)})


def _with_bases(steps: Mapping[str, StepState], name: str) -> list[str]:
    """The step, and for a scenario each base in turn, down to the run of the model itself."""
    step = steps[name]
    return [name, *_with_bases(steps, step.needs[0])] if step.kind == "scenario" else [name]


def _scenario_names(steps: Mapping[str, StepState], name: str) -> dict[str, str]:
    if steps[name].kind != "scenario":
        return {}
    return {"scenario": name, "model": _with_bases(steps, name)[-1]}


def _origin(headlines: Headlines, name: str) -> list[str]:
    """The step that gave this headline series, in a list."""
    for engine, pattern in SERIES_OF_ENGINE.items():
        if re.fullmatch(pattern, name):
            return [x.name for x in headlines.steps if (x.kind, x.engine) == ("run", engine)][:1]
    return [headlines.source] if headlines.source else []
