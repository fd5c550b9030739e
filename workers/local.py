"""The embedded workers: child processes of the server, replaced when they die."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

from app.runs.schemas import Queue
from app.runs.tasks import Tasks
from app.settings import Settings
from workers.execution import worker_name

STOP_SECONDS = 5


class LocalWorkers:
    """A `Broker` that rings each worker's doorbell. The database says what there is to do."""

    def __init__(self, settings: Settings) -> None:
        self._queues = [Queue.QUICK] * settings.quick_workers + [Queue.LONG] * settings.long_workers
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def start(self) -> None:
        self._processes = [_spawn(queue) for queue in self._queues]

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

    def replace_dead(self, tasks: Tasks) -> None:
        for index, process in enumerate(self._processes):
            if process.poll() is not None:
                with self._lock:
                    _hang_up(process)
                    self._processes[index] = _spawn(self._queues[index])
                tasks.recover(worker_name(process.pid))

    def stop(self) -> None:
        """Workers hand back what they hold. One that will not stop is killed."""
        for process in self._processes:
            _hang_up(process)
        for process in self._processes:
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _spawn(queue: Queue) -> subprocess.Popen[bytes]:
    # -P keeps the working folder, which may have its own `app` or `models`, off the import path.
    # A session of its own keeps Ctrl-C from the worker, so that the server can stop it in order.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "workers.local_worker", queue],
        stdin=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
    )
    assert process.stdin is not None
    os.set_blocking(process.stdin.fileno(), False)
    return process


def _hang_up(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
