"""Entries are written in the transaction that acts, so the trail has both or neither."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

import sqlalchemy as sa
import structlog
from pydantic import BaseModel, Field

from app.store.database import now
from app.store.paging import Page, Paging
from app.store.tables import audit

# A key's name has no space, so it cannot be mistaken for this or for `schedule NAME`.
_actor = ContextVar("actor", default="command line")


class Entry(BaseModel):
    at: datetime
    actor: str = Field(description="A key's name, or what acted without one.")
    action: str = Field(examples=["round.publish"])
    subject: str = Field(description="The id or name of what was acted on.")
    request: str | None = Field(description="The request's id, as in the log.")


@contextmanager
def acting_as(name: str) -> Iterator[None]:
    token = _actor.set(name)
    try:
        yield
    finally:
        _actor.reset(token)


def actor() -> str:
    return _actor.get()


def note(connection: sa.Connection, action: str, subject: str) -> None:
    request = structlog.contextvars.get_contextvars().get("request")
    connection.execute(
        audit.insert().values(
            at=now(connection), actor=actor(), action=action, subject=subject, request=request
        )
    )


def list_entries(connection: sa.Connection, paging: Paging, **wanted: str | None) -> Page[Entry]:
    query = sa.select(audit).where(*(audit.c[name] == x for name, x in wanted.items() if x))
    return paging.fetch(connection, query, audit.c.id, Entry.model_validate)
