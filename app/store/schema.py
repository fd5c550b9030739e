"""Brings a database up to this version's schema, or says why it cannot be used."""

from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.problems import Refusal
from app.store.database import Database

_MIGRATION_LOCK = 0x416C6973


def alembic_config(connection: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def migrate(database: Database) -> str:
    """All in one transaction, and one process at a time. Returns the revision reached."""
    with database.write() as connection:
        if not database.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        _, head = _revisions(connection)
        command.upgrade(alembic_config(connection), head)
    return head


def require_current(database: Database) -> None:
    with database.read() as connection:
        current, head = _revisions(connection)
    if current != head:
        state = f"at revision {current}" if current else "empty"
        message = f"The database is {state}, and this version needs {head}. Run `alishan migrate`."
        raise Refusal(503, "schema-outdated", message)


def _revisions(connection: sa.Connection) -> tuple[str | None, str]:
    known = [s.revision for s in ScriptDirectory.from_config(alembic_config()).walk_revisions()]
    current = MigrationContext.configure(connection).get_current_revision()
    if current is not None and current not in known:
        message = f"The database is at revision {current}, newer than this code. Upgrade Alishan."
        raise Refusal(503, "schema-too-new", message)
    return current, known[0]
