"""Executes one task. Celery and the embedded workers both call this and nothing else."""

import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import structlog

from app.datasets.service import load_data
from app.library.service import model_for
from app.problems import Refusal, problem_of, unexpected
from app.runs.service import load_fit, run_inputs
from app.runs.store import store_for
from app.runs.sweeper import OUTAGE_ALLOWANCE
from app.runs.tasks import Claim, ClaimLost, Tasks
from models.arrays import Bundle
from models.errors import AlishanError
from models.messages import Message
from models.running import prepare
from workers.heartbeat import Heartbeat, Stopping
from workers.outages import OUTAGES, patiently, reason

Outcome = Callable[[Claim], None]
"""Records how a task ended. It can be tried again, because it holds only while the claim does."""

log = structlog.get_logger(__name__)


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def execute(tasks: Tasks, task_id: int, stopping: Callable[[], bool]) -> None:
    """It waits for a database that is away, until the worker is asked to stop."""
    try:
        claim = patiently(partial(tasks.claim, task_id, worker_name(os.getpid())), stopping)
    except OUTAGES:
        return
    if claim is None:
        return
    with structlog.contextvars.bound_contextvars(
        run=claim.public_id, task=task_id, stage=claim.stage, part=claim.part
    ):
        log.info("task started", attempt=claim.attempt)
        try:
            _see_through(tasks, claim, stopping)
        except ClaimLost:
            log.info("task dropped: its run has ended, or it is no longer this worker's")
        except OUTAGES as error:
            log.warning("task left to the sweeper", error=reason(error))
        except SystemExit:
            # How Celery ends a child that gets SIGTERM itself, as under systemd all of them do.
            with suppress(ClaimLost, *OUTAGES):
                tasks.hand_back(claim)
            raise


def _see_through(tasks: Tasks, claim: Claim, stopping: Callable[[], bool]) -> None:
    def record(outcome: Outcome, event: str) -> None:
        ended = replace(claim, ended=time.monotonic())
        patiently(partial(outcome, ended), stopping)
        log.info(event, seconds=round(ended.seconds, 3))

    try:
        try:
            with Heartbeat(tasks, claim, stopping) as heartbeat:
                outcome = _compute(tasks, claim, heartbeat)
        except OUTAGES as error:
            log.warning("the task's inputs could not be read", error=reason(error))
            if claim.attempt < OUTAGE_ALLOWANCE * tasks.settings.max_attempts:
                raise Stopping from None
            message = Message(
                "The run's inputs could not be read, in {count} tries. See the worker's log.",
                count=claim.attempt,
            )
            raise Refusal(500, "database-error", message) from None
        record(outcome, "task done")
    except Stopping:
        record(tasks.hand_back, "task handed back")
    except AlishanError as error:
        record(partial(tasks.fail, error=problem_of(error)), "task failed")
    except (ClaimLost, *OUTAGES):
        raise
    except Exception as error:
        log.exception("a fault in Alishan")
        problem = problem_of(unexpected(error, "worker"))
        record(partial(tasks.fail, error=problem), "task failed")


def _compute(tasks: Tasks, claim: Claim, heartbeat: Heartbeat) -> Outcome:
    with tasks.database.read() as connection:
        run = run_inputs(connection, claim.run_id)
        data = load_data(connection, run.vintage_id)
        previous = [Bundle.from_bytes(x) for x in tasks.previous_outputs(connection, claim)]
        reused = load_fit(connection, run.base) if run.base else None
        model = model_for(connection, run.engine, run.spec)
    store = store_for(tasks.database, run.dataset, run.vintage)
    job = prepare(run.engine, run.worker_spec, data, model, store)
    if job.spec != run.spec:
        message = Message(
            "This worker fills in the spec differently from the server that accepted the run. "
            "Alishan was upgraded since, or they have different versions or country profiles. "
            "Once they have the same, submit it again."
        )
        raise Refusal(409, "version-mismatch", message)
    if reused is None and claim.stage < len(job.stages):
        output = job.run_part(claim.stage, claim.part, previous, heartbeat.progress)
        return partial(tasks.complete_part, output=output.to_bytes())
    if reused is None:
        fit, result = job.finish(previous, heartbeat.progress)
        stored = fit.to_bytes()
    else:
        # Its base keeps the fit.
        stored, result = b"", job.report(reused, heartbeat.progress)
    origin = {"dataset": run.dataset, "vintage": run.vintage, "run": run.id, "base": run.base}
    result = result.model_copy(update={"provenance": result.provenance.model_copy(update=origin)})
    return partial(tasks.complete_run, fit=stored, result=result.model_dump_json())
