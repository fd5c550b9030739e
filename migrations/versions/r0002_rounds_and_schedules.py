"""Rounds with their steps; schedules with their firings; webhooks with their deliveries."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import MOMENT, SERIAL, optional, refers, required

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "rounds",
        *required(id=SERIAL, public_id=sa.Text, name=sa.Text, vintage_id=SERIAL, status=sa.Text),
        *required(notes=sa.Text, created_at=MOMENT),
        *optional(previous=sa.Text, schedule=sa.Text, finished_at=MOMENT),
        *optional(published_at=MOMENT, headlines=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_rounds"),
        sa.UniqueConstraint("public_id", name="uq_rounds_public_id"),
        refers("rounds", "vintage_id", "vintages"),
        refers("rounds", "previous", "rounds", "public_id"),
    )
    op.create_index("ix_rounds_status", "rounds", ["status"])
    op.create_index("ix_rounds_published_at", "rounds", ["published_at"])
    op.create_table(
        "steps",
        *required(id=SERIAL, round_id=SERIAL, name=sa.Text, definition=sa.Text),
        *optional(run=sa.Text, error=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_steps"),
        sa.UniqueConstraint("round_id", "name", name="uq_steps_round_id_name"),
        refers("steps", "round_id", "rounds"),
        refers("steps", "run", "runs", "public_id"),
    )
    op.create_index("ix_steps_run", "steps", ["run"])
    op.create_table(
        "schedules",
        *required(id=SERIAL, name=sa.Text, definition=sa.Text, last_vintage=sa.Integer),
        *optional(due_at=MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_schedules"),
        sa.UniqueConstraint("name", name="uq_schedules_name"),
    )
    op.create_table(
        "firings",
        *required(id=SERIAL, schedule_id=SERIAL, created_at=MOMENT),
        *optional(due_at=MOMENT, vintage=sa.Integer, held_until=MOMENT),
        *optional(round=sa.Text, error=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_firings"),
        sa.UniqueConstraint("schedule_id", "due_at", name="uq_firings_schedule_id_due_at"),
        sa.UniqueConstraint("schedule_id", "vintage", name="uq_firings_schedule_id_vintage"),
        refers("firings", "schedule_id", "schedules"),
        refers("firings", "round", "rounds", "public_id"),
    )
    op.create_index("ix_firings_held_until", "firings", ["held_until"])
    op.create_table(
        "webhooks",
        *required(id=SERIAL, name=sa.Text, url=sa.Text, secret=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_webhooks"),
        sa.UniqueConstraint("name", name="uq_webhooks_name"),
    )
    op.create_table(
        "deliveries",
        *required(id=SERIAL, webhook_id=SERIAL, body=sa.Text, attempts=sa.Integer),
        *optional(due_at=MOMENT, delivered_at=MOMENT, error=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
        refers("deliveries", "webhook_id", "webhooks"),
    )
    op.create_index("ix_deliveries_due_at", "deliveries", ["due_at"])
