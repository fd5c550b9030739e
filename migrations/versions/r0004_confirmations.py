"""Jumps that users have confirmed as real, and each run's spec as it was sent.

Unfinished runs start again from their first part.
"""

import sqlalchemy as sa
from alembic import op

from migrations.columns import MOMENT, SERIAL, optional, refers, required

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "confirmations",
        *required(id=SERIAL, public_id=sa.Text, dataset_id=SERIAL),
        *required(column_name=sa.Text, period=sa.Text, value=sa.Double),
        *optional(value_before=sa.Double),
        *required(reason=sa.Text, author=sa.Text, at=MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_confirmations"),
        refers("confirmations", "dataset_id", "datasets"),
        sa.UniqueConstraint("public_id", name="uq_confirmations_public_id"),
        sa.UniqueConstraint(
            "dataset_id",
            "column_name",
            "period",
            name="uq_confirmations_dataset_id_column_name_period",
        ),
    )
    op.add_column("runs", *optional(sent_spec=sa.Text))
    _restart_unfinished_runs()


def _restart_unfinished_runs() -> None:
    """Their finished parts were never screened, and must not be joined with parts that are."""
    op.execute(
        "UPDATE tasks SET status = CASE WHEN stage = 0 THEN 'queued' ELSE 'waiting' END, "
        "progress = 0, seconds = NULL, output = NULL "
        "WHERE run_id IN (SELECT id FROM runs WHERE status IN ('queued', 'running'))"
    )
