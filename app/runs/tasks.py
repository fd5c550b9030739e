"""The life of a task, which is one part of a run. Both kinds of worker go through here.

The database owns the state, and a message only wakes a worker. A worker claims a queued task and
renews a lease on it; all that it writes afterwards is conditional on its attempt number. So a
message may be lost or doubled, and a worker may die or freeze, and the run still ends once.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Protocol

import sqlalchemy as sa
import structlog

from app.problems import Problem, Refusal, problem_of
from app.runs.schemas import Queue, Status
from app.runs.state import WAITING, end_run, lock_run, record, show_requeued
from app.settings import Settings
from app.store.database import Database, Row, now
from app.store.tables import results, runs, tasks
from models.messages import Message

RESULT_FORMAT = 1
# A run's progress is written when it has moved this far, which bounds its events.
PROGRESS_STEP = 0.01

log = structlog.get_logger(__name__)


class Broker(Protocol):
    def publish(self, task_id: int, queue: Queue) -> None:
        """Wakes a worker of that queue."""

    def ping(self) -> None:
        """Raises if workers cannot be woken."""

    def backlog(self, queue: Queue) -> int | None:
        """The messages that wait. None if workers look in the database, and so miss nothing."""


@dataclass(frozen=True)
class Claim:
    task_id: int
    attempt: int
    run_id: int
    public_id: str
    stage: int
    part: int
    begun: float = field(default_factory=time.monotonic, compare=False)
    ended: float | None = field(default=None, compare=False)
    """When its computing stopped. A wait to record the outcome is not the run's time."""

    @property
    def seconds(self) -> float:
        return (self.ended or time.monotonic()) - self.begun

    @property
    def still_held(self) -> sa.ColumnElement[bool]:
        return sa.and_(
            tasks.c.id == self.task_id,
            tasks.c.attempt == self.attempt,
            tasks.c.status == Status.RUNNING,
        )


class ClaimLost(Exception):
    """The run was cancelled, or the task was given to another worker."""


