from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.problems import Refusal
from app.store.database import now, wal_is_safe
from app.store.schema import changing, migrate, require_current, upgrade
from app.store.tables import datasets, metadata, results
from tests.support.rows import contents, fill


def test_migrations_make_exactly_the_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for table in metadata.sorted_tables:
            key = sa.inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_a_store_of_the_first_revision_keeps_its_data(empty_database):
    with changing(empty_database) as connection:
        upgrade(connection, "0001")
    fill(empty_database)
    before = contents(empty_database)
    with pytest.raises(Refusal, match="at revision 0001"):
        require_current(empty_database)
    migrate(empty_database)
    after = contents(empty_database)
    assert set(after) == set(metadata.tables) > set(before)
    for name, rows in before.items():
        assert [{column: row[column] for column in rows[0]} for row in after[name]] == rows


def test_an_empty_database_is_refused_until_it_is_migrated(empty_database):
    with pytest.raises(Refusal, match="alishan migrate"):
        require_current(empty_database)
    assert migrate(empty_database) == migrate(empty_database)
    require_current(empty_database)


def test_a_database_newer_than_the_code_is_refused(database):
    with database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    for use in (migrate, require_current):
        with pytest.raises(Refusal, match="newer than this code"):
            use(database)


def test_foreign_keys_hold_and_a_failed_transaction_leaves_nothing(database):
    with pytest.raises(sa.exc.IntegrityError), database.write() as connection:
        connection.execute(datasets.insert().values(name="x", created_at=now(connection)))
        connection.execute(results.insert().values(run_id=7, format=1, body="", fit=b""))
    with database.read() as connection:
        assert connection.execute(datasets.select()).all() == []


def test_read_then_write_transactions_do_not_lose_updates(database):
    with database.write() as connection:
        connection.execute(datasets.insert().values(name="0", created_at=now(connection)))

    def count(_):
        with database.write() as connection:
            name = connection.scalar(sa.select(datasets.c.name).with_for_update())
            connection.execute(datasets.update().values(name=str(int(name) + 1)))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(count, range(30)))
    with database.read() as connection:
        assert connection.scalar(sa.select(datasets.c.name)) == "30"


def test_the_write_ahead_log_is_used_only_where_its_race_is_fixed():
    assert all(map(wal_is_safe, [(3, 51, 3), (3, 53, 0), (3, 50, 7), (3, 44, 6)]))
    assert not any(map(wal_is_safe, [(3, 40, 1), (3, 51, 2), (3, 50, 6), (3, 45, 9)]))
