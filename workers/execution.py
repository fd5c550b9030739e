"""Executes one task. Celery and the embedded workers both call this and nothing else."""

import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress

import sqlalchemy as sa
import structlog

from app.datasets.service import load_data
from app.library.service import model_for
from app.problems import Refusal, problem_of
from app.runs.service import load_fit, run_inputs
from app.runs.store import store_for
from app.runs.tasks import Claim, ClaimLost, Tasks
from models.arrays import Bundle
from models.errors import AlishanError
from models.running import prepare
from workers.heartbeat import Heartbeat, Stopping

log = structlog.get_logger(__name__)


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def execute(tasks: Tasks, task_id: int, stopping: Callable[[], bool]) -> None:
    """If the database fails, this raises. The lease then runs out, and the task is tried again."""
    claim = tasks.claim(task_id, worker_name(os.getpid()))
    if claim is None:
        return
    with structlog.contextvars.bound_contextvars(task=task_id), suppress(ClaimLost):
        try:
            with Heartbeat(tasks, claim, stopping) as heartbeat:
                _compute(tasks, claim, heartbeat)
        except Stopping:
            tasks.hand_back(claim)
        except AlishanError as error:
            tasks.fail(claim, problem_of(error))
        except (ClaimLost, sa.exc.OperationalError, sa.exc.TimeoutError):
            raise
        except Exception as error:
            log.exception("the task failed")
            message = f"A fault in Alishan ({type(error).__name__}). The worker's log has details."
            tasks.fail(claim, problem_of(Refusal(500, "internal-error", message)))


def _compute(tasks: Tasks, claim: Claim, heartbeat: Heartbeat) -> None:
    started = time.monotonic()
    with tasks.database.read() as connection:
        run = run_inputs(connection, claim.run_id)
        data = load_data(connection, run.vintage_id)
        previous = [Bundle.from_bytes(x) for x in tasks.previous_outputs(connection, claim)]
        reused = load_fit(connection, run.base) if run.base else None
        model = model_for(connection, run.engine, run.spec)
    job = prepare(
        run.engine, run.given_spec, data, model, store_for(tasks.database, run.dataset, run.vintage)
    )
    if job.spec != run.spec:
        raise Refusal(
            409,
            "version-mismatch",
            "This worker fills in the spec differently from the server that accepted the run. "
            "Run the same version of Alishan everywhere, and submit it again.",
        )
    if reused is None and claim.stage < len(job.stages):
        output = job.run_part(claim.stage, claim.part, previous, heartbeat.progress)
        tasks.complete_part(claim, output.to_bytes())
    else:
        if reused is None:
            fit, result = job.finish(previous, heartbeat.progress)
            stored = fit.to_bytes()
        else:
            # Its base keeps the fit.
            stored, result = b"", job.report(reused, heartbeat.progress)
        origin = {"dataset": run.dataset, "vintage": run.vintage, "run": run.id, "base": run.base}
        result = result.model_copy(
            update={"provenance": result.provenance.model_copy(update=origin)}
        )
        tasks.complete_run(claim, stored, result.model_dump_json())
    seconds = round(time.monotonic() - started, 3)
    log.info("task done", run=run.id, stage=claim.stage, part=claim.part, seconds=seconds)
