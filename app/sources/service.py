"""Stores and finds sources."""

import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files

import sqlalchemy as sa

from app.addresses import without_secrets
from app.audit.trail import note
from app.sources.schemas import Source, StoredSource
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.named import find_named
from app.store.paging import Page, Paging
from app.store.tables import sources
from models.country import find_profile

READY_SET = "taiwan"


def _shown(row: sa.RowMapping) -> StoredSource:
    definition = dict(row["definition"])
    if definition["kind"] == "url":
        definition["code"] = without_secrets(definition["code"])
    return StoredSource.model_validate(
        {**definition, "pulled_at": row["pulled_at"], "error": row["error"]}
    )


def put_source(
    database: Database, source: Source, key: str | None = None
) -> tuple[StoredSource, bool]:
    """One of the same name is replaced. Returns whether there was none."""
    if source.options.country:
        find_profile(source.options.country)
    # Stored keys never expire, and some were made from requests that had no such option.
    unset = None if source.options.country else {"options": {"country"}}
    idempotency = Idempotency("sources", key, source.model_dump_json(exclude=unset).encode())
    row, named = (
        {"dataset": source.dataset, "definition": source.model_dump(mode="json")},
        sources.c.name == source.name,
    )

    def put() -> Outcome:
        note(connection, "source.save", source.name)
        if insert_if_new(connection, sources, name=source.name, **row):
            return {"created": True}
        connection.execute(sources.update().where(named).values(**row, pulled_at=None, error=None))
        return {"created": False}

    with database.write() as connection:
        outcome = idempotency.once(connection, put)
        return get_source(connection, source.name), outcome["created"]


def get_source(connection: sa.Connection, name: str) -> StoredSource:
    return _shown(find_named(connection, sources, name))


def delete_source(database: Database, name: str) -> None:
    with database.write() as connection:
        get_source(connection, name)
        connection.execute(sources.delete().where(sources.c.name == name))
        note(connection, "source.delete", name)


def list_sources(connection: sa.Connection, paging: Paging) -> Page[StoredSource]:
    return paging.fetch(connection, sa.select(sources), sources.c.id, _shown)


def has_sources(connection: sa.Connection, dataset: str) -> bool:
    own = sa.select(sources.c.id).where(sources.c.dataset == dataset).limit(1)
    return dataset == READY_SET or connection.scalar(own) is not None


def configured(database: Database, dataset: str | None) -> list[Source]:
    """In the order that they were added. A dataset with none gets the ready set of its name."""
    query = sa.select(sources.c.definition).order_by(sources.c.id)
    with database.read() as connection:
        found = connection.scalars(
            query.where(sources.c.dataset == dataset) if dataset else query
        ).all()
    if found or dataset != READY_SET:
        return [Source.model_validate(item) for item in found]
    ready = tomllib.loads(files(__package__).joinpath("taiwan.toml").read_text("utf-8"))
    made = [
        Source.model_validate({"name": f"taiwan-{x}", "dataset": dataset, **item})
        for x, item in ready.items()
    ]
    for source in made:
        put_source(database, source)
    return made


def record_pull(database: Database, pulled: Sequence[Source], errors: Mapping[str, str]) -> None:
    with database.write() as connection:
        for source in pulled:
            outcome = {"pulled_at": now(connection), "error": errors.get(source.name)}
            connection.execute(
                sources.update().where(sources.c.name == source.name).values(**outcome)
            )
