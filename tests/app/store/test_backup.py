"""Backups, from each kind of database into each kind."""

import gzip
import json
import stat
import tracemalloc
import zlib
from contextlib import suppress
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from app.api import create_app
from app.problems import Refusal
from app.runs.sweeper import Sweeper
from app.runs.tasks import Tasks
from app.settings import Settings
from app.store import backup, schema, tables
from app.store.backup import back_up, restore
from app.store.database import Database
from models.errors import AlishanError, InputError
from models.running import prepare
from tests.support.rows import MOMENT, contents, fill
from tests.support.service import Client, Service, local_client
from workers.execution import execute


@pytest.fixture
def file(tmp_path):
    (tmp_path / "backups").mkdir()
    return tmp_path / "backups" / "monday"


@pytest.fixture
def new_database(request, tmp_path):
    made = []

    def make(kind):
        url = request.getfixturevalue("postgres").new_database() if kind == "postgres" else None
        made.append(Database(Settings(home=tmp_path / f"home-{len(made)}", database_url=url)))
        return made[-1]

    yield make
    for database in made:
        database.close()


@pytest.fixture(params=["sqlite", "postgres"], ids=["to-sqlite", "to-postgres"])
def target(request, new_database):
    return new_database(request.param)


@pytest.fixture
def saved(new_database, file):
    """A backup with rows in every table."""
    source = new_database("sqlite")
    schema.migrate(source)
    fill(source)
    back_up(source, file)
    return file


def table_names(database):
    return sa.inspect(database.engine).get_table_names()


def rewrite(file, old, new):
    content = gzip.decompress(file.read_bytes())
    assert old in content
    file.write_bytes(gzip.compress(content.replace(old, new, 1)))


def test_every_value_of_every_table_comes_back(database, target, file):
    fill(database)
    before = contents(database)
    assert set(before) == set(tables.metadata.tables)
    assert all(before.values())
    assert back_up(database, file) == restore(target, file) == sum(map(len, before.values()))
    assert contents(target) == contents(database) == before
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert list(file.parent.iterdir()) == [file]
    schema.require_current(target)


def test_new_rows_are_numbered_after_the_restored_ones(saved, target):
    restore(target, saved)
    before = contents(target)
    fill(target, first=100, numbered=False)
    for name, rows in contents(target).items():
        assert len(rows) == 2 * len(before[name])
        assert all(row in rows for row in before[name])


@pytest.mark.parametrize("revision", schema.known_revisions()[:-1])
def test_a_backup_of_an_older_revision_is_brought_up_to_date(new_database, target, file, revision):
    old = new_database("postgres" if target.is_sqlite else "sqlite")
    with schema.changing(old) as connection:
        schema.upgrade(connection, revision)
    fill(old)
    back_up(old, file)
    with old.read() as connection:
        assert schema.revision_of(connection) == revision
    # As Compose leaves it: empty, but at the latest revision.
    schema.migrate(target)
    restore(target, file)
    schema.migrate(old)
    schema.require_current(target)
    assert contents(target) == contents(old)
    assert contents(target)["results"]


def test_the_first_format_stays_readable(target, file):
    lines = [
        '{"alishan_backup":1,"revision":"0001","version":"0.1.0","created_at":"2026-01-01"}',
        '{"table":"datasets","columns":["id","name","created_at"]}',
        '[7,"taiwan","2026-01-02T03:04:05+00:00"]',
        '{"table":"vintages","columns":["id","dataset_id","number","created_at","filename","size",'
        '"sha256","simulated","summary","series","content"]}',
        '[1,7,1,"2026-01-02T03:04:05+00:00","a.csv",2,"x",false,"{}","","AP8="]',
        '{"rows":2}',
    ]
    file.write_bytes(gzip.compress("\n".join(lines).encode()))
    restore(target, file)
    (vintage,) = contents(target)["vintages"]
    assert (vintage["dataset_id"], vintage["content"]) == (7, b"\0\xff")
    assert vintage["created_at"] == datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)


