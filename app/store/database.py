"""Connections to Postgres or SQLite, made to behave alike."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.settings import Settings
from models.errors import InputError
from models.messages import Message

FRESH_SECONDS = 0.05
Row = sa.Row[*tuple[Any, ...]]


class Database:
    """Errors hide their statements' parameters, or a log could quote an unpublished forecast."""

    def __init__(self, settings: Settings) -> None:
        self.url = _url(settings)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            self.engine = sa.create_engine(
                self.url, connect_args={"timeout": 30}, max_overflow=-1, hide_parameters=True
            )
            sa.event.listen(self.engine, "connect", _prepare_sqlite)
            self._reader = self.engine
        else:
            self.engine = _postgres(self.url)
            # Reads have a pool of their own, so they never wait behind writes that wait for a lock.
            self._reader = _postgres(self.url, isolation_level="AUTOCOMMIT", pool_size=16)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """No transaction: each statement sees what has been committed by then."""
        with self._reader.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction. SQLite takes its write lock at once, which stands in for row locks."""
        with self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A process that freezes here would otherwise hold its locks for good.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '30s'")
            yield connection

    def close(self) -> None:
        self.engine.dispose()
        self._reader.dispose()


def _postgres(url: sa.URL, **options: Any) -> sa.Engine:
    """Only a connection that has lain idle is tested. Testing each would double a read's trips."""
    # Keepalives end a connection that the network has dropped in silence, within a minute or so.
    network = {"connect_timeout": 5, "keepalives_idle": 30, "keepalives_interval": 5}
    engine = sa.create_engine(url, connect_args=network, hide_parameters=True, **options)

    def returned(_: Any, record: Any) -> None:
        record.info["returned"] = time.monotonic()

    def taken(connection: Any, record: Any, _: Any) -> None:
        if time.monotonic() - record.info.get("returned", math.inf) > FRESH_SECONDS:
            try:
                engine.dialect.do_ping(connection)
            except engine.dialect.loaded_dbapi.Error as error:
                raise sa.exc.InvalidatePoolError from error

    sa.event.listen(engine, "checkin", returned)
    sa.event.listen(engine, "checkout", taken)
    return engine


def now(connection: sa.Connection) -> datetime:
    """By the database's clock, so that workers on other machines agree about leases."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    moment: datetime = connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()
    return moment.astimezone(UTC)


def insert_if_new(connection: sa.Connection, table: sa.Table, **values: Any) -> bool:
    """False if a row with the same key exists. It waits for a transaction that is adding one."""
    dialect = sqlite if connection.dialect.name == "sqlite" else postgresql
    insert = dialect.insert(table).values(values).on_conflict_do_nothing()
    return connection.execute(insert.returning(*table.primary_key)).first() is not None


def wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Older releases can corrupt a write-ahead log that several processes checkpoint."""
    backports = {(3, 44): 6, (3, 50): 7}
    return version >= (3, 51, 3) or version[2] >= backports.get(version[:2], 10**6)


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA foreign_keys = ON")
    if wal_is_safe(sqlite3.sqlite_version_info):
        connection.execute("PRAGMA journal_mode = WAL")


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        home = settings.home.expanduser().absolute()
        try:
            home.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            message = Message(
                "Cannot make the folder {home}: {reason}.", home=home, reason=error.strerror
            )
            raise InputError("bad-setting", message, "ALISHAN_HOME") from None
        return sa.URL.create("sqlite", database=str(home / "alishan.sqlite"))
    try:
        url = sa.make_url(settings.database_url.get_secret_value())
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.get_backend_name() not in ("postgres", "postgresql"):
        message = Message(
            "Write it as postgresql://USER:PASSWORD@HOST/DATABASE, or leave it out to use SQLite."
        )
        raise InputError("bad-setting", message, "ALISHAN_DATABASE_URL")
    return url.set(drivername="postgresql+psycopg")
