"""Keeps a claim alive while its task computes, and carries progress out and cancellation in."""

import contextvars
import threading
import time
from collections.abc import Callable
from types import TracebackType

import sqlalchemy as sa
import structlog

from app.runs.tasks import PROGRESS_STEP, Claim, ClaimLost, Tasks
from workers.outages import reason

TICK_SECONDS = 0.25

log = structlog.get_logger(__name__)


class Stopping(Exception):
    """The worker has been asked to stop."""


class Heartbeat:
    """The database is used from a thread, so the progress callback costs next to nothing."""

    def __init__(self, tasks: Tasks, claim: Claim, stopping: Callable[[], bool]) -> None:
        self._tasks, self._claim, self._stopping = tasks, claim, stopping
        self._latest = (0.0, "Started")
        self._lost = False
        self._done = threading.Event()
        # In this context, so that what it logs names the run.
        self._thread = threading.Thread(
            target=contextvars.copy_context().run, args=[self._beat], name="heartbeat", daemon=True
        )

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._done.set()
        self._thread.join()

    def progress(self, fraction: float, message: str) -> None:
        if self._lost:
            raise ClaimLost
        if self._stopping():
            raise Stopping
        self._latest = (float(fraction), message)

    def _beat(self) -> None:
        written, renewed, is_failing = 0.0, time.monotonic(), False
        while not self._lost and not self._done.wait(TICK_SECONDS):
            fraction, message = self._latest
            due = time.monotonic() - renewed > self._tasks.settings.lease_seconds / 4
            try:
                if self._stopping():
                    # Here too, since the task may be killed before its next step comes.
                    self._tasks.hand_back(self._claim)
                    self._lost = True
                    log.info("task handed back")
                elif due or fraction >= written + PROGRESS_STEP:
                    self._tasks.renew(self._claim, fraction, message)
                    written, renewed = fraction, time.monotonic()
                else:
                    self._lost = not self._tasks.is_held(self._claim)
                is_failing = False
            except ClaimLost:
                self._lost = True
            except sa.exc.SQLAlchemyError as error:
                # The work goes on. If the lease runs out meanwhile, its result will be refused.
                if not is_failing:
                    log.warning("heartbeat failed", error=reason(error))
                is_failing = True
