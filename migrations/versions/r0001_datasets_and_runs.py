"""Datasets, vintages and sources; model texts; and runs with their tasks, events and results."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import MOMENT, SERIAL, refers, required

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "datasets",
        *required(id=SERIAL, name=sa.Text, created_at=MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
        sa.UniqueConstraint("name", name="uq_datasets_name"),
    )
    op.create_table(
        "vintages",
        *required(id=SERIAL, dataset_id=SERIAL, number=sa.Integer, created_at=MOMENT),
        *required(filename=sa.Text, size=sa.BigInteger, sha256=sa.Text, simulated=sa.Boolean),
        *required(summary=sa.Text, series=sa.LargeBinary, content=sa.LargeBinary),
        sa.PrimaryKeyConstraint("id", name="pk_vintages"),
        sa.UniqueConstraint("dataset_id", "number", name="uq_vintages_dataset_id_number"),
        refers("vintages", "dataset_id", "datasets"),
    )
    op.create_table(
        "sources",
        *required(id=SERIAL, name=sa.Text, dataset=sa.Text, definition=sa.Text),
        sa.Column("pulled_at", MOMENT),
        sa.Column("error", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_sources"),
        sa.UniqueConstraint("name", name="uq_sources_name"),
    )
    op.create_table(
        "model_texts",
        *required(id=SERIAL, name=sa.Text, version=sa.Integer, engine=sa.Text),
        *required(built_in=sa.Boolean, sha256=sa.Text, text=sa.Text, created_at=MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_model_texts"),
        sa.UniqueConstraint("name", "version", name="uq_model_texts_name_version"),
    )
    op.create_table(
        "runs",
        *required(id=SERIAL, public_id=sa.Text, engine=sa.Text, vintage_id=SERIAL),
        *required(given_spec=sa.Text, spec=sa.Text, queue=sa.Text, status=sa.Text),
        *required(progress=sa.Double, message=sa.Text, created_at=MOMENT),
        *(sa.Column(name, sa.Text) for name in ("base", "scenario_of", "name")),
        sa.Column("error", sa.Text),
        sa.Column("started_at", MOMENT),
        sa.Column("finished_at", MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_runs"),
        sa.UniqueConstraint("public_id", name="uq_runs_public_id"),
        refers("runs", "vintage_id", "vintages"),
        sa.ForeignKeyConstraint(["base"], ["runs.public_id"], name="fk_runs_base"),
        sa.ForeignKeyConstraint(["scenario_of"], ["runs.public_id"], name="fk_runs_scenario_of"),
    )
    for column in ("status", "engine", "vintage_id", "scenario_of"):
        op.create_index(f"ix_runs_{column}_id", "runs", [column, "id"])
    op.create_table(
        "tasks",
        *required(id=SERIAL, run_id=SERIAL, stage=sa.Integer, part=sa.Integer, share=sa.Double),
        *required(status=sa.Text, progress=sa.Double, attempt=sa.Integer, losses=sa.Integer),
        *required(due_at=MOMENT),
        sa.Column("worker", sa.Text),
        sa.Column("output", sa.LargeBinary),
        sa.PrimaryKeyConstraint("id", name="pk_tasks"),
        sa.UniqueConstraint("run_id", "stage", "part", name="uq_tasks_run_id_stage_part"),
        refers("tasks", "run_id", "runs"),
    )
    op.create_index("ix_tasks_status_due_at", "tasks", ["status", "due_at"])
    op.create_table(
        "results",
        *required(run_id=SERIAL, format=sa.Integer, body=sa.Text, fit=sa.LargeBinary),
        sa.PrimaryKeyConstraint("run_id", name="pk_results"),
        refers("results", "run_id", "runs"),
    )
    op.create_table(
        "events",
        *required(run_id=SERIAL, number=sa.Integer, at=MOMENT),
        *required(status=sa.Text, progress=sa.Double, message=sa.Text),
        sa.PrimaryKeyConstraint("run_id", "number", name="pk_events"),
        refers("events", "run_id", "runs"),
    )
    op.create_table(
        "idempotency_keys",
        *required(scope=sa.Text, key=sa.Text, fingerprint=sa.Text, created_at=MOMENT),
        sa.Column("outcome", sa.Text),
        sa.PrimaryKeyConstraint("scope", "key", name="pk_idempotency_keys"),
    )
