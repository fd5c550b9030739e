"""Sends what is owed. A message may arrive twice, and then has the same `id`."""

import hmac
import time
from datetime import timedelta

import httpx
import sqlalchemy as sa
import structlog

from app.addresses import trusted
from app.settings import Settings
from app.store.database import Database, Row, now
from app.store.tables import deliveries, webhooks
from models.errors import AlishanError

TIMEOUT_SECONDS = 10
WAITS = (30, 120, 600, 1800, 7200, 21600, 43200)
"""Seconds between attempts. The first outlasts an attempt, so two senders do not overlap."""

log = structlog.get_logger(__name__)


def deliver_due(database: Database, settings: Settings) -> None:
    query = sa.select(*deliveries.c["id", "body", "attempts"], *webhooks.c["name", "url", "secret"])
    with database.read() as connection:
        due = query.join_from(deliveries, webhooks).where(deliveries.c.due_at <= now(connection))
        rows = connection.execute(due.order_by(deliveries.c.id).limit(20)).all()
    for row in rows:
        own = deliveries.update().where(deliveries.c.id == row.id)
        with database.write() as connection:
            waits = WAITS[row.attempts :]
            again = now(connection) + timedelta(seconds=waits[0]) if waits else None
            claim = own.where(deliveries.c.attempts == row.attempts)
            if not connection.execute(
                claim.values(attempts=row.attempts + 1, due_at=again)
            ).rowcount:
                continue
        if error := _send(row, settings):
            log.warning("a webhook was not delivered", webhook=row.name, error=error)
        with database.write() as connection:
            done = {} if error else {"due_at": None, "delivered_at": now(connection)}
            connection.execute(own.values(error=error, **done))


def _send(row: Row, settings: Settings) -> str | None:
    """Why it failed, if it did. Redirects are not followed, and the reply's body is not read."""
    moment = int(time.time())
    digest = hmac.new(row.secret.encode(), f"{moment}.{row.body}".encode(), "sha256").hexdigest()
    headers = {"Content-Type": "application/json", "Alishan-Signature": f"t={moment},v1={digest}"}
    try:
        with (
            httpx.Client(verify=trusted(settings), timeout=TIMEOUT_SECONDS) as client,
            client.stream("POST", row.url, content=row.body, headers=headers) as reply,
        ):
            return None if reply.is_success else f"It answered {reply.status_code}."
    except (httpx.HTTPError, UnicodeError, OverflowError) as error:
        return f"It could not be reached ({type(error).__name__})."
    except AlishanError as error:
        return str(error)
