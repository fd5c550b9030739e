"""Brings a database up to this version's schema, or says why it cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.problems import Refusal
from app.store.database import Database
from models.messages import Message

VERSION_TABLE = "alembic_version"
_MIGRATION_LOCK = 0x416C6973


def alembic_config(connection: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def migrate(database: Database) -> str:
    """Returns the revision reached."""
    with changing(database) as connection:
        return upgrade(connection)


@contextmanager
def changing(database: Database) -> Iterator[sa.Connection]:
    """A transaction in which to change the schema, for one process at a time."""
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        yield connection


def upgrade(connection: sa.Connection, revision: str | None = None) -> str:
    """To the latest revision, unless another is given."""
    revision = revision or known_revisions()[-1]
    if revision_of(connection) != revision:
        command.upgrade(alembic_config(connection), revision)
    return revision


def require_current(database: Database) -> None:
    with database.read() as connection:
        current, head = revision_of(connection), known_revisions()[-1]
    if current != head:
        state = Message("at revision {revision}", revision=current) if current else Message("empty")
        message = Message(
            "The database is {state}, and this version needs {head}. Run `alishan migrate`.",
            state=state,
            head=head,
        )
        raise Refusal(503, "schema-outdated", message)


@cache
def known_revisions() -> tuple[str, ...]:
    """Oldest first."""
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    return tuple(script.revision for script in scripts)[::-1]


def revision_of(connection: sa.Connection) -> str | None:
    """None for an empty database. One that is newer than the code is refused."""
    current = MigrationContext.configure(connection).get_current_revision()
    if current is not None and current not in known_revisions():
        message = Message(
            "The database is at revision {current}, newer than this code. Upgrade Alishan.",
            current=current,
        )
        raise Refusal(503, "schema-too-new", message)
    return current


def tables_at(connection: sa.Connection, revision: str) -> list[sa.Table]:
    """Alishan's tables in a database of that revision, each after those that it refers to."""
    found = sa.MetaData()
    found.reflect(connection, only=_names_at(revision))
    return found.sorted_tables


@cache
def _names_at(revision: str) -> tuple[str, ...]:
    """A database may hold other people's tables too, so the migrations say which are ours."""
    with sa.create_engine("sqlite://", poolclass=sa.NullPool).begin() as scratch:
        upgrade(scratch, revision)
        return tuple(x for x in sa.inspect(scratch).get_table_names() if x != VERSION_TABLE)
