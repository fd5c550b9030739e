"""Jumps that users have confirmed as real. They belong to a dataset, and hold in every vintage."""

import uuid
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field, field_validator

from app.audit.trail import actor, note
from app.datasets.jumps import jump_at
from app.datasets.schemas import MAX_VINTAGE
from app.datasets.service import find_vintage, load_data, lock_dataset
from app.problems import not_found
from app.store.database import Database, now
from app.store.idempotency import Idempotency, Outcome
from app.store.paging import Page, Paging
from app.store.tables import confirmations, datasets
from models.messages import Message
from models.specs import Strict


class ConfirmationRequest(Strict):
    column: str = Field(min_length=1, max_length=200, examples=["cpi"])
    period: str = Field(description="As in the check's `place`.", examples=["2026Q3"])
    reason: str = Field(max_length=2000, examples=["Electricity prices rose."])
    vintage: int | None = Field(
        None, ge=1, le=MAX_VINTAGE, description="The one in which it was seen. Default: the latest."
    )

    @field_validator("reason")
    @classmethod
    def _not_blank(cls, reason: str) -> str:
        if not reason.strip():
            raise ValueError("Say why the jump is real")
        return reason


class Confirmation(BaseModel):
    id: str
    column: str
    period: str
    value: float = Field(description="In that period, when the jump was confirmed.")
    value_before: float | None = Field(description="The last value before it, if there was one.")
    reason: str
    author: str = Field(description="A key's name, or what acted without one.")
    at: datetime


def _of_dataset(name: str) -> sa.Select[*tuple[Any, ...]]:
    shown = sa.select(
        confirmations.c.public_id.label("id"),
        confirmations.c.column_name.label("column"),
        *confirmations.c["period", "value", "value_before", "reason", "author", "at"],
    )
    return shown.join_from(confirmations, datasets).where(datasets.c.name == name)


def _find(
    connection: sa.Connection, name: str, *conditions: sa.ColumnElement[bool]
) -> Confirmation | None:
    row = connection.execute(_of_dataset(name).where(*conditions)).mappings().first()
    return Confirmation(**row) if row else None


def _audit(connection: sa.Connection, action: str, name: str, made: Confirmation) -> None:
    note(connection, f"confirmation.{action}", f"{name}/{made.column}/{made.period}")


def confirm(
    database: Database, name: str, request: ConfirmationRequest, key: str | None = None
) -> tuple[Confirmation, bool]:
    """The confirmation, and whether it is new.

    A repeat leaves the first author and reason as they are, unless the values have changed since.
    """

    def save() -> Outcome:
        # Under the lock, two people's confirmations, and an upload beside them, go in turn.
        dataset_id = lock_dataset(connection, name)
        data = load_data(connection, find_vintage(connection, name, request.vintage)["id"])
        period, before, value = jump_at(data, request.column, request.period)
        place = confirmations.c.column_name == request.column, confirmations.c.period == str(period)
        earlier = _find(connection, name, *place)
        if earlier and (earlier.value_before, earlier.value) == (before, value):
            return {"confirmation": earlier.model_dump(mode="json"), "created": False}
        made = Confirmation(
            id=earlier.id if earlier else uuid.uuid4().hex,
            column=request.column,
            period=str(period),
            value=value,
            value_before=before,
            reason=request.reason,
            author=actor(),
            at=now(connection),
        )
        row = made.model_dump(exclude={"id", "column"})
        if earlier:
            write: sa.Update | sa.Insert = confirmations.update().where(
                confirmations.c.public_id == made.id
            )
        else:
            write = confirmations.insert()
            row |= {"public_id": made.id, "dataset_id": dataset_id, "column_name": made.column}
        connection.execute(write.values(row))
        _audit(connection, "save", name, made)
        return {"confirmation": made.model_dump(mode="json"), "created": not earlier}

    idempotency = Idempotency(
        f"datasets/{name}/confirmations", key, request.model_dump_json().encode()
    )
    with database.write() as connection:
        outcome = idempotency.once(connection, save)
    return Confirmation(**outcome["confirmation"]), outcome["created"]


def list_confirmations(connection: sa.Connection, name: str, paging: Paging) -> Page[Confirmation]:
    find_vintage(connection, name, None)
    return paging.fetch(
        connection, _of_dataset(name), confirmations.c.id, Confirmation.model_validate
    )


def delete_confirmation(database: Database, name: str, public_id: str) -> None:
    with database.write() as connection:
        lock_dataset(connection, name)
        wanted = confirmations.c.public_id == public_id
        found = _find(connection, name, wanted) if public_id.isprintable() else None
        if found is None:
            message = Message(
                "'{name}' has no confirmation with the id {id!r}.", name=name, id=public_id[:64]
            )
            raise not_found(message)
        connection.execute(confirmations.delete().where(wanted))
        _audit(connection, "delete", name, found)