def test_a_moved_store_goes_on_working(
    loaded, tasks, work, new_database, file, simulated, tmp_path
):
    base = loaded.submit(draws=100)
    work()
    change = {"base": base, "changes": [{"variable": "rate", "kind": "add", "value": 1}]}
    expected = loaded.http.post("/v1/scenarios", json=change).json()["id"]
    work()
    unfinished = loaded.submit("chains", folder=str(tmp_path))
    for _ in range(3):
        execute(tasks, tasks.broker.messages.pop(0), lambda: False)
    assert tasks.claim(tasks.broker.messages.pop(0), "a worker that stays behind")
    with tasks.database.write() as connection:
        connection.execute(tables.tasks.update().values(due_at=MOMENT))
    key = loaded.http.post("/v1/keys", json={"name": "chief", "role": "admin"}).json()["key"]
    loaded.http.headers["Authorization"] = f"Bearer {key}"
    back_up(tasks.database, file)

    target = new_database("postgres" if tasks.database.is_sqlite else "sqlite")
    restore(target, file)
    strict = tasks.settings.model_copy(update={"max_attempts": 1})
    moved = Tasks(target, type(tasks.broker)(), strict)
    with local_client(create_app(moved)) as http:
        assert http.get("/v1/runs").status_code == 401
        http.headers["Authorization"] = f"Bearer {key}"
        for path in ("runs", "audit", f"runs/{base}/result", "datasets/data/vintages/1"):
            assert http.get(f"/v1/{path}").json() == loaded.http.get(f"/v1/{path}").json()
        Sweeper(moved).sweep()
        scenario = http.post("/v1/scenarios", json=change).json()["id"]
        while moved.broker.messages:
            execute(moved, moved.broker.messages.pop(0), lambda: False)
        assert Client(http).result(scenario)["series"] == loaded.result(expected)["series"]
        undisturbed = prepare("chains", {}, simulated).run()[1].statistics
        assert Client(http).result(unfinished)["statistics"] == undisturbed
    assert [len(path.read_text().split()) for path in tmp_path.glob("chain-*")] == [1, 1, 1]


def test_writers_go_on_during_a_backup_and_are_not_in_it(database, new_database, file, monkeypatch):
    fill(database)
    before, section, firsts = contents(database), backup._section, iter([100, 200])

    def write_first(connection, table):
        if table.name in ("api_keys", "runs"):
            fill(database, first=next(firsts))
        return section(connection, table)

    monkeypatch.setattr(backup, "_section", write_first)
    back_up(database, file)
    restore(target := new_database("sqlite"), file)
    assert contents(target) == before != contents(database)


def test_large_tables_are_streamed(database, new_database, file):
    fill(database, count=60, blob=bytes(1_000_000), only_blob="fit")
    target = new_database("sqlite" if database.is_sqlite else "postgres")
    tracemalloc.start()
    try:
        back_up(database, file)
        restore(target, file)
        assert tracemalloc.get_traced_memory()[1] < 30_000_000
    finally:
        tracemalloc.stop()
    with target.read() as connection:
        assert (
            connection.scalar(sa.select(sa.func.sum(sa.func.length(tables.results.c.fit)))) == 6e7
        )


def test_other_peoples_tables_are_left_alone(database, target, file):
    for each in (database, target):
        with each.write() as connection:
            connection.exec_driver_sql("CREATE TABLE theirs AS SELECT 1 AS x")
    assert back_up(database, file) == restore(target, file) == 0
    with target.read() as connection:
        assert connection.exec_driver_sql("SELECT x FROM theirs").all() == [(1,)]


def unpacked(content):
    with suppress(OSError, EOFError, zlib.error):
        return gzip.decompress(content)


