"""The embedded workers: child processes of the server, replaced when they die or freeze."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

import structlog

from app.runs.schemas import Queue
from app.runs.sweeper import Sweeper
from app.settings import Settings
from workers.execution import worker_name

STOP_SECONDS = 5
PULSE_SECONDS = 0.25

log = structlog.get_logger(__name__)


class LocalWorkers:
    """A `Broker` that rings each worker's doorbell. The database says what there is to do."""

    def __init__(self, settings: Settings) -> None:
        self._queues = [Queue.QUICK] * settings.quick_workers + [Queue.LONG] * settings.long_workers
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._lease_seconds = settings.lease_seconds
        self._stopped = threading.Event()
        # Not the sweeper's job: a frozen worker may hold the lock that the sweeper is waiting for.
        self._watchdog = threading.Thread(target=self._kill_frozen, name="watchdog", daemon=True)

    def start(self) -> None:
        self._processes = [_spawn(queue) for queue in self._queues]
        self._watchdog.start()

    def publish(self, task_id: int, queue: Queue) -> None:
        with self._lock:
            for served, process in zip(self._queues, self._processes, strict=True):
                assert process.stdin is not None
                if served is queue:
                    # A dead or frozen worker must not hold up a request; it is dealt with later.
                    with suppress(OSError, ValueError):
                        process.stdin.write(b".")

    def ping(self) -> None:
        alive = {q for q, p in zip(self._queues, self._processes, strict=True) if p.poll() is None}
        for queue in set(Queue) - alive:
            raise ConnectionError(f"no worker of the {queue} queue is running.")

    def backlog(self, queue: Queue) -> None:
        return None

    def replace_dead(self, sweeper: Sweeper) -> None:
        for index, process in enumerate(self._processes):
            if process.poll() is not None:
                with self._lock:
                    self._processes[index] = _spawn(self._queues[index])
                    _release(process)
                sweeper.recover(worker_name(process.pid))

    def stop(self) -> None:
        """Workers hand back what they hold. One that will not stop is killed."""
        self._stopped.set()
        self._watchdog.join()
        for process in self._processes:
            _hang_up(process)
        for process in self._processes:
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
            _release(process)

    def _kill_frozen(self) -> None:
        """A frozen worker keeps its queue waiting, and all writers too if it holds SQLite's lock.

        Silence is counted in looks and not by the clock, so a machine that slept loses no worker.
        One that is still starting has no pulse yet, and holds nothing.
        """
        missed: dict[int, int] = {}
        while not self._stopped.wait(PULSE_SECONDS):
            with self._lock:
                missed = {
                    process.pid: 0 if beats else missed[process.pid] + 1
                    for process in self._processes
                    if (beats := _has_pulse(process)) or process.pid in missed
                }
                for process in self._processes:
                    silence = missed.get(process.pid, 0) * PULSE_SECONDS
                    if silence > self._lease_seconds and process.poll() is None:
                        log.warning("killing a frozen worker", worker=worker_name(process.pid))
                        process.kill()


def _spawn(queue: Queue) -> subprocess.Popen[bytes]:
    # -P keeps the working folder, which may have its own `app` or `models`, off the import path.
    # A session of its own keeps Ctrl-C from the worker, so that the server can stop it in order.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "workers.local_worker", queue],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
    )
    for pipe in (process.stdin, process.stdout):
        assert pipe is not None
        os.set_blocking(pipe.fileno(), False)
    return process


def _has_pulse(process: subprocess.Popen[bytes]) -> bool:
    assert process.stdout is not None
    return bool(process.stdout.read(65536))


def _release(process: subprocess.Popen[bytes]) -> None:
    _hang_up(process)
    assert process.stdout is not None
    process.stdout.close()


def _hang_up(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
