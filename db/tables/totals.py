"""Sums over a run's verdicts, kept so that rates over years need not read every verdict."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, case, func, select

from .schema import cases, scores, totals

Query = Select[*tuple[Any, ...]]


def count_where(condition: ColumnElement[bool], amount: Any = 1) -> ColumnElement[int]:
    return func.sum(case((condition, amount), else_=0))


KEYS = (
    *cases.c["run_id", "plan", "rig", "verdict", "fault"],
    scores.c.detector,
    scores.c.verdict.label("detector_verdict"),
    func.coalesce(scores.c.position, 0).label("position"),
)


def summed(*conditions: ColumnElement[bool], keys: Sequence[Any] = KEYS) -> Query:
    """Rows like those of `totals`, worked out from the cases that meet the conditions."""
    sums = {
        "cases": func.count(),
        "answered": count_where(scores.c.error == ""),
        "alarmed": count_where(scores.c.false_alarms > 0),
        **{n: func.coalesce(func.sum(scores.c[n]), 0) for n in ("injected", "detected", "named")},
        "timed": func.count(scores.c.latency),
        "latency_sum": func.sum(scores.c.latency),
        "latency_max": func.max(scores.c.latency),
        "earliest": func.min(cases.c.started),
        "latest": func.max(cases.c.started),
    }
    query = select(*keys, *(value.label(name) for name, value in sums.items()))
    query = query.select_from(cases.outerjoin(scores)).where(*conditions)
    return query.group_by(*keys)


def refresh(connection: Connection, run_id: int) -> None:
    fresh = summed(cases.c.run_id == run_id)
    connection.execute(totals.delete().filter_by(run_id=run_id))
    connection.execute(totals.insert().from_select(fresh.selected_columns.keys(), fresh))
