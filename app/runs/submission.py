"""Checks a request against its data, model and base, and queues it only if it can start."""

import json
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.datasets.service import find_vintage, load_data
from app.library.service import model_for, store_built_in
from app.problems import Refusal
from app.runs.schemas import Queue, Run, RunRequest, Status
from app.runs.service import find_run_id, get_run, load_fit, run_inputs
from app.runs.state import record
from app.runs.store import store_for
from app.runs.tasks import Tasks
from app.store.database import now
from app.store.idempotency import Idempotency, Outcome
from app.store.tables import runs
from models.errors import InputError
from models.running import prepare, spec_for_reuse


@dataclass(frozen=True)
class Order:
    engine: str
    dataset: str
    vintage: int | None
    spec: dict[str, Any]
    """With a base, only what differs from its spec."""
    base: str | None = None
    name: str | None = None
    is_scenario: bool = False


def submit(tasks: Tasks, request: RunRequest, key: str | None = None) -> Run:
    order = Order(
        request.engine, request.dataset, request.vintage, request.spec or {}, request.base
    )
    return queue_run(tasks, Idempotency("runs", key, _canonical(request)), lambda _: order)


def _canonical(request: RunRequest) -> bytes:
    """The order of keys counts only in `series`, where it is the order of the model."""
    spec = dict(request.spec or {})
    if isinstance(spec.get("series"), dict):
        spec["series"] = list(spec["series"].items())
    return json.dumps({**request.model_dump(), "spec": spec}, sort_keys=True).encode()


def find_base(connection: sa.Connection, public_id: str) -> sa.Row[*tuple[Any, ...]]:
    try:
        run = run_inputs(connection, find_run_id(connection, public_id))
    except Refusal as error:
        raise InputError("bad-base", error.message, "base") from None
    if run.status != Status.SUCCEEDED:
        raise InputError("bad-base", f"It must have succeeded, and is {run.status}.", "base")
    return run


def queue_run(
    tasks: Tasks, idempotency: Idempotency, make_order: Callable[[sa.Connection], Order]
) -> Run:
    store_built_in(tasks.database)
    with tasks.database.read() as connection:
        if earlier := idempotency.recall(connection):
            return get_run(connection, earlier["run"])
        order = make_order(connection)
        try:
            vintage = find_vintage(connection, order.dataset, order.vintage)
        except Refusal as error:
            raise InputError("unknown-dataset", error.message, "dataset") from None
        data, given, owner, fit = load_data(connection, vintage["id"]), order.spec, None, None
        if order.base is not None:
            base = find_base(connection, order.base)
            if base.engine != order.engine:
                raise InputError("bad-base", f"It is a {base.engine} run.", "base")
            if base.simulated and not data.simulated:
                raise InputError(
                    "bad-base", "It was estimated on simulated data, and these are not.", "base"
                )
            given = spec_for_reuse(order.engine, base.given_spec, base.spec, order.spec)
            # A run with a base has no fit of its own.
            owner = base.base or base.id
            fit = load_fit(connection, owner)
        model = model_for(connection, order.engine, given)
    store = store_for(tasks.database, order.dataset, vintage["vintage"])
    job = prepare(order.engine, given, data, model, store)
    if job.engine.with_store:
        # This names the version of each candidate's model, and a newer one must not replace it.
        given = job.spec
    if fit is not None:
        job.engine.accept(job.problem, fit)
    queue = Queue.LONG if job.is_long and not order.is_scenario else Queue.QUICK
    opened: list[int] = []

    def create() -> Outcome:
        public_id = uuid.uuid4().hex
        run_id = connection.execute(
            runs.insert()
            .values(public_id=public_id, engine=job.name, vintage_id=vintage["id"], queue=queue)
            .values(given_spec=given, spec=job.spec, base=owner, name=order.name)
            .values(scenario_of=order.base if order.is_scenario else None)
            .values(status=Status.QUEUED, progress=0, message="", created_at=now(connection))
            .returning(runs.c.id)
        ).scalar_one()
        record(connection, run_id, Status.QUEUED, 0, "Waiting for a worker")
        opened.extend(tasks.create(connection, run_id, [[1.0]] if owner else job.shares))
        return {"run": public_id}

    with tasks.database.write() as connection:
        run = get_run(connection, idempotency.once(connection, create)["run"])
    tasks.publish(opened, queue)
    return run
