"""`Idempotency-Key`: a request that is sent again gets what the first one made."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.store.database import insert_if_new, now
from app.store.tables import idempotency_keys as keys
from models.errors import InputError
from models.messages import Message

Outcome = dict[str, Any]


@dataclass(frozen=True)
class Idempotency:
    scope: str
    key: str | None
    request: bytes

    def recall(self, connection: sa.Connection) -> Outcome | None:
        if self.key is None:
            return None
        row = connection.execute(sa.select(keys).where(self._mine)).first()
        if row is not None and row.fingerprint != self._fingerprint:
            message = Message(
                "This key was used for a different request. Use a new key for a new request."
            )
            raise InputError("idempotency-key-reused", message, "Idempotency-Key")
        return None if row is None else dict(row.outcome)

    def once(self, connection: sa.Connection, create: Callable[[], Outcome]) -> Outcome:
        """The key is taken in the transaction that creates, so both are stored or neither is."""
        if self.key is None:
            return create()
        row = {"scope": self.scope, "key": self.key, "fingerprint": self._fingerprint}
        if not insert_if_new(connection, keys, **row, created_at=now(connection)):
            earlier = self.recall(connection)
            assert earlier is not None
            return earlier
        outcome = create()
        connection.execute(keys.update().where(self._mine).values(outcome=outcome))
        return outcome

    @property
    def _mine(self) -> sa.ColumnElement[bool]:
        return (keys.c.scope == self.scope) & (keys.c.key == self.key)

    @property
    def _fingerprint(self) -> str:
        return hashlib.sha256(self.request).hexdigest()