def test_any_cut_or_changed_byte_is_refused(saved, new_database):
    target, whole = new_database("sqlite"), saved.read_bytes()
    # The first ten bytes are gzip's own header, which holds none of the data.
    places = [*range(10, len(whole) - 10, 23), *range(len(whole) - 8, len(whole))]
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in places]
    # A flip may only point a back-reference at another copy of the same bytes, which is no damage.
    flipped = [x for x in flipped if unpacked(x) != unpacked(whole)]
    assert len(flipped) > 0.9 * len(places)
    for content in (b"", *(whole[:at] for at in places), *flipped, whole + b"more", whole * 2):
        saved.write_bytes(content)
        with pytest.raises(InputError, match=r"damaged or cut short|not a backup|Upgrade"):
            restore(target, saved)
    with pytest.raises(InputError, match="No such file"):
        restore(target, saved.with_name("missing"))
    assert table_names(target) == []


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        (b'"alishan_backup":1', b'"alishan_backup":2', "format 2.*Upgrade Alishan"),
        (b'"revision":"', b'"revision":"9', "newer than this code"),
        (b'{"rows":', b'{"rows":1', "damaged"),
        (b'"table":"results"', b'"table":"other"', "damaged"),
        (b'"body","fit"]', b'"body"]', "damaged"),
        (b'"body","fit"]}\n[1,', b'"body","fit"]}\n[1,1,', "damaged"),
        (b'"body","fit"]}\n[1,', b'"body","fit"]}\n[999,', "refuses a row of results"),
    ],
    ids=["format", "revision", "count", "table", "columns", "row", "reference"],
)
def test_a_backup_that_does_not_fit_changes_nothing(saved, target, old, new, says):
    rewrite(saved, old, new)
    with pytest.raises(InputError, match=says):
        restore(target, saved)
    assert table_names(target) == []


def test_a_failed_restore_keeps_the_empty_tables_that_were_there(saved, database):
    rewrite(saved, b'"table":"results"', b'"table":"other"')
    with pytest.raises(InputError, match="damaged"):
        restore(database, saved)
    schema.require_current(database)
    assert contents(database) == {name: [] for name in tables.metadata.tables}


def test_a_database_with_anything_in_it_is_refused(saved, database):
    with database.write() as connection:
        connection.execute(tables.webhooks.insert().values(name="x", url="y", secret="z"))
    before = contents(database)
    with pytest.raises(InputError, match="not empty: it has rows in webhooks"):
        restore(database, saved)
    assert contents(database) == before


def test_an_empty_or_newer_database_is_not_backed_up(empty_database, file):
    with pytest.raises(InputError, match="nothing to back up"):
        back_up(empty_database, file)
    schema.migrate(empty_database)
    with empty_database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Refusal, match="newer than this code"):
        back_up(empty_database, file)
    assert not list(file.parent.iterdir())


def test_a_backup_that_fails_leaves_no_file_and_replaces_none(database, file, monkeypatch):
    def disk_fills(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("app.store.archive.os.fsync", disk_fills)
    with pytest.raises(AlishanError, match="No space left"):
        back_up(database, file)
    assert not list(file.parent.iterdir())
    monkeypatch.setattr("app.store.archive.os.fsync", lambda _: file.write_text("came first"))
    with pytest.raises(InputError, match="exists already"):
        back_up(database, file)
    assert [x.read_text() for x in file.parent.iterdir()] == ["came first"]


def test_the_commands_move_an_embedded_store_into_postgres(saved, postgres, tmp_path):
    url = postgres.new_database()
    embedded = Service(tmp_path).command
    production = Service(tmp_path, {"ALISHAN_DATABASE_URL": url}).command
    for command, arguments, status, says in [
        (embedded, ["restore", str(saved)], 0, "Restored "),
        (embedded, ["backup", str(saved)], 2, "exists already"),
        (embedded, ["backup", "moving"], 0, "Backed up "),
        (production, ["restore", "moving"], 0, "Restored "),
        (production, ["restore", "moving"], 2, "not empty"),
    ]:
        done = command(*arguments)
        assert (done.returncode, says in done.stdout + done.stderr) == (status, True), done
    header, *rows = gzip.decompress((tmp_path / "moving").read_bytes()).splitlines()
    assert json.loads(header)["revision"] == schema.known_revisions()[-1]
    assert rows == gzip.decompress(saved.read_bytes()).splitlines()[1:]
