"""Sums over a run's verdicts, kept so that rates over years need not read every verdict."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, case, func, literal, select

from .schema import cases, scores, swept, swept_totals, totals

Query = Select[*tuple[Any, ...]]
MOST_VALUES = 24
"""A swept value that takes more in one run is a random draw, whose sums would save nothing."""
_KEYS = (
    *cases.c["run_id", "plan", "rig", "verdict"],
    scores.c.detector,
    scores.c.verdict.label("detector_verdict"),
    func.coalesce(scores.c.position, 0).label("position"),
)
# What one row of history adds to each sum, and how rows are put together.
SHARES: dict[str, tuple[Any, Any]] = {
    "cases": (literal(1), func.sum),
    "answered": (case((scores.c.error == "", 1), else_=0), func.sum),
    "alarmed": (case((scores.c.false_alarms > 0, 1), else_=0), func.sum),
    **{n: (func.coalesce(scores.c[n], 0), func.sum) for n in ("injected", "detected", "named")},
    "timed": (case((scores.c.latency.is_not(None), 1), else_=0), func.sum),
    "latency_sum": (scores.c.latency, func.sum),
    "latency_max": (scores.c.latency, func.max),
}


def count_where(condition: ColumnElement[bool], amount: Any = 1) -> ColumnElement[int]:
    return func.sum(case((condition, amount), else_=0))


def refresh(connection: Connection, run_id: int) -> None:
    forget(connection, run_id)
    own = cases.c.run_id == run_id
    few = func.count(swept.c.number.distinct()) + func.count(swept.c.text.distinct()) <= MOST_VALUES
    names = select(swept.c.name).join(cases).where(own).group_by(swept.c.name).having(few)
    values = _summed(swept.c["name", "number", "text"]).join(swept, swept.c.case_id == cases.c.id)
    _store(connection, totals, _summed([cases.c.fault]).where(own))
    _store(connection, swept_totals, _summed([]).add_columns(literal("").label("name")).where(own))
    _store(connection, swept_totals, values.where(own, swept.c.name.in_(names.correlate(None))))


def forget(connection: Connection, run_id: int) -> None:
    for table in (totals, swept_totals):
        connection.execute(table.delete().filter_by(run_id=run_id))


def _summed(keys: Sequence[Any]) -> Query:
    sums = [together(share).label(name) for name, (share, together) in SHARES.items()]
    span = func.min(cases.c.started).label("earliest"), func.max(cases.c.started).label("latest")
    query = select(*_KEYS, *keys, *sums, *span).select_from(cases.outerjoin(scores))
    return query.group_by(*_KEYS, *keys)


def _store(connection: Connection, table: Table, query: Query) -> None:
    connection.execute(table.insert().from_select(query.selected_columns.keys(), query))
