"""Rows that an admin saves under a name: sources, schedules and webhooks."""

import sqlalchemy as sa

from app.problems import not_found
from models.messages import Message


def find_named(
    connection: sa.Connection, table: sa.Table, name: str, lock: bool = False
) -> sa.RowMapping:
    query = sa.select(table).where(table.c.name == name)
    if row := connection.execute(query.with_for_update() if lock else query).mappings().first():
        return row
    raise not_found(
        Message("No {value} is named '{name}'.", value=table.name.removesuffix("s"), name=name)
    )
