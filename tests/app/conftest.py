"""The API in this process, on a real migrated database of each kind, with work done by hand."""

import pytest

from app.api import create_app
from app.rounds.conductor import advance_rounds
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.database import Database
from app.store.schema import migrate
from models.registry import ENGINES
from tests.support.service import Client, local_client
from tests.support.site.chains_engine import ENGINE as CHAINS
from workers.execution import execute


class Mailbox:
    """A broker that keeps its messages until a test delivers them."""

    def __init__(self):
        self.messages, self.down = [], False

    def publish(self, task_id, queue):
        self.ping()
        self.messages.append(task_id)

    def ping(self):
        if self.down:
            raise ConnectionError("the broker is down")


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request, tmp_path):
    url = (
        request.getfixturevalue("postgres").new_database() if request.param == "postgres" else None
    )
    return Settings(home=tmp_path, database_url=url, max_upload_bytes=200_000)


@pytest.fixture
def empty_database(settings):
    database = Database(settings)
    yield database
    database.close()


@pytest.fixture
def database(empty_database):
    migrate(empty_database)
    return empty_database


@pytest.fixture
def tasks(database, settings, monkeypatch):
    monkeypatch.setitem(ENGINES, "chains", CHAINS)
    return Tasks(database, Mailbox(), settings)


@pytest.fixture
def api(tasks):
    with local_client(create_app(tasks)) as http:
        yield Client(http)


@pytest.fixture
def loaded(api, simulated_file):
    """The API with the simulated economy as the dataset `data`."""
    assert api.upload("data", simulated_file.read_bytes()).status_code == 201
    return api


@pytest.fixture
def work(tasks):
    def deliver_everything():
        while tasks.broker.messages:
            execute(tasks, tasks.broker.messages.pop(0), lambda: False)

    return deliver_everything


@pytest.fixture
def settle(tasks, work):
    """Conducts rounds, and does their work, until nothing more can be done."""

    def conduct():
        for _ in range(10):
            advance_rounds(tasks)
            work()

    return conduct
