"""Submits scenarios, and sets those of one baseline side by side."""

import re
from collections.abc import Sequence

import sqlalchemy as sa

from app.runs.schemas import Run
from app.runs.service import find_succeeded, get_run, result_json
from app.runs.submission import Order, queue_run
from app.runs.tasks import Tasks
from app.scenarios.schemas import ComparedPath, ComparedSeries, Comparison, ScenarioRequest
from app.store.idempotency import Idempotency
from models.errors import InputError, suggest
from models.messages import Message
from models.results import Result
from models.translation import Language


def scenario_order(connection: sa.Connection, request: ScenarioRequest) -> Order:
    """On the base's own data and model. A base that has changes keeps them, and these are added."""
    base = find_succeeded(connection, request.base, "base")
    if "changes" not in base.spec:
        message = Message(
            "A {engine} run takes no changes, so it has no scenarios.", engine=base.engine
        )
        raise InputError("bad-base", message, "base")
    if "changes" in request.spec:
        message = Message("Give these beside `spec`, and not in it.")
        raise InputError("bad-request", message, "spec.changes")
    added = [change.model_dump(exclude_none=True) for change in request.changes]
    # Its own first, so that errors number them as the request does.
    spec = request.spec | {"changes": [*added, *base.spec["changes"]]}
    return Order(base.engine, base.dataset, base.vintage, spec, base.id, request.name, True)


def submit_scenario(tasks: Tasks, request: ScenarioRequest, key: str | None) -> Run:
    idempotency = Idempotency("scenarios", key, request.model_dump_json().encode())
    try:
        return queue_run(tasks, idempotency, lambda x: scenario_order(x, request))
    except InputError as error:
        at = re.match(r"changes\[(\d+)\]", error.field or "")
        if at is None or int(at[1]) < len(request.changes):
            raise
        message = Message(
            "These conflict with a change that the base already has. {message} To replace that "
            "change, start from a run without it.",
            message=error.message,
        )
        raise InputError(error.code, message, "changes") from None


def compare(
    connection: sa.Connection, ids: Sequence[str], wanted: Sequence[str], language: Language = "en"
) -> Comparison:
    runs = [get_run(connection, public_id) for public_id in ids]
    whole = [Result.model_validate_json(result_json(connection, run.id)) for run in runs]
    results = [result.series for result in whole]
    shared = [name for name in results[0] if all(f"{name}.percent" in own for own in results)]
    if not shared:
        message = Message("Each run must have changes, in the same model.")
        raise InputError("not-comparable", message, "run")
    series = {}
    for name in wanted or shared:
        if name not in shared:
            message = Message(
                "No series is named {name!r}. {hint}", name=name, hint=suggest(name, shared)
            )
            raise InputError("not-comparable", message, "series")
        baseline = results[0][f"{name}.baseline"]
        for run, own in zip(runs, results, strict=True):
            other = own[f"{name}.baseline"]
            if (other.periods, other.values) != (baseline.periods, baseline.values):
                message = Message(
                    "The run {id} has another baseline for {name} than {first_id}.",
                    id=run.id,
                    name=name,
                    first_id=runs[0].id,
                )
                raise InputError("not-comparable", message, "run")
        series[name] = ComparedSeries(
            label=results[0][name].label,
            unit=baseline.unit,
            periods=baseline.periods,
            baseline=baseline.values,
            scenarios=[
                ComparedPath(
                    run=run.id,
                    name=run.name,
                    values=own[name].values,
                    difference=own[f"{name}.difference"].values,
                    percent=own[f"{name}.percent"].values,
                )
                for run, own in zip(runs, results, strict=True)
            ],
        )
    checks = {
        run.id: [x.in_language(language) for x in result.checks if x.status != "ok"]
        for run, result in zip(runs, whole, strict=True)
    }
    return Comparison(series=series, checks=checks)
