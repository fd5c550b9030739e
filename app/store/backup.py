"""Copies every table to a backup file, and back into an empty database of either kind.

The tables are taken as the database has them, and not from `app.store.tables`, because a backup
may be of any earlier revision.
"""

import base64
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from app.store import schema
from app.store.archive import (
    Section,
    check_archive,
    damaged,
    read_archive,
    require_free,
    write_archive,
)
from app.store.database import Database
from models.errors import AlishanError, InputError, listing
from models.messages import Message

BATCH_ROWS = 500
BATCH_BYTES = 4_000_000


def back_up(database: Database, path: Path) -> int:
    """Of one moment, whatever the service does meanwhile. Returns the number of rows."""
    require_free(path)
    with _snapshot(database) as connection:
        if (revision := schema.revision_of(connection)) is None:
            raise _nothing_in(database)
        sections = (_section(connection, x) for x in schema.tables_at(connection, revision))
        return write_archive(path, revision, sections)


def restore(database: Database, path: Path) -> int:
    """In one transaction, so a failure changes nothing. Returns the number of rows."""
    revision = check_archive(path)
    if revision not in schema.known_revisions():
        message = Message(
            "{path} is at revision {revision}, newer than this code. Upgrade Alishan.",
            path=path,
            revision=revision,
        )
        raise InputError("backup-too-new", message)
    with schema.changing(database) as connection:
        _drop_empty_tables(connection)
        schema.upgrade(connection, revision)
        tables = {table.name: table for table in schema.tables_at(connection, revision)}
        count = 0
        for section in read_archive(path):
            table = tables.get(section.table)
            if table is None or sorted(section.columns) != sorted(table.columns.keys()):
                raise damaged(path)
            count += _load(connection, table, section, path)
        schema.upgrade(connection)
    return count


def _nothing_in(database: Database) -> InputError:
    message = Message(
        "There is nothing to back up in {url}. Check ALISHAN_HOME and ALISHAN_DATABASE_URL.",
        url=database.url.render_as_string(),
    )
    return InputError("empty-database", message)


@contextmanager
def _snapshot(database: Database) -> Iterator[sa.Connection]:
    if not database.is_sqlite:
        with database.engine.connect() as connection:
            connection.execution_options(
                isolation_level="REPEATABLE READ", postgresql_readonly=True
            )
            yield connection
        return
    store = Path(str(database.url.database))
    if not store.exists():
        raise _nothing_in(database)
    # A reader of SQLite can keep writers waiting, so the slow work is done on a quick copy.
    with tempfile.TemporaryDirectory(".partial", ".alishan-", store.parent) as folder:
        copy = str(Path(folder) / store.name)
        try:
            with database.engine.connect() as live, closing(sqlite3.connect(copy)) as target:
                source = live.connection.driver_connection
                assert isinstance(source, sqlite3.Connection)
                target.execute("PRAGMA synchronous = OFF")
                source.backup(target)
        except sqlite3.Error as error:
            message = Message("Cannot copy {store}: {error}.", store=store, error=error)
            raise AlishanError("cannot-write", message) from None
        engine = sa.create_engine(sa.URL.create("sqlite", database=copy), poolclass=sa.NullPool)
        with engine.connect() as connection:
            yield connection


def _section(connection: sa.Connection, table: sa.Table) -> Section:
    has_files = any(isinstance(column.type, sa.LargeBinary) for column in table.columns)
    # In the order of their keys, a run comes after its base and a round after the one before.
    query = table.select().order_by(*table.primary_key)
    rows = connection.execute(query.execution_options(yield_per=4 if has_files else BATCH_ROWS))
    return Section(table.name, table.columns.keys(), ([*map(_encoded, row)] for row in rows))


def _encoded(value: object) -> object:
    if isinstance(value, datetime):
        return (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def _decoder(column: sa.Column[Any]) -> Callable[[Any], object]:
    if isinstance(column.type, sa.DateTime):
        return datetime.fromisoformat
    return base64.b64decode if isinstance(column.type, sa.LargeBinary) else lambda value: value


def _drop_empty_tables(connection: sa.Connection) -> None:
    """`alishan migrate` may have made them, at a later revision than the backup's."""
    if (revision := schema.revision_of(connection)) is None:
        return
    tables = schema.tables_at(connection, revision)
    _refuse_rows(connection, tables)
    if connection.dialect.name == "postgresql":
        # Looked at again under the lock, since a running service may have written meanwhile.
        names = map(connection.dialect.identifier_preparer.format_table, tables)
        connection.exec_driver_sql(f"LOCK TABLE {', '.join(names)}")
        _refuse_rows(connection, tables)
    for table in reversed(tables):
        table.drop(connection)
    connection.exec_driver_sql(f"DELETE FROM {schema.VERSION_TABLE}")


def _refuse_rows(connection: sa.Connection, tables: list[sa.Table]) -> None:
    if used := [x.name for x in tables if connection.scalar(sa.select(x.select().exists()))]:
        message = Message(
            "The database is not empty: it has rows in {used}. Restore into a new database, "
            "or a new ALISHAN_HOME, before the service first starts there.",
            used=listing(used),
        )
        raise InputError("database-not-empty", message)


def _load(connection: sa.Connection, table: sa.Table, section: Section, path: Path) -> int:
    count = 0
    try:
        for batch in _batches(table, section):
            connection.execute(table.insert(), batch)
            count += len(batch)
    except (sa.exc.IntegrityError, sa.exc.DataError) as error:
        reason = str(error.orig).partition("\n")[0]
        message = Message(
            "The database refuses a row of {name} in {path}: {reason}.",
            name=table.name,
            path=path,
            reason=reason,
        )
        raise InputError("bad-backup", message) from None
    except (ValueError, TypeError):
        raise damaged(path) from None
    if connection.dialect.name == "postgresql":
        # Rows that bring their own keys do not move the sequence that numbers the next.
        if (key := table.autoincrement_column) is not None:
            sequence = sa.func.pg_get_serial_sequence(table.name, key.name)
            connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(key))))
        name = connection.dialect.identifier_preparer.format_table(table)
        connection.exec_driver_sql(f"ANALYZE {name}")
    return count


def _batches(table: sa.Table, section: Section) -> Iterator[list[dict[str, object]]]:
    decoders = {name: _decoder(table.columns[name]) for name in section.columns}
    batch, size = [], 0
    for row in section.rows:
        cells = zip(section.columns, row, strict=True)
        batch.append({name: None if x is None else decoders[name](x) for name, x in cells})
        size += sum(len(x) for x in row if isinstance(x, str))
        if len(batch) == BATCH_ROWS or size > BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
