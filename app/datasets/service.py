"""Stores and finds vintages. Nothing here updates or deletes one."""

from typing import Any

import sqlalchemy as sa

from app.datasets.reading import read_dataset
from app.datasets.schemas import (
    DatasetDetail,
    DatasetSummary,
    Vintage,
    VintageSummary,
    columns_of,
)
from app.problems import not_found
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.paging import Page, Paging
from app.store.tables import datasets, vintages
from models.arrays import Bundle
from models.data.series import Dataset
from models.errors import suggest

_VINTAGES = sa.select(
    datasets.c.name.label("dataset"),
    vintages.c.number.label("vintage"),
    *vintages.c["id", "created_at", "filename", "size", "sha256", "simulated"],
).join_from(vintages, datasets)

_earlier = vintages.alias()
_LATEST = sa.select(sa.func.max(_earlier.c.number)).where(_earlier.c.dataset_id == datasets.c.id)
_DATASETS = (
    sa.select(
        *datasets.c["name", "created_at"], vintages.c.number.label("latest"), vintages.c.simulated
    )
    .join_from(datasets, vintages)
    .where(vintages.c.number == _LATEST.scalar_subquery())
)


def add_vintage(
    database: Database, name: str, filename: str, content: bytes, key: str | None = None
) -> tuple[VintageSummary, bool]:
    """The vintage, and whether it is new: the latest one's bytes, sent again, make no other."""
    data = read_dataset(content)
    row = {
        "filename": "".join(filter(str.isprintable, filename))[-200:],
        "size": len(content),
        "sha256": data.sha256,
        "simulated": data.simulated,
        "summary": {
            "columns": [column.model_dump() for column in columns_of(data)],
            "notes": data.notes,
        },
        "series": data.to_bundle().to_bytes(),
        "content": content,
    }
    with database.write() as connection:
        idempotency = Idempotency(f"datasets/{name}/vintages", key, content)
        outcome = idempotency.once(connection, lambda: _append(connection, name, row))
        return _summary(connection, name, outcome["vintage"]), outcome["created"]


def _append(connection: sa.Connection, name: str, row: dict[str, Any]) -> Outcome:
    insert_if_new(connection, datasets, name=name, created_at=now(connection))
    # The lock makes simultaneous uploads take their numbers in turn.
    locked = sa.select(datasets.c.id).where(datasets.c.name == name).with_for_update()
    dataset_id = connection.execute(locked).scalar_one()
    latest = connection.execute(_newest_first(name).limit(1)).first()
    if latest and latest.sha256 == row["sha256"]:
        return {"vintage": latest.vintage, "created": False}
    number = latest.vintage + 1 if latest else 1
    connection.execute(
        vintages.insert().values(
            dataset_id=dataset_id, number=number, created_at=now(connection), **row
        )
    )
    return {"vintage": number, "created": True}


def _newest_first(name: str) -> sa.Select[*tuple[Any, ...]]:
    return _VINTAGES.where(datasets.c.name == name).order_by(vintages.c.number.desc())


def find_vintage(connection: sa.Connection, name: str, number: int | None) -> sa.RowMapping:
    """The fields of `Vintage`, and the row's `id`. With no number, the latest."""
    query = _newest_first(name).limit(1)
    latest = connection.execute(query).mappings().first()
    if latest is None:
        known = connection.scalars(sa.select(datasets.c.name).limit(1000))
        raise not_found(f"No dataset is named '{name}'. {suggest(name, known)}")
    if number is None:
        return latest
    found = connection.execute(query.where(vintages.c.number == number)).mappings().first()
    if found is None:
        raise not_found(f"'{name}' has no vintage {number}; its latest is {latest['vintage']}.")
    return found


def _field(connection: sa.Connection, vintage_id: int, name: str) -> Any:
    query = sa.select(vintages.c[name]).where(vintages.c.id == vintage_id)
    return connection.execute(query).scalar_one()


def load_data(connection: sa.Connection, vintage_id: int) -> Dataset:
    return Dataset.from_bundle(Bundle.from_bytes(_field(connection, vintage_id, "series")))


def load_earlier(connection: sa.Connection, name: str, number: int) -> list[Dataset]:
    """The vintages before this one, oldest first."""
    rows = connection.execute(_newest_first(name).where(vintages.c.number < number)).all()
    return [load_data(connection, row.id) for row in reversed(rows)]


def load_file(connection: sa.Connection, vintage_id: int) -> bytes:
    return bytes(_field(connection, vintage_id, "content"))


def _summary(connection: sa.Connection, name: str, number: int | None) -> VintageSummary:
    row = find_vintage(connection, name, number)
    return VintageSummary(**row, **_field(connection, row["id"], "summary"))


def list_datasets(connection: sa.Connection, paging: Paging) -> Page[DatasetSummary]:
    return paging.fetch(connection, _DATASETS, datasets.c.id, DatasetSummary.model_validate)


def describe_dataset(connection: sa.Connection, name: str) -> DatasetDetail:
    columns = _summary(connection, name, None).columns
    dataset = connection.execute(_DATASETS.where(datasets.c.name == name)).mappings().one()
    rows = connection.execute(_newest_first(name)).mappings()
    return DatasetDetail(**dataset, vintages=[Vintage(**row) for row in rows], columns=columns)
