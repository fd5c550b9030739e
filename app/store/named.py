"""Rows that an admin saves under a name: sources, schedules and webhooks."""

import sqlalchemy as sa

from app.problems import not_found
from models.messages import Message

_NOT_FOUND = {
    "sources": "No source is named '{name}'.",
    "schedules": "No schedule is named '{name}'.",
    "webhooks": "No webhook is named '{name}'.",
}


def find_named(
    connection: sa.Connection, table: sa.Table, name: str, lock: bool = False
) -> sa.RowMapping:
    query = sa.select(table).where(table.c.name == name)
    if row := connection.execute(query.with_for_update() if lock else query).mappings().first():
        return row
    raise not_found(Message(_NOT_FOUND[table.name], name=name))
