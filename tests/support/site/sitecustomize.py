"""With this folder on PYTHONPATH, every process of a service knows the test engine.

It can also be made to die between committing a run and publishing it.
"""

import os
from pathlib import Path

import psutil
from chains_engine import ENGINE

from app.runs.tasks import Tasks
from models.registry import ENGINES

ENGINES["chains"] = ENGINE


def _publish(tasks, task_ids, queue, publish=Tasks.publish):
    if Path(f"die-before-publishing-{os.getpid()}").exists():
        # Embedded workers go first, since they look for work without being told.
        for process in [*psutil.Process().children(), psutil.Process()]:
            process.kill()
    publish(tasks, task_ids, queue)


Tasks.publish = _publish
