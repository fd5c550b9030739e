"""A run that a release left half done is finished by today's workers alone."""

from contextlib import closing

import pytest
import sqlalchemy as sa

from app.runs.tasks import Tasks
from app.settings import Settings
from app.store.backup import back_up, restore
from app.store.database import Database
from tests.app.conftest import Mailbox
from tests.releases.record import unpack_store
from tests.releases.upgrading import released_runs

OF_RUN = "run_id = (SELECT id FROM runs WHERE public_id = :run)"
LAST_PART_QUEUED = [
    "UPDATE runs SET status = 'running' WHERE public_id = :run",
    f"DELETE FROM results WHERE {OF_RUN}",
    f"UPDATE tasks SET output = x'00' WHERE {OF_RUN} AND stage = 0",
    f"UPDATE tasks SET status = 'queued' WHERE {OF_RUN} AND stage = 1",
]


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_half_done_run_starts_again(release, kind, request, tmp_path):
    run = {"run": next(x["id"] for x in released_runs(release) if x["engine"] == "backtest")}
    with closing(Database(unpack_store(release, tmp_path / "old"))) as old:
        with old.write() as connection:
            for statement in LAST_PART_QUEUED:
                connection.execute(sa.text(statement), run)
        back_up(old, tmp_path / "old.backup")
    url = request.getfixturevalue("postgres").new_database() if kind == "postgres" else None
    settings = Settings(home=tmp_path / "new", database_url=url)
    with closing(Database(settings)) as database:
        restore(database, tmp_path / "old.backup")
        with database.read() as connection:
            parts = sa.text(f"SELECT stage, status, output FROM tasks WHERE {OF_RUN}")
            assert set(connection.execute(parts, run)) == {
                (0, "queued", None),
                (1, "waiting", None),
            }
            others = sa.text(f"SELECT status FROM tasks WHERE NOT {OF_RUN}")
            assert set(connection.scalars(others, run)) == {"succeeded"}
        tasks = Tasks(database, Mailbox(), settings)
        claim = tasks.claim(tasks.oldest_queued("long") or tasks.oldest_queued("quick"), "worker")
        assert (claim.stage, claim.part) == (0, 0)