@dataclass(frozen=True)
class Tasks:
    database: Database
    broker: Broker
    settings: Settings

    def create(
        self, connection: sa.Connection, run_id: int, shares: Sequence[Sequence[float]]
    ) -> list[int]:
        """Adds a run's tasks. Publish those returned, once the transaction has committed."""
        blank = {"run_id": run_id, "status": WAITING, "progress": 0, "attempt": 0, "losses": 0}
        connection.execute(
            tasks.insert().values(**blank, due_at=now(connection)),
            [
                {"stage": stage, "part": part, "share": share}
                for stage, parts in enumerate(shares)
                for part, share in enumerate(parts)
            ],
        )
        return self._open_stage(connection, run_id, 0)

    def publish(self, task_ids: Sequence[int], queue: Queue) -> None:
        """A broker that is down loses nothing: the sweeper publishes again."""
        try:
            for task_id in task_ids:
                self.broker.publish(task_id, queue)
        except Exception as error:
            log.warning("publishing failed; the sweeper will try again", error=str(error))

    def oldest_queued(self, queue: Queue) -> int | None:
        query = sa.select(sa.func.min(tasks.c.id)).join_from(tasks, runs)
        with self.database.read() as connection:
            found = connection.scalar(
                query.where(tasks.c.status == Status.QUEUED, runs.c.queue == queue)
            )
        return None if found is None else int(found)

    def claim(self, task_id: int, worker: str) -> Claim | None:
        """None if the task is not queued, as after a doubled message or a cancellation."""
        with self.database.write() as connection:
            run_id = connection.scalar(sa.select(tasks.c.run_id).where(tasks.c.id == task_id))
            if run_id is None:
                return None
            run = lock_run(connection, run_id)
            task = connection.execute(
                tasks.update()
                .where(tasks.c.id == task_id, tasks.c.status == Status.QUEUED)
                .values(status=Status.RUNNING, attempt=tasks.c.attempt + 1, worker=worker)
                .values(due_at=self.next_due(connection))
                .returning(tasks.c.attempt, tasks.c.stage, tasks.c.part)
            ).first()
            if task is None:
                return None
            if run.status == Status.QUEUED:
                started = run.started_at or now(connection)
                record(
                    connection, run_id, Status.RUNNING, run.progress, "Started", started_at=started
                )
            return Claim(task_id, task.attempt, run_id, run.public_id, task.stage, task.part)

    def is_held(self, claim: Claim) -> bool:
        with self.database.read() as connection:
            return connection.scalar(sa.select(tasks.c.id).where(claim.still_held)) is not None

    def renew(self, claim: Claim, progress: float, message: str) -> None:
        with self._holding(claim, progress=progress) as (connection, run):
            if not self._end_if_overdue(connection, run):
                _show_progress(connection, run, message)

    def complete_part(self, claim: Claim, output: bytes) -> None:
        """The part that finishes last opens the next stage."""
        done = {"status": Status.SUCCEEDED, "progress": 1, "output": output}
        with self._holding(claim, **done) as (connection, run):
            unfinished = sa.select(tasks.c.id).where(
                tasks.c.run_id == run.id,
                tasks.c.stage == claim.stage,
                tasks.c.status != Status.SUCCEEDED,
            )
            opened = []
            if self._end_if_overdue(connection, run):
                return
            if connection.execute(unfinished.limit(1)).first() is None:
                opened = self._open_stage(connection, run.id, claim.stage + 1)
            _show_progress(connection, run, run.message)
        self.publish(opened, Queue(run.queue))

    def complete_run(self, claim: Claim, fit: bytes, result: str) -> None:
        with self._holding(claim, status=Status.SUCCEEDED, progress=1) as (connection, run):
            connection.execute(
                results.insert().values(run_id=run.id, format=RESULT_FORMAT, body=result, fit=fit)
            )
            end_run(connection, run, Status.SUCCEEDED)

    def fail(self, claim: Claim, error: Problem) -> None:
        with self._holding(claim) as (connection, run):
            end_run(connection, run, Status.FAILED, error)

    def hand_back(self, claim: Claim) -> None:
        """For a worker that is asked to stop. It does not count against the run."""
        with self._holding(claim, status=Status.QUEUED, progress=0) as (connection, run):
            show_requeued(connection, run, "The worker stopped; waiting for another")
        self.publish([claim.task_id], Queue(run.queue))

    def previous_outputs(self, connection: sa.Connection, claim: Claim) -> list[bytes]:
        query = sa.select(tasks.c.output).where(
            tasks.c.run_id == claim.run_id, tasks.c.stage == claim.stage - 1
        )
        outputs = list(connection.scalars(query.order_by(tasks.c.part)))
        if None in outputs:
            raise ClaimLost
        return outputs

    @contextmanager
    def _holding(self, claim: Claim, **values: Any) -> Iterator[tuple[sa.Connection, Row]]:
        """A transaction that first renews the lease and sets `values`, or raises `ClaimLost`."""
        with self.database.write() as connection:
            run = lock_run(connection, claim.run_id)
            update = tasks.update().where(claim.still_held)
            update = update.values(due_at=self.next_due(connection), seconds=claim.seconds)
            if not connection.execute(update.values(values)).rowcount:
                raise ClaimLost
            yield connection, run

    def _end_if_overdue(self, connection: sa.Connection, run: Row) -> bool:
        """Workers' time counts, and not the clock's, so a queue or an outage fails no run."""
        spent = sa.select(sa.func.sum(tasks.c.seconds)).where(tasks.c.run_id == run.id)
        if connection.execute(spent).scalar_one() <= (limit := self.settings.max_run_seconds):
            return False
        message = Message(
            "The run's parts took over {limit:g} seconds in all. Ask for less, or have "
            "ALISHAN_MAX_RUN_SECONDS raised.",
            limit=limit,
        )
        end_run(connection, run, Status.FAILED, problem_of(Refusal(422, "time-limit", message)))
        return True

    def _open_stage(self, connection: sa.Connection, run_id: int, stage: int) -> list[int]:
        opened = connection.scalars(
            tasks.update()
            .where(tasks.c.run_id == run_id, tasks.c.stage == stage)
            .values(status=Status.QUEUED, due_at=self.next_due(connection))
            .returning(tasks.c.id)
        )
        return sorted(opened)

    def next_due(self, connection: sa.Connection) -> datetime:
        return now(connection) + timedelta(seconds=self.settings.lease_seconds)


def _show_progress(connection: sa.Connection, run: Row, message: str) -> None:
    """Progress never goes back, even when a part has to start again."""
    total = sa.select(sa.func.sum(tasks.c.share * tasks.c.progress)).where(tasks.c.run_id == run.id)
    progress = round(min(connection.execute(total).scalar_one(), 0.99), 4)
    if progress >= run.progress + PROGRESS_STEP:
        record(connection, run.id, Status.RUNNING, progress, message)
