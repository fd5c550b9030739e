"""Changes to a run's row. Whoever changes a run or its tasks locks that row first."""

from typing import Any

import sqlalchemy as sa

from app.problems import Problem
from app.runs.schemas import Status
from app.store.database import Row, now
from app.store.tables import events, runs, tasks

WAITING = "waiting"
"""The one status that only a task has: the stage before its own is not finished."""


def lock_run(connection: sa.Connection, run_id: int) -> Row:
    columns = runs.c["id", "public_id", "queue", "status", "progress", "message", "started_at"]
    return connection.execute(
        sa.select(*columns).where(runs.c.id == run_id).with_for_update()
    ).one()


def record(
    connection: sa.Connection,
    run_id: int,
    status: Status,
    progress: float,
    message: str,
    **others: Any,
) -> None:
    """Updates the run, and adds the event that tells of it."""
    state = {"status": status.value, "progress": progress, "message": message}
    connection.execute(runs.update().where(runs.c.id == run_id).values(**state, **others))
    last = connection.scalar(
        sa.select(sa.func.max(events.c.number)).where(events.c.run_id == run_id)
    )
    connection.execute(
        events.insert().values(run_id=run_id, number=(last or 0) + 1, at=now(connection), **state)
    )


def end_run(
    connection: sa.Connection,
    run: Row,
    status: Status,
    error: Problem | None = None,
) -> None:
    """Its unfinished tasks are cancelled: the flag that workers see at their next heartbeat."""
    own = tasks.update().where(tasks.c.run_id == run.id)
    unfinished = tasks.c.status != Status.SUCCEEDED
    connection.execute(own.where(unfinished).values(status=Status.CANCELLED))
    connection.execute(own.values(output=None))
    record(
        connection,
        run.id,
        status,
        1.0 if status is Status.SUCCEEDED else run.progress,
        error.title if error else status.capitalize(),
        error=error and error.model_dump(),
        finished_at=now(connection),
    )


def show_requeued(connection: sa.Connection, run: Row, message: str) -> None:
    others = sa.select(tasks.c.id).where(tasks.c.run_id == run.id, tasks.c.status == Status.RUNNING)
    status = Status.RUNNING if connection.execute(others.limit(1)).first() else Status.QUEUED
    record(connection, run.id, status, run.progress, message)
