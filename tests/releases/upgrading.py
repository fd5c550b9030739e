"""Today's service on what a release stored, reached by the commands that a user would run."""

import json
import lzma
from contextlib import closing, contextmanager
from functools import cache

import sqlalchemy as sa

from app.api import create_app
from app.rounds.conductor import advance_rounds
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.backup import back_up, restore
from app.store.database import Database
from app.store.schema import migrate, require_current
from tests.app.conftest import Mailbox
from tests.releases.record import AUTHORISED, swap_secret, unpack_store
from tests.support.service import Client, local_client
from workers.execution import execute


@cache
def released_replies(release):
    """By path."""
    return json.loads(lzma.decompress((release / "replies.json.xz").read_bytes()))


def released_runs(release):
    return released_replies(release)["/v1/runs?limit=100"]["items"]


def key_digests(database):
    with database.read() as connection:
        return dict(connection.execute(sa.text("SELECT name, sha256 FROM api_keys")).all())


class Upgraded(Client):
    """Calls the API with the stored key, and does the queued work by hand."""

    def __init__(self, http, tasks, digests):
        super().__init__(http)
        self.tasks, self.key_digests = tasks, digests

    def work(self):
        """Until no run is queued and no round can go further."""
        messages = self.tasks.broker.messages
        advance_rounds(self.tasks)
        while messages:
            execute(self.tasks, messages.pop(0), lambda: False)
            advance_rounds(self.tasks)
        advance_rounds(self.tasks)

    def outcome(self, path, **body):
        """The result of the run that this request queues."""
        reply = self.http.post(path, json=body)
        assert reply.status_code == 202, reply.text
        self.work()
        return self.result(reply.json()["id"])


@contextmanager
def upgraded(release, route, request, folder):
    """`route` is 'store' or 'backup', then ' on ', then 'sqlite' or 'postgres'."""
    source, kind = route.split(" on ")
    url = request.getfixturevalue("postgres").new_database() if kind == "postgres" else None
    settings = Settings(home=folder / "home", database_url=url)
    if route == "store on sqlite":
        unpack_store(release, settings.home)
    with closing(Database(settings)) as database:
        if route == "store on sqlite":
            migrate(database)
        elif source == "store":
            with closing(Database(unpack_store(release, folder / "old"))) as old:
                back_up(old, folder / "moved.backup")
            restore(database, folder / "moved.backup")
        else:
            restore(database, release / "store.backup")
        require_current(database)
        digests = key_digests(database)
        swap_secret(database)
        tasks = Tasks(database, Mailbox(), settings)
        with local_client(create_app(tasks)) as http:
            http.headers.update(AUTHORISED)
            yield Upgraded(http, tasks, digests)
