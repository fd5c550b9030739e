"""What runs beside the API: the sweeper, rounds, schedules, webhooks and any embedded workers."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from app.rounds.conductor import advance_rounds
from app.runs.sweeper import Sweeper
from app.runs.tasks import Broker, Tasks
from app.schedules.firing import fire_schedules
from app.settings import Settings
from app.store.database import Database
from app.webhooks.delivery import deliver_due
from workers.local import LocalWorkers

PAUSE_SECONDS = 1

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

    sweeper = Sweeper(tasks)

    def sweep() -> None:
        if local:
            local.replace_dead(sweeper)
        sweeper.sweep()

    def repeat(name: str, duty: Callable[[], None]) -> None:
        while not done.wait(PAUSE_SECONDS):
            try:
                duty()
            except Exception as error:
                log.warning(f"the {name} failed, and will try again", error=repr(error))

    # A thread each, so that a slow source or webhook holds up nothing else.
    duties = {
        "sweeper": sweep,
        "conductor": lambda: advance_rounds(tasks),
        "scheduler": lambda: fire_schedules(database, settings),
        "messenger": lambda: deliver_due(database, settings),
    }
    threads = [
        threading.Thread(target=repeat, args=x, name=x[0], daemon=True) for x in duties.items()
    ]
    for thread in threads:
        thread.start()
    try:
        yield tasks
    finally:
        done.set()
        # The sweeper may be starting a worker. The others lose nothing if they are cut short.
        threads[0].join()
        if local:
            local.stop()
