"""What runs beside the API: the sweeper and, in embedded mode, the workers themselves."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import structlog

from app.runs.tasks import Broker, Tasks
from app.settings import Settings
from app.store.database import Database
from workers.local import LocalWorkers

SWEEP_SECONDS = 1

log = structlog.get_logger(__name__)


@contextmanager
def supervised(database: Database, settings: Settings) -> Iterator[Tasks]:
    broker: Broker
    local = None
    if settings.broker_url:
        from workers.redis_broker import RedisBroker

        broker = RedisBroker(settings)
    else:
        broker = local = LocalWorkers(settings)
        local.start()
    tasks, done = Tasks(database, broker, settings), threading.Event()

    def sweep() -> None:
        while not done.wait(SWEEP_SECONDS):
            try:
                if local:
                    local.replace_dead(tasks)
                tasks.sweep()
            except Exception as error:
                log.warning("sweeping failed", error=str(error))

    sweeper = threading.Thread(target=sweep, name="sweeper", daemon=True)
    sweeper.start()
    try:
        yield tasks
    finally:
        done.set()
        sweeper.join()
        if local:
            local.stop()
