"""Stores and finds model texts. Built-in ones are stored too, so that runs can name a version."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from app.audit.trail import note
from app.library.schemas import ModelDetail, ModelSummary, ModelUpload
from app.problems import Refusal, not_found
from app.store.database import Database, insert_if_new, now
from app.store.idempotency import Idempotency, Outcome
from app.store.paging import Page, Paging
from app.store.tables import model_texts as texts
from models.engine import ModelText
from models.errors import InputError, listing, suggest
from models.messages import Message
from models.registry import ENGINES, engine_of_run, find_engine
from models.specs import parse_spec

_SUMMARY = sa.select(*texts.c["name", "version", "engine", "built_in", "sha256", "created_at"])


def _built_in() -> dict[str, tuple[str, str]]:
    return {
        name: (engine.library.engine, text)
        for engine in ENGINES.values()
        if engine.library
        for name, text in engine.library.built_in.items()
    }


def store_built_in(database: Database) -> None:
    """Gives each built-in text a version, the first time that this release's text is seen."""
    with database.read() as connection:
        stored = set(connection.scalars(sa.select(texts.c.sha256).where(texts.c.built_in)))
    for name, (engine, text) in _built_in().items():
        if ModelText(name, text).sha256 not in stored:
            with database.write() as connection:
                _append(connection, name, engine, text, built_in=True)


def add_model(database: Database, upload: ModelUpload, key: str | None) -> tuple[ModelDetail, bool]:
    """The version, and whether it is new: the latest one's text, sent again, makes no other."""
    library = find_engine(upload.engine).library
    if library is None:
        takers = listing(name for name, engine in ENGINES.items() if engine.library)
        message = Message("Only {takers} take a model's text.", takers=takers)
        raise InputError("bad-model", message, "engine")
    if upload.name in _built_in():
        message = Message("A built-in model has this name. Choose another.")
        raise InputError("bad-model", message, "name")
    library.describe(upload.text)
    idempotency = Idempotency("models", key, upload.model_dump_json().encode())
    with database.write() as connection:
        outcome = idempotency.once(
            connection, lambda: _append(connection, upload.name, library.engine, upload.text, False)
        )
    with database.read() as connection:
        return describe_model(connection, upload.name, outcome["version"]), outcome["created"]


def _append(
    connection: sa.Connection, name: str, engine: str, text: str, built_in: bool
) -> Outcome:
    row = {"name": name, "engine": engine, "text": text, "sha256": ModelText(name, text).sha256}
    # Of two writers that want one number, the second finds it taken and looks again.
    while True:
        latest = _find(connection, name, None)
        if latest and latest["engine"] != engine:
            message = Message(
                "'{name}' is a model for {engine}.", name=name, engine=latest["engine"]
            )
            raise InputError("bad-model", message, "name")
        if latest and latest["sha256"] == row["sha256"]:
            return {"version": latest["version"], "created": False}
        version = latest["version"] + 1 if latest else 1
        if insert_if_new(
            connection, texts, **row, version=version, built_in=built_in, created_at=now(connection)
        ):
            if not built_in:
                note(connection, "model.upload", f"{name}/{version}")
            return {"version": version, "created": True}


def _find(connection: sa.Connection, name: str, version: int | None) -> sa.RowMapping | None:
    query = sa.select(texts).where(texts.c.name == name).order_by(texts.c.version.desc())
    query = query.where(texts.c.version == version) if version else query
    return connection.execute(query.limit(1)).mappings().first()


def _require(connection: sa.Connection, name: str, version: int | None) -> sa.RowMapping:
    if found := _find(connection, name, version):
        return found
    if latest := _find(connection, name, None):
        message = Message(
            "'{name}' has no version {version}; its latest is {latest}.",
            name=name,
            version=version,
            latest=latest["version"],
        )
        raise not_found(message)
    known = connection.scalars(sa.select(texts.c.name).distinct().limit(1000))
    message = Message("No model is named '{name}'. {hint}", name=name, hint=suggest(name, known))
    raise not_found(message)


def model_for(
    connection: sa.Connection, engine_name: str, spec: Mapping[str, Any]
) -> ModelText | None:
    """The stored text that a spec names, if its engine takes one."""
    engine = engine_of_run(engine_name)
    if engine.library is None:
        return None
    named = parse_spec(engine.spec, dict(spec))
    try:
        row = _require(connection, named.model, named.model_version)
    except Refusal as error:
        raise InputError("unknown-model", error.message, "model") from None
    if row["engine"] != engine.library.engine:
        message = Message("This is a model for {engine}.", engine=row["engine"])
        raise InputError("unknown-model", message, "model")
    return ModelText(row["name"], row["text"], row["version"])


def describe_model(connection: sa.Connection, name: str, version: int | None) -> ModelDetail:
    row, latest = _require(connection, name, version), _require(connection, name, None)
    library = find_engine(row["engine"]).library
    assert library is not None
    variables = library.describe(row["text"])
    return ModelDetail.model_validate({**row, "latest": latest["version"], "variables": variables})


def list_models(connection: sa.Connection, paging: Paging) -> Page[ModelSummary]:
    """The latest version of each."""
    other = texts.alias()
    newer = sa.exists().where(other.c.name == texts.c.name, other.c.version > texts.c.version)
    return paging.fetch(connection, _SUMMARY.where(~newer), texts.c.id, ModelSummary.model_validate)
