"""The sums behind rates: from each run's stored totals where they serve, and else from cases."""

from collections.abc import Callable, Sequence
from typing import Any

from sqlalchemy import BigInteger, Table, case, cast, func, or_, select

from ..tables.schema import (
    IS_REPLAY,
    SUMS,
    case_totals,
    cases,
    runs,
    scores,
    swept,
    swept_totals,
    tags,
    totals,
)
from ..tables.totals import SHARES, Query, block_of, count_where
from .filters import Condition, Wanted
from .swept import SweptKey

Key = str | SweptKey
_OUTCOMES = {
    "passed": ["pass"],
    "failed": ["fail"],
    "errors": ["error", "aborted"],
    "judged": ["pass", "fail", "error", "aborted"],
}


def sums(keys: Sequence[Key], wanted: Wanted) -> Query:
    """A row for each group. Its keys come first, and a swept value takes two columns."""
    parts = _parts(keys, wanted).subquery("parts")
    part = parts.c
    sources = {**runs.c, **part, "run": part.run_id, "tag": tags.c.tag, "replay": IS_REPLAY}
    labels = [label for number, key in enumerate(keys) for label in _labels(number, key)]
    verdict = part.verdict
    if "detector" in keys:
        verdict = func.coalesce(part.detector_verdict, part.verdict)
    counts = {name: func.sum(part[name]) for name in SUMS if name != "timed"}
    counts |= {name: count_where(verdict.in_(of), part.cases) for name, of in _OUTCOMES.items()}
    counts["missed"] = func.sum(part.injected - part.detected)
    times = {}
    for name, end in (("latency", "decision"), ("onset", "onset")):
        ends_there = runs.c.latency_to == end
        counts[f"{name}_count"] = count_where(ends_there, part.timed)
        times[f"{name}_sum"] = func.sum(case((ends_there, part.latency_sum)))
        times[f"{name}_max"] = func.max(case((ends_there, part.latency_max)))
    grouping = [sources[label].label(label) for label in labels]
    query = select(
        *grouping,
        *(cast(count, BigInteger).label(name) for name, count in counts.items()),
        *(time.label(name) for name, time in times.items()),
    ).join_from(parts, runs, part.run_id == runs.c.id)
    if "tag" in keys:  # a run counts under each of its tags
        query = query.outerjoin(tags, tags.c.run_id == runs.c.id)
    return query.group_by(*grouping)


def _labels(number: int, key: Key) -> list[str]:
    return [f"number_{number}", f"text_{number}"] if isinstance(key, SweptKey) else [key]


def _parts(keys: Sequence[Key], wanted: Wanted) -> Any:
    """Stored totals for the runs that are wanted whole, and single verdicts for the rest."""
    chosen = select(runs.c.id).where(*wanted.on_runs()).correlate(None)
    values = [key for key in keys if isinstance(key, SweptKey)]
    by_fault = "fault" in keys or "fault" in wanted.given
    if wanted.given.keys() & {"case", "where"} or len(values) + by_fault + ("case" in keys) > 1:
        return _verdicts(keys, wanted, chosen)
    if "case" in keys:
        return _parts_by_case(keys, wanted, chosen)
    table = totals if by_fault else swept_totals
    kind = [] if by_fault else [table.c.name == (values[0].name if values else "")]

    def has(*conditions: Condition) -> Condition:
        own = select(table.c.run_id).where(table.c.run_id == runs.c.id, *kind, *conditions)
        return own.correlate(runs).exists()

    beyond = _beyond(table, wanted)
    within = [table.c.latest >= wanted.since] if wanted.since else []
    within += [table.c.earliest < wanted.until] if wanted.until else []
    whole = has() & ~has(or_(*beyond)) if beyond else has()
    rest = ~has() | (has(*within) & ~whole) if beyond else ~has()
    verdicts = _verdicts(keys, wanted, chosen.where(rest))
    return _with_totals(
        verdicts, table, keys, wanted, table.c.run_id.in_(chosen.where(whole)), *kind
    )


def _parts_by_case(keys: Sequence[Key], wanted: Wanted, chosen: Any) -> Any:
    """Stored totals for the blocks of runs that are wanted whole."""
    if not set(keys) <= {"plan", "case", "rig", "detector"}:
        return _verdicts(keys, wanted, chosen)
    own, block = case_totals.c.run_id, block_of(runs.c.id)
    stored = select(own).where(own == block).correlate(runs).exists()
    left_out = select(block).where(~IS_REPLAY, runs.c.id.not_in(chosen)).correlate(None)
    whole = select(block).where(runs.c.id == block, stored, block.not_in(left_out)).correlate(None)
    if beyond := _beyond(case_totals, wanted):
        whole = whole.where(block.not_in(select(own).where(or_(*beyond)).correlate(None)))
    verdicts = _verdicts(keys, wanted, chosen.where(IS_REPLAY | block.not_in(whole)))
    return _with_totals(verdicts, case_totals, keys, wanted, own.in_(whole))


def _beyond(table: Table, wanted: Wanted) -> list[Condition]:
    """The ways in which a row of totals can hold cases from outside the dates."""
    early = [table.c.earliest < wanted.since] if wanted.since else []
    return early + ([table.c.latest >= wanted.until] if wanted.until else [])


def _with_totals(
    verdicts: Query, table: Table, keys: Sequence[Key], wanted: Wanted, *which: Condition
) -> Any:
    columns = {**table.c, **_swept_columns(keys, lambda _: table)}
    stored = select(*(columns[name].label(name) for name in verdicts.selected_columns.keys()))  # noqa: SIM118
    stored = stored.where(*which, *wanted.on_kinds(table.c, table.c.detector))
    if "detector" not in keys:  # each case counts once
        stored = stored.where(table.c.position == 0)
    return stored.union_all(verdicts)


def _verdicts(keys: Sequence[Key], wanted: Wanted, chosen: Any) -> Query:
    tables = {key: swept.alias() for key in keys if isinstance(key, SweptKey)}
    columns = {name: cases.c[name] for name in ("plan", "rig", "fault") if name in keys}
    columns |= {"case": cases.c.name} if "case" in keys else {}
    columns |= {"run_id": cases.c.run_id, "verdict": cases.c.verdict}
    columns |= {"detector": scores.c.detector, "detector_verdict": scores.c.verdict}
    columns |= _swept_columns(keys, tables.__getitem__)
    columns |= {name: share for name, (share, _) in SHARES.items()}
    query = select(*(column.label(name) for name, column in columns.items()))
    query = query.select_from(cases.outerjoin(scores))
    for key, table in tables.items():
        # An outer join keeps SQLite from starting at the values, where it would read them all.
        own = (table.c.case_id == cases.c.id) & (table.c.name == key.name)
        query = query.outerjoin(table, own).where(func.coalesce(table.c.name, "") != "")
    if "detector" not in keys:
        query = query.where(func.coalesce(scores.c.position, 0) == 0)
    kinds = wanted.on_kinds(cases.c, scores.c.detector)
    return query.where(cases.c.run_id.in_(chosen), *wanted.on_cases(), *kinds)


def _swept_columns(keys: Sequence[Key], table_of: Callable[[SweptKey], Any]) -> dict[str, Any]:
    return {
        label: column
        for number, key in enumerate(keys)
        if isinstance(key, SweptKey)
        for label, column in zip(_labels(number, key), key.columns(table_of(key)), strict=True)
    }
