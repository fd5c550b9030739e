"""Waits for a database that is away, so that no finished work is thrown out."""

import time
from collections.abc import Callable
from itertools import count
from typing import TypeVar

import sqlalchemy as sa
import structlog

OUTAGES = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.TimeoutError,
)
"""Postgres's "internal" errors include a session ended for idling, and a read-only standby."""

RETRY_SECONDS = 0.25
_TRIES_PER_WARNING = 100

Answer = TypeVar("Answer")

log = structlog.get_logger(__name__)


def patiently(action: Callable[[], Answer], stopping: Callable[[], bool]) -> Answer:
    """Tries until the database answers. A worker that is stopping tries once more, and raises."""
    tries = count()
    while True:
        is_last = stopping()
        try:
            return action()
        except OUTAGES as error:
            if is_last:
                raise
            if next(tries) % _TRIES_PER_WARNING == 0:
                log.warning("waiting for the database", error=reason(error))
        time.sleep(RETRY_SECONDS)


def reason(error: sa.exc.SQLAlchemyError) -> str:
    """Without the statement's values, which may be an unpublished forecast."""
    return str(getattr(error, "orig", None) or error).partition("\n")[0]
