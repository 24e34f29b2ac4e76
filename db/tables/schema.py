"""The tables. A change here needs a migration, and a new `REVISION`."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    UniqueConstraint,
    func,
)

from .columns import Real, Text, Utc

REVISION = "0002"


metadata = MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "pk": "pk_%(table_name)s",
    }
)


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind) for name in names]


def _added(kind: Any, name: str, earlier: str) -> Column[Any]:
    """A column that an older format lacks. Its rows count as holding `earlier`."""
    return Column(name, kind, nullable=False, server_default=earlier)


def _owner(table: str, **options: Any) -> Column[int]:
    key = ForeignKey(f"{table}s.id", ondelete="CASCADE")
    return Column(f"{table}_id", Integer, key, **{"primary_key": True, **options})


def _key(kind: Any, name: str) -> Column[Any]:
    return Column(name, kind, primary_key=True)


def _case_part(name: str, *columns: Column[Any]) -> Table:
    """Short rows, which SQLite keeps in the order of their key."""
    return Table(name, metadata, _owner("case"), *columns, sqlite_with_rowid=False)


def _limit_columns() -> list[Column[Any]]:
    return [
        _key(Integer, "position"),
        *_required(Text, "subject", "name", "verdict", "message", "unit"),
        *_optional(Real, "value", "low", "high", "uncertainty"),
    ]


runs = Table(
    "runs",
    metadata,
    _key(Integer, "id"),
    Column("uid", Text, nullable=False, unique=True),
    Column("parent", Integer, ForeignKey("runs.id")),
    *_required(Utc, "started"),
    *_optional(Utc, "finished"),
    *_required(Text, "status", "message", "version", "operator", "dut", "bench", "host"),
    *_optional(Text, "verdict"),
    *_required(BigInteger, "seed"),
    *_required(Boolean, "emulated"),
    *_required(Integer, "planned", "pid"),
    *_required(Real, "process_started"),
    *_required(JSON, "request"),
    _added(Text, "firmware", ""),
    _added(Text, "latency_to", "onset"),
    _added(JSON, "code", "{}"),
    _added(JSON, "answer", "{}"),
)
IS_REPLAY = runs.c.request["replay"].as_string().is_not(None)
tags = Table("tags", metadata, _owner("run"), _key(Text, "tag"))
sources = Table("sources", metadata, _owner("run"), _key(Text, "name"), *_required(Text, "text"))
instruments = Table(
    "instruments",
    metadata,
    _owner("run"),
    *(_key(Text, name) for name in ("role", "driver", "address", "identity")),
    _added(Text, "firmware", ""),
)
run_limits = Table("run_limits", metadata, _owner("run"), *_limit_columns())
# Only while a run is going, and after it has died.
activity = Table(
    "activity",
    metadata,
    _owner("run"),
    *_required(Text, "case"),
    *_required(Boolean, "live"),
    *_required(Utc, "seen"),
)

cases = Table(
    "cases",
    metadata,
    _key(Integer, "id"),
    _owner("run", primary_key=False, nullable=False),
    *_required(Text, "plan", "name", "rig", "verdict"),
    *_optional(Text, "fault"),
    *_required(BigInteger, "seed"),
    *_required(Utc, "started"),
    *_required(Real, "duration"),
    *_required(Boolean, "final"),
    *_optional(Text, "baseline"),
    UniqueConstraint("run_id", "plan", "name"),
    Index(None, "run_id", "id"),
    Index(None, "started"),
    Index(None, "verdict", "started"),
)
Index("ix_cases_name", func.lower(cases.c.name))
# Apart from `cases`, whose rows must stay short for history to be quick.
case_details = Table(
    "case_details",
    metadata,
    _owner("case"),
    *_required(Text, "error", "transcript"),
    *_required(JSON, "spec"),
    _added(JSON, "readings", "{}"),
)
injections = _case_part(
    "injections",
    _key(Integer, "position"),
    *_required(Text, "fault"),
    *_required(Real, "time", "uncertainty"),
    *_optional(Real, "size", "window"),
    *_required(JSON, "aliases"),
)
scores = _case_part(
    "scores",
    _key(Text, "detector"),
    *_required(Text, "verdict", "error"),
    *_required(Integer, "position", "injected", "detected", "named", "false_alarms"),
    *_optional(Real, "latency"),
    *_required(JSON, "notes"),
)
findings = _case_part(
    "findings",
    _key(Text, "detector"),
    _key(Integer, "position"),
    *_required(Text, "fault", "residual", "note"),
    *_required(Real, "time"),
    *_optional(Real, "size", "decided"),
)
matches = _case_part(
    "matches",
    _key(Text, "detector"),
    _key(Integer, "position"),
    *_optional(Integer, "finding"),
    *_required(Boolean, "named"),
    *_optional(Real, "latency"),
)
metrics = _case_part(
    "metrics",
    _key(Text, "detector"),
    _key(Text, "name"),
    *_required(Real, "value"),
    _added(Text, "unit", ""),
)
swept = _case_part(
    "swept", _key(Text, "name"), *_optional(Real, "number"), *_optional(Text, "text")
)
Index(None, swept.c.name, swept.c.number)
limits = _case_part("limits", *_limit_columns())

SUMS = ("cases", "answered", "alarmed", "injected", "detected", "named", "timed")


def _totals(name: str, *columns: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        _owner("run", primary_key=False, nullable=False, index=True),
        *_required(Text, "plan", "rig", "verdict"),
        *_optional(Text, "detector", "detector_verdict"),
        *_required(Integer, "position", *SUMS),
        *_optional(Real, "latency_sum", "latency_max"),
        *_required(Utc, "earliest", "latest"),
        *columns,
    )


# Caches of each ended run's history: summed for each fault, and summed for each swept value. In the
# second, the rows with an empty `name` hold the whole plan.
totals = _totals("totals", *_optional(Text, "fault"))
swept_totals = _totals(
    "swept_totals", *_required(Text, "name"), *_optional(Real, "number"), *_optional(Text, "text")
)
# The same for each case, over a block of runs. `run_id` is the first of them.
case_totals = _totals("case_totals", *_required(Text, "case"))

captures = Table(
    "captures",
    metadata,
    _key(Integer, "id"),
    _owner("run", primary_key=False, nullable=False),
    _owner("case", primary_key=False, index=True),
    *_optional(Text, "baseline"),
    *_required(Real, "dt", "start"),
    *_required(JSON, "readings"),
    Index(None, "run_id", "baseline"),
)
channels = Table(
    "channels",
    metadata,
    _owner("capture"),
    _key(Integer, "position"),
    *_required(Text, "name", "unit", "dtype"),
    *_required(Real, "gain", "bias"),
    *_optional(BigInteger, "low_rail", "high_rail"),
    *_required(LargeBinary, "codes"),
)
