"""Long work yields the processor to requests and scenarios on the same machine."""

import os

from app.runs.schemas import Queue

NICENESS = 10


def set_priority(queue: Queue) -> None:
    """Call it before any thread or child starts, since they inherit it."""
    if queue is Queue.LONG:
        os.nice(NICENESS)
