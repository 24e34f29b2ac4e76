"""Sums over a run's verdicts, kept so that rates over years need not read every verdict."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, case, func, literal, select

from .schema import IS_REPLAY, case_totals, cases, runs, scores, swept, swept_totals, totals

Query = Select[*tuple[Any, ...]]
MOST_VALUES = 24
"""A swept value that takes more in one run is a random draw, whose sums would save nothing."""
BLOCK = 32
"""A case comes once in a run, so its sums are kept over blocks of this many runs."""
_KEYS = (
    *cases.c["plan", "rig", "verdict"],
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
    plans = _summed(cases.c.run_id).add_columns(literal("").label("name"))
    values = _summed(cases.c.run_id, *swept.c["name", "number", "text"]).join(
        swept, swept.c.case_id == cases.c.id
    )
    _store(connection, totals, _summed(cases.c.run_id, cases.c.fault).where(own))
    _store(connection, swept_totals, plans.where(own))
    _store(connection, swept_totals, values.where(own, swept.c.name.in_(names.correlate(None))))
    _sum_block(connection, block_of(run_id))


def forget(connection: Connection, run_id: int) -> None:
    for table in (totals, swept_totals):
        connection.execute(table.delete().filter_by(run_id=run_id))
    first = block_of(run_id)
    # Its first run stands for the block's lock, so that two writers never both sum it.
    connection.execute(select(runs.c.id).filter_by(id=first).with_for_update(key_share=True))
    connection.execute(case_totals.delete().filter_by(run_id=first))


def block_of(run_id: Any) -> Any:
    """The first number in a run's block."""
    return run_id - (run_id - 1) % BLOCK


def sum_blocks(connection: Connection) -> None:
    """For a database of an older format, which has none."""
    connection.execute(case_totals.delete())
    for first in range(1, connection.scalar(select(func.max(runs.c.id))) or 0, BLOCK):
        _sum_block(connection, first)


def _sum_block(connection: Connection, first: int) -> None:
    """Once all of its runs have ended, and if they hold one kind of latency. Replays stay out."""
    within = runs.c.id.between(first, first + BLOCK - 1)
    ended = select(runs.c.latency_to).where(within, runs.c.status != "running")
    kinds = connection.scalars(ended).all()
    if len(kinds) == BLOCK and len(set(kinds)) == 1:
        query = _summed(cases.c.name.label("case")).add_columns(literal(first).label("run_id"))
        members = select(runs.c.id).where(within, ~IS_REPLAY)
        _store(connection, case_totals, query.where(cases.c.run_id.in_(members)))


def _summed(*keys: Any) -> Query:
    sums = [together(share).label(name) for name, (share, together) in SHARES.items()]
    span = func.min(cases.c.started).label("earliest"), func.max(cases.c.started).label("latest")
    query = select(*_KEYS, *keys, *sums, *span).select_from(cases.outerjoin(scores))
    return query.group_by(*_KEYS, *keys)


def _store(connection: Connection, table: Table, query: Query) -> None:
    connection.execute(table.insert().from_select(query.selected_columns.keys(), query))
