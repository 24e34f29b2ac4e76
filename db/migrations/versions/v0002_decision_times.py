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
    counts = ("position", "cases", "answered", "alarmed", "injected", "detected", "named", "timed")
    value = sa.Column("name", sa.Text(), nullable=False), sa.Column("number", sa.Double())
    for table, own in (
        ("swept_totals", [*value, sa.Column("text", sa.Text())]),
        ("case_totals", [sa.Column("case", sa.Text(), nullable=False)]),
    ):
        op.create_table(
            table,
            sa.Column("run_id", sa.Integer(), nullable=False),
            *(sa.Column(n, sa.Text(), nullable=False) for n in ("plan", "rig", "verdict")),
            *(sa.Column(n, sa.Text()) for n in ("detector", "detector_verdict")),
            *(sa.Column(n, sa.Integer(), nullable=False) for n in counts),
            *(sa.Column(n, sa.Double()) for n in ("latency_sum", "latency_max")),
            *(sa.Column(n, sa.DateTime(), nullable=False) for n in ("earliest", "latest")),
            *own,
            sa.ForeignKeyConstraint(
                ["run_id"], ["runs.id"], name=op.f(f"fk_{table}_run_id"), ondelete="CASCADE"
            ),
        )
        op.create_index(op.f(f"ix_{table}_run_id"), table, ["run_id"])
    keys = "run_id, plan, rig, verdict, detector, detector_verdict, position"
    op.execute(
        f"INSERT INTO swept_totals ({keys}, {', '.join(counts[1:])}, "
        f"latency_sum, latency_max, earliest, latest, name) "
        f"SELECT {keys}, {', '.join(f'sum({name})' for name in counts[1:])}, "
        f"sum(latency_sum), max(latency_max), min(earliest), max(latest), '' "
        f"FROM totals GROUP BY {keys}"
    )
