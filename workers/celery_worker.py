"""`alishan worker`: a Celery worker whose child processes each execute one task at a time."""

import ctypes
import multiprocessing
import os
import socket
import threading
import time
from datetime import timedelta
from functools import cache

import structlog
from celery import signals

from app.runs.schemas import Queue
from app.runs.sweeper import Sweeper
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.database import Database
from workers.execution import execute
from workers.priority import set_priority
from workers.redis_broker import TASK_NAME, RedisBroker

log = structlog.get_logger(__name__)


def run_worker(broker: RedisBroker, settings: Settings, queue: Queue) -> int:
    """Runs until it is stopped, and returns the exit status."""
    set_priority(queue)
    # Only the parent hears SIGTERM. Its children read this flag, and hand their tasks back.
    stopping = multiprocessing.RawValue(ctypes.c_bool, False)

    @cache
    def tasks_of(pid: int) -> Tasks:
        """Made in the child itself, so no connection is ever shared across a fork."""
        return Tasks(Database(settings), broker, settings)

    def execute_task(task_id: int) -> None:
        execute(tasks_of(os.getpid()), task_id, lambda: stopping.value)

    def start_sweeper(**_: object) -> None:
        """In the children, because a parent that forks must have no threads."""
        arguments = [tasks_of(os.getpid())]
        threading.Thread(target=_stand_in, args=arguments, name="sweeper", daemon=True).start()

    broker.celery.task(name=TASK_NAME)(execute_task)
    signals.worker_process_init.connect(start_sweeper, weak=False)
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


def _stand_in(tasks: Tasks) -> None:
    """Sweeps what the API has left for a whole lease, so that runs end even while it is down."""
    sweeper, lease = Sweeper(tasks), tasks.settings.lease_seconds
    while True:
        time.sleep(max(lease / 6, 1))
        try:
            sweeper.sweep(slack=timedelta(seconds=lease))
        except Exception as error:
            log.warning("the sweeper failed, and will try again", error=repr(error))


def local_workers(broker: RedisBroker, queue: Queue | None) -> list[str]:
    """The names of the workers on this machine that answer."""
    try:
        broker.ping()
    except Exception:
        return []
    pattern = f"{queue or '*'}-*@{socket.gethostname()}"
    replies = broker.celery.control.ping(pattern=pattern, matcher="glob", timeout=2)
    return sorted(name for reply in replies for name in reply)
