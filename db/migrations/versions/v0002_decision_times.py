"""Decision times, firmware, swept values, detectors' hashes, and what a run is doing."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table, name, kind, earlier in (
        ("runs", "firmware", sa.Text(), ""),
        ("runs", "latency_to", sa.Text(), "onset"),
        ("runs", "code", sa.JSON(), "{}"),
        ("runs", "answer", sa.JSON(), "{}"),
        ("instruments", "firmware", sa.Text(), ""),
        ("case_details", "readings", sa.JSON(), "{}"),
        ("metrics", "unit", sa.Text(), ""),
    ):
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=earlier))
    op.add_column("findings", sa.Column("decided", sa.Double(), nullable=True))
    for table in ("limits", "run_limits"):
        op.add_column(table, sa.Column("uncertainty", sa.Double(), nullable=True))
    op.create_table(
        "activity",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("case", sa.Text(), nullable=False),
        sa.Column("live", sa.Boolean(), nullable=False),
        sa.Column("seen", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name=op.f("fk_activity_run_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("run_id", name=op.f("pk_activity")),
    )
    op.create_table(
        "swept",
        sa.Column("case_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("number", sa.Double(), nullable=True),
        sa.Column("text", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["case_id"], ["cases.id"], name=op.f("fk_swept_case_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("case_id", "name", name=op.f("pk_swept")),
        sqlite_with_rowid=False,
    )
    op.create_index(op.f("ix_swept_name_number"), "swept", ["name", "number"])
