"""Awkward values in every column of every table, at whichever revision a database is."""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from app.store import schema

MOMENT = datetime(2001, 2, 3, 20, 5, 6, 789012, tzinfo=UTC)


def _tables(connection):
    return schema.tables_at(connection, schema.revision_of(connection))


def fill(database, first=1, count=3, numbered=True, blob=bytes(range(256)), only_blob=None):
    """Unless `numbered`, the database chooses the ids. The last row has all the nulls it can."""

    def value(column, n):
        if column.nullable and n == first + count - 1:
            return None
        for key in column.foreign_keys:
            parents = made[key.column.table.name]
            if key.column.table is column.table:
                return parents[-1][key.column.name] if parents else None
            return parents[n - first][key.column.name]
        return {
            int: n,
            float: n / 3,
            bool: n % 2 == 0,
            str: f'{column.name} {n}: 臺灣 "😀"\\\r\n\u2028',
            bytes: blob if only_blob in (None, column.name) else b"",
            datetime: MOMENT + timedelta(n),
        }[column.type.python_type]

    made = {}
    with database.write() as connection:
        for table in _tables(connection):
            made[table.name] = []
            for n in range(first, first + count):
                row = {x.name: value(x, n) for x in table.columns if numbered or x.name != "id"}
                keys = connection.execute(table.insert(), row).inserted_primary_key
                made[table.name].append(row | keys._asdict())


def contents(database):
    def plain(value):
        is_naive = isinstance(value, datetime) and value.tzinfo is None
        return value.replace(tzinfo=UTC) if is_naive else value

    with database.read() as connection:
        return {
            table.name: [
                {name: plain(value) for name, value in row.items()}
                for row in connection.execute(
                    sa.select(table).order_by(*table.primary_key)
                ).mappings()
            ]
            for table in _tables(connection)
        }
