"""/healthz, /readyz and /metrics"""

from typing import Literal

import sqlalchemy as sa
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest
from pydantic import BaseModel

from app.problems import Refusal
from app.runs.schemas import Status
from app.store.database import now
from app.store.schema import require_current
from app.store.tables import rounds, runs
from app.web.routing import Jobs, Store, make_router
from models import __version__
from models.messages import Message

router = make_router("", "health", read=None)


class Health(BaseModel):
    status: Literal["ok"] = "ok"
    version: str = __version__


@router.get("/healthz")
async def liveness() -> Health:
    """The process answers."""
    return Health()


@router.get("/readyz")
def readiness(tasks: Jobs) -> Health:
    """The database is at this revision, and the broker or each queue's local worker answers."""
    require_current(tasks.database)
    try:
        tasks.broker.ping()
    except Exception as error:
        message = Message("Workers cannot be woken: {error}", error=error)
        raise Refusal(503, "workers-unreachable", message) from None
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(database: Store) -> PlainTextResponse:
    """In Prometheus's text format."""
    registry = CollectorRegistry()
    by_status = Gauge("alishan_runs", "Runs by status.", ["status"], registry=registry)
    age = Gauge("alishan_oldest_queued_run_seconds", "Its age, or 0.", registry=registry)
    running = Gauge("alishan_rounds_running", "Rounds that have not ended.", registry=registry)
    with database.read() as connection:
        unended = sa.select(sa.func.count()).where(rounds.c.status == Status.RUNNING)
        running.set(connection.execute(unended).scalar_one())
        counted = sa.select(runs.c.status, sa.func.count()).group_by(runs.c.status)
        counts = dict(connection.execute(counted).all())
        queued = sa.select(runs.c.created_at).where(runs.c.status == Status.QUEUED)
        if oldest := connection.scalar(queued.order_by(runs.c.id).limit(1)):
            age.set((now(connection) - oldest).total_seconds())
    for status in Status:
        by_status.labels(status).set(counts.get(status, 0))
    return PlainTextResponse(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
