"""What clients do with runs: submit, look, cancel, and fetch the result."""

import json
import uuid
from typing import Any

import sqlalchemy as sa

from app.datasets.service import find_vintage, load_data
from app.problems import Refusal, not_found
from app.runs.schemas import Event, Queue, Run, RunRequest, Status
from app.runs.state import end_run, lock_run, record
from app.runs.tasks import Tasks
from app.store.database import Database, now
from app.store.idempotency import Idempotency, Outcome
from app.store.paging import Page, Paging
from app.store.tables import datasets, events, results, runs, vintages
from models.arrays import Bundle
from models.errors import InputError
from models.running import prepare, spec_for_reuse

_RUNS = (
    sa.select(
        runs.c.public_id.label("id"),
        *runs.c["engine", "status", "progress", "message", "error", "queue", "spec", "base"],
        *runs.c["created_at", "started_at", "finished_at"],
        datasets.c.name.label("dataset"),
        vintages.c.number.label("vintage"),
        vintages.c.simulated,
    )
    .join_from(runs, vintages)
    .join(datasets)
)


def submit(tasks: Tasks, request: RunRequest, key: str | None = None) -> Run:
    """Checks the request against the data, so that only a run that can start is queued."""
    given = request.spec or {}
    idempotency = Idempotency("runs", key, _canonical(request))
    with tasks.database.read() as connection:
        if earlier := idempotency.recall(connection):
            return get_run(connection, earlier["run"])
        try:
            vintage = find_vintage(connection, request.dataset, request.vintage)
        except Refusal as error:
            raise InputError("unknown-dataset", error.message, "dataset") from None
        data, base, fit = load_data(connection, vintage["id"]), None, None
        if request.base is not None:
            base, given = _reused(connection, request.base, request.engine, given, data.simulated)
            fit = load_fit(connection, base)
    job = prepare(request.engine, given, data)
    if fit is not None:
        job.engine.accept(job.problem, fit)
    queue = Queue.LONG if job.is_long else Queue.QUICK
    opened: list[int] = []

    def create() -> Outcome:
        public_id = uuid.uuid4().hex
        run_id = connection.execute(
            runs.insert()
            .values(public_id=public_id, engine=job.name, vintage_id=vintage["id"], queue=queue)
            .values(given_spec=given, spec=job.spec, base=base, created_at=now(connection))
            .values(status=Status.QUEUED, progress=0, message="")
            .returning(runs.c.id)
        ).scalar_one()
        record(connection, run_id, Status.QUEUED, 0, "Waiting for a worker")
        opened.extend(tasks.create(connection, run_id, [[1.0]] if base else job.shares))
        return {"run": public_id}

    with tasks.database.write() as connection:
        run = get_run(connection, idempotency.once(connection, create)["run"])
    tasks.publish(opened, queue)
    return run


def _reused(
    connection: sa.Connection, base: str, engine: str, changed: dict[str, Any], simulated: bool
) -> tuple[str, dict[str, Any]]:
    """The run that made the estimates, which is the base's own base if it has one, and the spec."""
    try:
        run = run_inputs(connection, _row_id(connection, base))
    except Refusal as error:
        raise InputError("bad-base", error.message, "base") from None
    if (run.engine, run.status) != (engine, Status.SUCCEEDED):
        message = (
            f"It must be a {engine} run that succeeded, and is a {run.engine} run, {run.status}."
        )
        raise InputError("bad-base", message, "base")
    if run.simulated and not simulated:
        raise InputError(
            "bad-base", "It was estimated on simulated data, and these are not.", "base"
        )
    return run.base or run.id, spec_for_reuse(engine, run.given_spec, changed)


def load_fit(connection: sa.Connection, public_id: str) -> Bundle:
    query = sa.select(results.c.fit).join_from(results, runs).where(runs.c.public_id == public_id)
    return Bundle.from_bytes(connection.execute(query).scalar_one())


def _canonical(request: RunRequest) -> bytes:
    """The order of keys counts only in `series`, where it is the order of the model."""
    spec = dict(request.spec or {})
    if isinstance(spec.get("series"), dict):
        spec["series"] = list(spec["series"].items())
    return json.dumps({**request.model_dump(), "spec": spec}, sort_keys=True).encode()


def _row_id(connection: sa.Connection, public_id: str) -> int:
    query = sa.select(runs.c.id).where(runs.c.public_id == public_id)
    found = connection.scalar(query) if public_id.isprintable() else None
    if found is None:
        raise not_found(f"No run has the id {public_id[:64]!r}.")
    return int(found)


def get_run(connection: sa.Connection, public_id: str) -> Run:
    query = _RUNS.where(runs.c.id == _row_id(connection, public_id))
    return Run(**connection.execute(query).mappings().one())


def run_inputs(connection: sa.Connection, row_id: int) -> sa.Row[*tuple[Any, ...]]:
    """The fields of `Run`, and what a worker needs besides."""
    query = _RUNS.add_columns(runs.c.vintage_id, runs.c.given_spec).where(runs.c.id == row_id)
    return connection.execute(query).one()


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


def events_after(connection: sa.Connection, public_id: str, number: int) -> list[Event]:
    query = sa.select(events).where(
        events.c.run_id == _row_id(connection, public_id), events.c.number > number
    )
    return [Event(**row) for row in connection.execute(query.order_by(events.c.number)).mappings()]


def cancel(database: Database, public_id: str) -> Run:
    with database.write() as connection:
        run = lock_run(connection, _row_id(connection, public_id))
        if not Status(run.status).is_final:
            end_run(connection, run, Status.CANCELLED)
        elif run.status != Status.CANCELLED:
            raise Refusal(
                409, "run-finished", f"The run has {run.status}, so it cannot be cancelled."
            )
        return get_run(connection, public_id)


def result_json(connection: sa.Connection, public_id: str) -> str:
    run = get_run(connection, public_id)
    if not run.status.is_final:
        message = f"The run is {run.status}. Wait for it with GET /v1/runs/{run.id}?wait=60."
        raise Refusal(409, "run-unfinished", message)
    if run.status is not Status.SUCCEEDED:
        reason = f"failed: {run.error.detail}" if run.error else "was cancelled."
        raise Refusal(409, "no-result", f"There is no result, because the run {reason}")
    query = sa.select(results.c.body).join_from(results, runs).where(runs.c.public_id == public_id)
    return str(connection.execute(query).scalar_one())
