"""What `alishan serve --demo` loads."""

from app.datasets.intake import add_vintage
from app.runs.schemas import Run, RunRequest
from app.runs.submission import submit
from app.runs.tasks import Tasks
from models.demo import simulated_csv
from models.macro.synthetic import synthetic_csv

DATASET = "simulated-demo"


def load_demo(tasks: Tasks) -> Run:
    """Stores the simulated datasets, if they are not there yet, and queues a forecast."""
    add_vintage(tasks.database, DATASET, "simulated.csv", simulated_csv())
    add_vintage(tasks.database, "synthetic-taiwan77", "synthetic.csv", synthetic_csv())
    return submit(tasks, RunRequest(engine="var", dataset=DATASET))
