"""The tables as the code sees them. Only the migrations create them."""

import json
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC. SQLite drops offsets, and Postgres answers in the session's zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Document(sa.TypeDecorator[Any]):
    """JSON kept as text. JSONB would reorder keys, and a VAR's variables are ordered keys."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str | None:
        return None if value is None else json.dumps(value, allow_nan=False)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Any:
        return None if value is None else json.loads(value)


# SQLite numbers rows itself only for a plain INTEGER key.
Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("created_at", Moment, nullable=False),
)

vintages = sa.Table(
    "vintages",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("dataset_id", sa.ForeignKey("datasets.id"), nullable=False),
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("filename", sa.Text, nullable=False),
    sa.Column("size", sa.BigInteger, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("summary", Document, nullable=False),
    # The series as they were read, so that a later change to the reader cannot alter a vintage.
    sa.Column("series", sa.LargeBinary, nullable=False),
    sa.Column("content", sa.LargeBinary, nullable=False),
    sa.UniqueConstraint("dataset_id", "number"),
)

confirmations = sa.Table(
    "confirmations",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    # SQLite reuses a deleted row's number, so a DELETE that was sent twice could remove another.
    sa.Column("public_id", sa.Text, nullable=False, unique=True),
    sa.Column("dataset_id", sa.ForeignKey("datasets.id"), nullable=False),
    sa.Column("column_name", sa.Text, nullable=False),
    sa.Column("period", sa.Text, nullable=False),
    sa.Column("value", sa.Double, nullable=False),
    # Null if the period is the column's first.
    sa.Column("value_before", sa.Double),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("author", sa.Text, nullable=False),
    sa.Column("at", Moment, nullable=False),
    sa.UniqueConstraint("dataset_id", "column_name", "period"),
)

sources = sa.Table(
    "sources",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("dataset", sa.Text, nullable=False),
    sa.Column("definition", Document, nullable=False),
    sa.Column("pulled_at", Moment),
    sa.Column("error", sa.Text),
)

model_texts = sa.Table(
    "model_texts",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("engine", sa.Text, nullable=False),
    sa.Column("built_in", sa.Boolean, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("created_at", Moment, nullable=False),
    sa.UniqueConstraint("name", "version"),
)

runs = sa.Table(
    "runs",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("public_id", sa.Text, nullable=False, unique=True),
    sa.Column("engine", sa.Text, nullable=False),
    sa.Column("vintage_id", sa.ForeignKey("vintages.id"), nullable=False),
    # The run whose estimates this one uses, by its public id.
    sa.Column("base", sa.ForeignKey("runs.public_id")),
    sa.Column("scenario_of", sa.ForeignKey("runs.public_id")),
    sa.Column("name", sa.Text),
    sa.Column("submitted_by", sa.Text),
    # What clients see as `given_spec`. Null for a run that was stored before revision 0004.
    sa.Column("sent_spec", Document),
    # What a worker prepares: the spec as sent, with what its base and its candidates' models fix.
    sa.Column("given_spec", Document, nullable=False),
    sa.Column("spec", Document, nullable=False),
    sa.Column("queue", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("error", Document),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("started_at", Moment),
    sa.Column("finished_at", Moment),
    sa.Index(None, "status", "id"),
    sa.Index(None, "engine", "id"),
    sa.Index(None, "vintage_id", "id"),
    sa.Index(None, "scenario_of", "id"),
)

tasks = sa.Table(
    "tasks",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("run_id", sa.ForeignKey("runs.id"), nullable=False),
    sa.Column("stage", sa.Integer, nullable=False),
    sa.Column("part", sa.Integer, nullable=False),
    sa.Column("share", sa.Double, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    # Counts claims. A worker's writes hold only while this is still the number that it was given.
    sa.Column("attempt", sa.Integer, nullable=False),
    sa.Column("losses", sa.Integer, nullable=False),
    sa.Column("worker", sa.Text),
    # When the sweeper should act: a running task's lease ends, or a queued one is published again.
    sa.Column("due_at", Moment, nullable=False),
    # That its latest attempt has taken so far.
    sa.Column("seconds", sa.Double),
    sa.Column("output", sa.LargeBinary),
    sa.UniqueConstraint("run_id", "stage", "part"),
    sa.Index(None, "status", "due_at"),
)

results = sa.Table(
    "results",
    metadata,
    sa.Column("run_id", sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("format", sa.Integer, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
    sa.Column("fit", sa.LargeBinary, nullable=False),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("run_id", sa.ForeignKey("runs.id"), primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("at", Moment, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
)

idempotency_keys = sa.Table(
    "idempotency_keys",
    metadata,
    sa.Column("scope", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("outcome", Document),
    sa.Column("created_at", Moment, nullable=False),
)

rounds = sa.Table(
    "rounds",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("public_id", sa.Text, nullable=False, unique=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("vintage_id", sa.ForeignKey("vintages.id"), nullable=False),
    sa.Column("previous", sa.ForeignKey("rounds.public_id")),
    sa.Column("schedule", sa.Text),
    sa.Column("notes", Document, nullable=False),
    sa.Column("status", sa.Text, nullable=False, index=True),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("finished_at", Moment),
    sa.Column("published_at", Moment, index=True),
    # As they were published, so that no later version of the code can change them.
    sa.Column("headlines", sa.Text),
)

steps = sa.Table(
    "steps",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("round_id", sa.ForeignKey("rounds.id"), nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("definition", Document, nullable=False),
    sa.Column("run", sa.ForeignKey("runs.public_id"), index=True),
    # Why it has no run, and will get none.
    sa.Column("error", Document),
    sa.UniqueConstraint("round_id", "name"),
)

schedules = sa.Table(
    "schedules",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("definition", Document, nullable=False),
    # The first due time, and the last vintage, that it has not and has fired for.
    sa.Column("due_at", Moment),
    sa.Column("last_vintage", sa.Integer, nullable=False),
)

firings = sa.Table(
    "firings",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("schedule_id", sa.ForeignKey("schedules.id"), nullable=False),
    sa.Column("due_at", Moment),
    sa.Column("vintage", sa.Integer),
    sa.Column("created_at", Moment, nullable=False),
    # A scheduler may take it after this time. Null once it is done.
    sa.Column("held_until", Moment, index=True),
    sa.Column("round", sa.ForeignKey("rounds.public_id")),
    sa.Column("error", sa.Text),
    sa.UniqueConstraint("schedule_id", "due_at"),
    sa.UniqueConstraint("schedule_id", "vintage"),
)

webhooks = sa.Table(
    "webhooks",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("secret", sa.Text, nullable=False),
)

deliveries = sa.Table(
    "deliveries",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("webhook_id", sa.ForeignKey("webhooks.id"), nullable=False),
    sa.Column("body", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    # Of the next attempt. Null once it is delivered or given up.
    sa.Column("due_at", Moment, index=True),
    sa.Column("delivered_at", Moment),
    sa.Column("error", sa.Text),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, unique=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False, unique=True),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("revoked_at", Moment),
)

audit = sa.Table(
    "audit",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("at", Moment, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("request", sa.Text),
    sa.Index(None, "actor", "id"),
    sa.Index(None, "action", "id"),
    sa.Index(None, "subject", "id"),
)
