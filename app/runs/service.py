"""What clients do with runs: look, cancel, and fetch the result."""

from typing import Any

import sqlalchemy as sa

from app.access.schemas import Role
from app.audit.trail import note
from app.problems import Refusal, not_found
from app.runs.schemas import Event, Run, Status
from app.runs.state import end_run, lock_run
from app.runs.tasks import RESULT_FORMAT
from app.store.database import Database, Row
from app.store.paging import Page, Paging
from app.store.tables import datasets, events, results, rounds, runs, steps, vintages
from models.arrays import Bundle
from models.errors import InputError
from models.messages import Message

_RUNS = (
    sa.select(
        runs.c.public_id.label("id"),
        *runs.c["engine", "status", "progress", "message", "error", "queue", "spec"],
        *runs.c["base", "scenario_of", "name", "submitted_by"],
        *runs.c["created_at", "started_at", "finished_at"],
        sa.func.coalesce(runs.c.sent_spec, runs.c.given_spec).label("given_spec"),
        datasets.c.name.label("dataset"),
        vintages.c.number.label("vintage"),
        vintages.c.simulated,
    )
    .join_from(runs, vintages)
    .join(datasets)
)
_FORMAT = (
    sa.select(results.c.format)
    .join_from(results, runs)
    .where(runs.c.public_id == sa.bindparam("id"))
)
_RESULT = _FORMAT.add_columns(results.c.body)


def load_fit(connection: sa.Connection, public_id: str) -> Bundle:
    query = sa.select(results.c.fit).join_from(results, runs).where(runs.c.public_id == public_id)
    return Bundle.from_bytes(connection.execute(query).scalar_one())


def find_run_id(connection: sa.Connection, public_id: str) -> int:
    query = sa.select(runs.c.id).where(runs.c.public_id == public_id)
    found = connection.scalar(query) if public_id.isprintable() else None
    if found is None:
        raise not_found(Message("No run has the id {id!r}.", id=public_id[:64]))
    return int(found)


def get_run(connection: sa.Connection, public_id: str) -> Run:
    query = _RUNS.where(runs.c.id == find_run_id(connection, public_id))
    return Run(**connection.execute(query).mappings().one())


def run_inputs(connection: sa.Connection, row_id: int) -> Row:
    """The fields of `Run`, and what a worker needs besides."""
    query = _RUNS.add_columns(runs.c.vintage_id, runs.c.given_spec.label("worker_spec"))
    return connection.execute(query.where(runs.c.id == row_id)).one()


def find_succeeded(connection: sa.Connection, public_id: str, field: str) -> Row:
    """The inputs of a run that a request names in `field`."""
    code = "bad-base" if field == "base" else "not-comparable"
    try:
        run = run_inputs(connection, find_run_id(connection, public_id))
    except Refusal as error:
        raise InputError(code, error.message, field) from None
    if run.status != Status.SUCCEEDED:
        message = Message("It must have succeeded, and is {status}.", status=run.status)
        raise InputError(code, message, field)
    return run


def as_asked(run: Row) -> dict[str, Any]:
    """The spec that makes this run again, though its model may since have had new versions."""
    version = run.spec.get("model_version")
    return dict(run.worker_spec) | ({"model_version": version} if version else {})


def refuse_unless_readable(connection: sa.Connection, public_id: str, role: Role) -> None:
    """A viewer is told nothing of a run that no published round holds, not even that it exists."""
    if not (role.covers(Role.ANALYST) or is_published(connection, public_id)):
        message = Message("A viewer reads only the runs of published rounds.")
        raise Refusal(403, "forbidden", message)


def is_published(connection: sa.Connection, public_id: str) -> bool:
    query = sa.select(steps.c.id).join_from(steps, rounds).where(steps.c.run == public_id)
    published = query.where(rounds.c.published_at.is_not(None))
    return public_id.isprintable() and connection.scalar(published) is not None


def list_runs(
    connection: sa.Connection,
    paging: Paging,
    status: Status | None = None,
    engine: str | None = None,
    dataset: str | None = None,
    vintage: int | None = None,
) -> Page[Run]:
    filters: dict[sa.Column[Any], object] = {
        runs.c.status: status,
        runs.c.engine: engine,
        datasets.c.name: dataset,
        vintages.c.number: vintage,
    }
    query = _RUNS.where(*(column == value for column, value in filters.items() if value))
    return paging.fetch(connection, query, runs.c.id, Run.model_validate)


def list_scenarios(connection: sa.Connection, paging: Paging, base: str | None) -> Page[Run]:
    wanted = runs.c.scenario_of == base if base else runs.c.scenario_of.is_not(None)
    return paging.fetch(connection, _RUNS.where(wanted), runs.c.id, Run.model_validate)


def events_after(connection: sa.Connection, public_id: str, number: int) -> list[Event]:
    query = sa.select(events).where(
        events.c.run_id == find_run_id(connection, public_id), events.c.number > number
    )
    return [Event(**row) for row in connection.execute(query.order_by(events.c.number)).mappings()]


def cancel_if_unfinished(connection: sa.Connection, public_id: str) -> None:
    run = lock_run(connection, find_run_id(connection, public_id))
    if not Status(run.status).is_final:
        end_run(connection, run, Status.CANCELLED)
        note(connection, "run.cancel", public_id)


def cancel(database: Database, public_id: str) -> Run:
    with database.write() as connection:
        cancel_if_unfinished(connection, public_id)
        run = get_run(connection, public_id)
    if run.status is not Status.CANCELLED:
        message = (
            Message("The run has failed, so it cannot be cancelled.")
            if run.status is Status.FAILED
            else Message("The run has succeeded, so it cannot be cancelled.")
        )
        raise Refusal(409, "run-finished", message)
    return run


def has_result(connection: sa.Connection, public_id: str) -> bool:
    return public_id.isprintable() and connection.scalar(_FORMAT, {"id": public_id}) is not None


def result_json(connection: sa.Connection, public_id: str) -> str:
    stored = public_id.isprintable() and connection.execute(_RESULT, {"id": public_id}).first()
    if stored and stored.format > RESULT_FORMAT:
        message = Message(
            "The result is in format {format}, newer than this code. Upgrade Alishan.",
            format=stored.format,
        )
        raise Refusal(409, "format-too-new", message)
    if stored:
        return str(stored.body)
    run = get_run(connection, public_id)
    if run.status in (Status.FAILED, Status.CANCELLED):
        message = (
            Message("There is no result, because the run failed: {detail}", detail=run.error.text)
            if run.error
            else Message("There is no result, because the run was cancelled.")
        )
        raise Refusal(409, "no-result", message)
    message = Message(
        "The run is {status}. Wait for it with GET /v1/runs/{id}?wait=60.",
        status=run.status,
        id=run.id,
    )
    raise Refusal(409, "run-unfinished", message)
