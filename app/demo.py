"""What `alishan serve --demo` loads."""

from app.datasets.service import add_vintage
from app.runs.schemas import Run, RunRequest
from app.runs.service import submit
from app.runs.tasks import Tasks
from models.demo import simulated_csv

DATASET = "simulated-demo"


def load_demo(tasks: Tasks) -> Run:
    """Stores the simulated economy, if it is not there yet, and queues a forecast of it."""
    add_vintage(tasks.database, DATASET, "simulated.csv", simulated_csv())
    return submit(tasks, RunRequest(engine="var", dataset=DATASET))
