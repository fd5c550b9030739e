"""Makes, finds and revokes keys. A revoked key's row stays, so access never falls open again."""

import hashlib
import secrets

import sqlalchemy as sa

from app.access.schemas import Caller, Key, KeyRequest, NewKey, Role
from app.audit.trail import note
from app.problems import Refusal, not_found
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.paging import Page, Paging
from app.store.tables import api_keys
from models.messages import Message

PREFIX = "alishan_"
_LIVE = api_keys.c.revoked_at.is_(None)
_HOLDER = sa.select(*api_keys.c["name", "role"]).where(
    api_keys.c.sha256 == sa.bindparam("digest"), _LIVE
)


def _digest(key: str) -> str:
    """A key has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(key.encode()).hexdigest()


def create_key(database: Database, request: KeyRequest, repeat_key: str | None = None) -> NewKey:
    made: list[str] = []

    def create() -> Outcome:
        made.append(PREFIX + secrets.token_urlsafe(32))
        row = {"name": request.name, "role": request.role, "sha256": _digest(made[0])}
        if not insert_if_new(connection, api_keys, **row, created_at=now(connection)):
            message = Message(
                "A key is, or was, named '{name}'. Choose another name.", name=request.name
            )
            raise Refusal(409, "name-taken", message)
        note(connection, "key.create", request.name)
        return {}

    with database.write() as connection:
        Idempotency("keys", repeat_key, request.model_dump_json().encode()).once(connection, create)
        return NewKey(**dict(_get(connection, request.name)), key=made[0] if made else None)


def _get(connection: sa.Connection, name: str) -> Key:
    row = connection.execute(sa.select(api_keys).where(api_keys.c.name == name)).mappings().first()
    if row is None:
        raise not_found(Message("No key is named '{name}'.", name=name))
    return Key.model_validate(row)


def revoke_key(database: Database, name: str) -> None:
    with database.write() as connection:
        _get(connection, name)
        update = api_keys.update().where(api_keys.c.name == name, _LIVE)
        if connection.execute(update.values(revoked_at=now(connection))).rowcount:
            note(connection, "key.revoke", name)


def list_keys(connection: sa.Connection, paging: Paging) -> Page[Key]:
    return paging.fetch(connection, sa.select(api_keys), api_keys.c.id, Key.model_validate)


def any_key(connection: sa.Connection) -> bool:
    return connection.scalar(sa.select(api_keys.c.id).limit(1)) is not None


def holder_of(connection: sa.Connection, key: str) -> Caller | None:
    row = connection.execute(_HOLDER, {"digest": _digest(key)}).first()
    return Caller(name=row.name, role=Role(row.role), has_key=True) if row else None
