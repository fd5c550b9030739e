"""`alishan worker`: a Celery worker whose child processes each execute one task at a time."""

import ctypes
import multiprocessing
import os
import socket
from functools import cache

from celery import signals

from app.runs.schemas import Queue
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.database import Database
from workers.execution import execute
from workers.redis_broker import TASK_NAME, RedisBroker


def run_worker(broker: RedisBroker, settings: Settings, queue: Queue) -> int:
    """Runs until it is stopped, and returns the exit status."""
    # Only the parent hears SIGTERM. Its children read this flag, and hand their tasks back.
    stopping = multiprocessing.RawValue(ctypes.c_bool, False)

    @cache
    def tasks_of(pid: int) -> Tasks:
        """Made in the child on first use, so no connection is ever shared across a fork."""
        return Tasks(Database(settings), broker, settings)

    def execute_task(task_id: int) -> None:
        execute(tasks_of(os.getpid()), task_id, lambda: stopping.value)

    broker.celery.task(name=TASK_NAME)(execute_task)
    signals.worker_shutting_down.connect(lambda **_: setattr(stopping, "value", True), weak=False)
    # With a receiver here, Celery leaves the logging that the command has set up alone.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    worker = broker.celery.Worker(
        hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
        queues=[queue.value],
        pool="prefork",
        concurrency=settings.quick_workers if queue is Queue.QUICK else settings.long_workers,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


def local_workers(broker: RedisBroker, queue: Queue | None) -> list[str]:
    """The names of the workers on this machine that answer."""
    try:
        broker.ping()
    except Exception:
        return []
    pattern = f"{queue or '*'}-*@{socket.gethostname()}"
    replies = broker.celery.control.ping(pattern=pattern, matcher="glob", timeout=2)
    return sorted(name for reply in replies for name in reply)
