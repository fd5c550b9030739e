"""`alishan serve`, `worker`, `migrate` and `pull`."""

import gc
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from app.access.gate import FIRST_KEY, is_loopback
from app.access.keys import any_key
from app.logs import configure_logging
from app.runs.schemas import Queue
from app.settings import Settings, load_settings
from app.store.database import Database
from app.store.schema import migrate, require_current
from models.errors import AlishanError, InputError
from models.messages import Message

SHUTDOWN_SECONDS = 3


@contextmanager
def opened(settings: Settings) -> Iterator[Database]:
    database = Database(settings)
    try:
        yield database
    except sa.exc.DatabaseError as error:
        reason = str(error.orig).strip().partition("\n")[0]
        message = Message(
            "Cannot use the database {url}: {reason}",
            url=database.url.render_as_string(),
            reason=reason,
        )
        raise AlishanError("database-unavailable", message) from None
    finally:
        database.close()


@contextmanager
def ready_database() -> Iterator[Database]:
    """The embedded one is migrated here. Postgres must have been, by `alishan migrate`."""
    with opened(load_settings()) as database:
        if database.is_sqlite:
            migrate(database)
        require_current(database)
        yield database


def migrate_database() -> None:
    with opened(load_settings()) as database:
        print(f"The database is at revision {migrate(database)}.")


def pull_sources(dataset: str | None) -> int:
    """Prints a line of JSON for each dataset. The exit status is 1 if any source failed."""
    from app.sources.pulling import pull
    from app.sources.service import configured

    settings, failed = load_settings(), False
    with ready_database() as database:
        if not (sources := configured(database, dataset)):
            message = Message(
                "No source is configured. Post one to /v1/sources, or run `alishan pull taiwan`."
            )
            raise InputError("no-sources", message)
        for name in dict.fromkeys(source.dataset for source in sources):
            outcome = pull(database, settings, name, [x for x in sources if x.dataset == name])
            print(outcome.model_dump_json(), flush=True)
            for check in outcome.checks:
                print(f"{check.status}: {name}: {check.message}", file=sys.stderr)
            for source, reason in outcome.errors.items():
                print(f"Error: {source}: {reason}", file=sys.stderr)
            failed |= bool(outcome.errors)
    return int(failed)


def serve_api(host: str, port: int, demo: bool) -> None:
    import uvicorn

    from app.api import create_app
    from app.demo import DATASET, load_demo
    from workers.supervision import supervised

    configure_logging()
    settings = load_settings()
    # Uvicorn raises the signal again when it has stopped; an exit lets the workers stop in order.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with (
        ready_database() as database,
        _listen(host, port, database) as listener,
        supervised(database, settings) as tasks,
    ):
        app = create_app(tasks)
        app.state.gate.look_for_keys()
        shown = f"[{host}]" if ":" in host else host
        address = f"http://{shown}:{listener.getsockname()[1]}"
        lines = [f"Alishan's console is at {address}, and the API's docs at {address}/docs"]
        if demo:
            link = f"{address}/v1/rounds/{load_demo(database)}"
            lines += [
                f"It shows a round on the dataset {DATASET}, whose data are simulated.",
                f"  curl '{link}?wait=600'",
                f"  curl '{link}/headlines'",
            ]
        print("\n".join(lines), flush=True)
        # A full collection walks every module's objects, and held requests up for 0.2 s.
        gc.freeze()
        gc.set_threshold(20_000)
        config = uvicorn.Config(
            app, log_config=None, access_log=False, timeout_graceful_shutdown=SHUTDOWN_SECONDS
        )
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int, database: Database) -> socket.socket:
    """Bound early, so that a port in use is reported before any worker has started."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, proto=socket.IPPROTO_TCP
        )[0]
        with database.read() as connection:
            if not (is_loopback(str(address[0])) or any_key(connection)):
                message = Message(
                    "With no key, anybody who reaches {host} would be an admin. {first_key}",
                    host=host,
                    first_key=FIRST_KEY,
                )
                raise InputError("no-keys", message, "--host")
        # asyncio turns Nagle's algorithm off only for a socket that names its protocol.
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(2048)
    except OSError as error:
        message = Message(
            "Cannot listen on {host}, port {port}: {reason}. See --host and --port.",
            host=host,
            port=port,
            reason=error.strerror,
        )
        raise AlishanError("cannot-listen", message) from None
    return listener


def serve_queues(name: str | None) -> int:
    from workers.celery_worker import run_worker
    from workers.redis_broker import RedisBroker

    configure_logging()
    settings = load_settings()
    broker = RedisBroker(settings)
    with opened(settings) as database:
        require_current(database)
    return _serve_each_queue() if name is None else run_worker(broker, settings, Queue(name))


def check_workers(name: str | None) -> int:
    from workers.celery_worker import local_workers
    from workers.redis_broker import RedisBroker

    answering = local_workers(RedisBroker(load_settings()), Queue(name) if name else None)
    if not answering:
        message = Message("No worker on this machine answers through Redis.")
        raise AlishanError("no-workers", message)
    print("\n".join(answering))
    return 0


def _serve_each_queue() -> int:
    """A Celery worker for each, since in a shared pool long runs could take every process."""
    command = [sys.executable, "-P", "-m", "app.cli", "worker", "--queue"]
    children = [subprocess.Popen([*command, queue]) for queue in Queue]
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        while all(child.poll() is None for child in children):
            time.sleep(0.2)
    finally:
        for child in children:
            child.terminate()
        for child in children:
            child.wait()
    return 1
