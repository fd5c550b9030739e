"""Finds the tasks whose worker or message was lost, and queues them again."""

from collections.abc import Callable
from datetime import datetime, timedelta

import sqlalchemy as sa
import structlog

from app.problems import Refusal, problem_of
from app.runs.schemas import Queue, Status
from app.runs.state import end_run, lock_run, show_requeued
from app.runs.tasks import Tasks
from app.runs.vigil import Vigil
from app.store.database import Row, now
from app.store.tables import runs, tasks
from models.messages import Message, joined

SWEEP_BATCH = 500
# A part lost with the whole service is seldom the cause, so it may start this many times as often.
# There is still a cap, because a run can take all the memory of a machine.
OUTAGE_ALLOWANCE = 5

log = structlog.get_logger(__name__)


class Sweeper:
    def __init__(self, jobs: Tasks) -> None:
        self._jobs, self._database, self._settings = jobs, jobs.database, jobs.settings
        self._vigil = Vigil(jobs.settings.lease_seconds)

    def sweep(self, slack: timedelta = timedelta()) -> None:
        """Requeues tasks whose lease has run out, and publishes again those whose message is lost.

        A sweeper that only stands in for another leaves that one `slack` in which to act first.
        """
        with self._vigil.looking():
            self._take_back(lambda moment: tasks.c.due_at < moment - slack, known_dead=False)
            for queue in Queue:
                self._publish_again(queue, slack)

    def recover(self, worker: str) -> None:
        """Requeues what a worker known to be dead was holding, without waiting for its lease."""
        self._take_back(lambda _: tasks.c.worker == worker, known_dead=True)

    def _take_back(
        self, wanted: Callable[[datetime], sa.ColumnElement[bool]], known_dead: bool
    ) -> None:
        query = sa.select(*tasks.c["id", "run_id", "attempt", "losses", "due_at"])
        query = query.where(tasks.c.status == Status.RUNNING)
        with self._database.read() as connection:
            oldest = query.where(wanted(now(connection))).order_by(tasks.c.due_at)
            candidates = connection.execute(oldest.limit(SWEEP_BATCH)).all()
        for candidate in candidates:
            with self._database.write() as connection:
                run = lock_run(connection, candidate.run_id)
                if not (known_dead or self._vigil.trusts_leases()):
                    return
                # Looked at again under the lock: the worker, or another sweeper, may have acted.
                moment = now(connection)
                current = query.where(tasks.c.id == candidate.id, wanted(moment))
                if (task := connection.execute(current).first()) is None:
                    continue
                # Had it gone silent before this sweeper's watch began, the whole service was down.
                silence = (moment - task.due_at).total_seconds() + self._settings.lease_seconds
                alone = known_dead or silence <= self._vigil.seconds
                requeued = self._requeue(connection, run, task, alone)
            if requeued:
                self._jobs.publish([task.id], Queue(run.queue))

    def _requeue(self, connection: sa.Connection, run: Row, task: Row, alone: bool) -> bool:
        losses, cap = task.losses + alone, self._settings.max_attempts
        log.warning("worker lost", run=run.public_id, task=task.id, losses=losses)
        if losses >= cap if alone else task.attempt >= OUTAGE_ALLOWANCE * cap:
            message = (
                Message(
                    "The run lost its worker {count} times, so it was not tried again.",
                    count=losses,
                )
                if alone
                else Message(
                    "The run was interrupted {count} times, so it was not tried again.",
                    count=task.attempt,
                )
            )
            advice = Message(
                "The usual cause is a lack of memory: see the workers' log, or ask for less."
            )
            message = joined(" ", [message, advice])
            end_run(
                connection, run, Status.FAILED, problem_of(Refusal(500, "worker-lost", message))
            )
            return False
        connection.execute(
            tasks.update()
            .where(tasks.c.id == task.id)
            .values(status=Status.QUEUED, losses=losses, progress=0)
            .values(due_at=self._jobs.next_due(connection))
        )
        show_requeued(connection, run, "The worker was lost; waiting for another")
        return True

    def _publish_again(self, queue: Queue, slack: timedelta) -> None:
        """Only as many as the broker lacks, or a deep queue would be sent again at every lease.

        Which ones it lacks is not known, but they become the oldest as the others are taken.
        """
        queued = sa.select(tasks.c.id).join_from(tasks, runs)
        queued = queued.where(tasks.c.status == Status.QUEUED, runs.c.queue == queue)
        with self._database.read() as connection:
            stale = queued.where(tasks.c.due_at < now(connection) - slack)
            oldest = connection.scalars(stale.order_by(tasks.c.id).limit(SWEEP_BATCH)).all()
            if not oldest:
                return
            count = connection.execute(queued.with_only_columns(sa.func.count())).scalar_one()
        try:
            backlog = self._jobs.broker.backlog(queue)
        except Exception as error:
            log.warning("the broker is unavailable", error=str(error))
            return
        if backlog is None or backlog >= count:
            return
        with self._database.write() as connection:
            # No run is locked here, so a task that somebody is changing is left for the next sweep.
            free = stale.where(tasks.c.id.in_(oldest[: count - backlog]))
            chosen = connection.scalars(free.with_for_update(of=tasks, skip_locked=True)).all()
            connection.execute(
                tasks.update()
                .where(tasks.c.id.in_(chosen))
                .values(due_at=self._jobs.next_due(connection))
            )
        self._jobs.publish(sorted(chosen), queue)
