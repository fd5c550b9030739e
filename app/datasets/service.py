"""Finds vintages."""

from typing import Any

import sqlalchemy as sa

from app.datasets.schemas import (
    DatasetDetail,
    DatasetSummary,
    Vintage,
    VintageSummary,
)
from app.problems import Refusal, not_found
from app.store.paging import Page, Paging
from app.store.tables import datasets, vintages
from models.arrays import Bundle
from models.data.series import Dataset
from models.errors import InputError, suggest
from models.messages import Message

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


def _newest_first(name: str) -> sa.Select[*tuple[Any, ...]]:
    return _VINTAGES.where(datasets.c.name == name).order_by(vintages.c.number.desc())


def find_latest(connection: sa.Connection, name: str) -> sa.RowMapping | None:
    return connection.execute(_newest_first(name).limit(1)).mappings().first()


def find_vintage(connection: sa.Connection, name: str, number: int | None) -> sa.RowMapping:
    """The fields of `Vintage`, and the row's `id`. With no number, the latest."""
    query = _newest_first(name).limit(1)
    latest = find_latest(connection, name)
    if latest is None:
        known = connection.scalars(sa.select(datasets.c.name).limit(1000))
        raise not_found(
            Message("No dataset is named '{name}'. {hint}", name=name, hint=suggest(name, known))
        )
    if number is None:
        return latest
    found = connection.execute(query.where(vintages.c.number == number)).mappings().first()
    if found is None:
        raise not_found(
            Message(
                "'{name}' has no vintage {number}; its latest is {vintage}.",
                name=name,
                number=number,
                vintage=latest["vintage"],
            )
        )
    return found


def require_vintage(connection: sa.Connection, name: str, number: int | None) -> sa.RowMapping:
    """For one that a request's body names, whose absence is a fault of that body."""
    try:
        return find_vintage(connection, name, number)
    except Refusal as error:
        raise InputError("unknown-dataset", error.message, "dataset") from None


def _field(connection: sa.Connection, vintage_id: int, name: str) -> Any:
    query = sa.select(vintages.c[name]).where(vintages.c.id == vintage_id)
    return connection.execute(query).scalar_one()


def load_data(connection: sa.Connection, vintage_id: int) -> Dataset:
    return Dataset.from_bundle(Bundle.from_bytes(_field(connection, vintage_id, "series")))


def load_earlier(connection: sa.Connection, name: str, number: int) -> list[Dataset]:
    """The vintages before this one, oldest first."""
    rows = connection.execute(_newest_first(name).where(vintages.c.number < number)).all()
    return [load_data(connection, row.id) for row in reversed(rows)]


def load_summary(connection: sa.Connection, vintage_id: int) -> dict[str, Any]:
    return dict(_field(connection, vintage_id, "summary"))


def load_file(connection: sa.Connection, vintage_id: int) -> bytes:
    return bytes(_field(connection, vintage_id, "content"))


def summary_of(connection: sa.Connection, name: str, number: int | None) -> VintageSummary:
    row = find_vintage(connection, name, number)
    return VintageSummary(**row, **load_summary(connection, row["id"]))


def list_datasets(connection: sa.Connection, paging: Paging) -> Page[DatasetSummary]:
    return paging.fetch(connection, _DATASETS, datasets.c.id, DatasetSummary.model_validate)


def describe_dataset(connection: sa.Connection, name: str) -> DatasetDetail:
    columns = summary_of(connection, name, None).columns
    dataset = connection.execute(_DATASETS.where(datasets.c.name == name)).mappings().one()
    rows = connection.execute(_newest_first(name)).mappings()
    return DatasetDetail(**dataset, vintages=[Vintage(**row) for row in rows], columns=columns)
