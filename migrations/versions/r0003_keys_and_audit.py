"""Access keys and the audit trail; who submitted a run, and the time that its tasks took."""

import sqlalchemy as sa
from alembic import op

from migrations.columns import MOMENT, SERIAL, optional, required

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "api_keys",
        *required(id=SERIAL, name=sa.Text, role=sa.Text, sha256=sa.Text, created_at=MOMENT),
        *optional(revoked_at=MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("name", name="uq_api_keys_name"),
        sa.UniqueConstraint("sha256", name="uq_api_keys_sha256"),
    )
    op.create_table(
        "audit",
        *required(id=SERIAL, at=MOMENT, actor=sa.Text, action=sa.Text, subject=sa.Text),
        *optional(request=sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_audit"),
    )
    for column in ("actor", "action", "subject"):
        op.create_index(f"ix_audit_{column}_id", "audit", [column, "id"])
    op.add_column("runs", *optional(submitted_by=sa.Text))
    op.add_column("tasks", *optional(seconds=sa.Double))
