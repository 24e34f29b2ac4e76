"""The sums behind rates: from each run's stored totals where they serve, and else from cases."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import BigInteger, and_, case, cast, func, or_, select, true

from ..tables.schema import SUMS, cases, runs, scores, swept, tags, totals
from ..tables.totals import Query, count_where, summed
from .filters import IS_REPLAY, Condition, Wanted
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
    by_case = wanted.given.keys() & {"case", "where"} or any(map(_is_of_one_case, keys))
    parts = (_from_cases if by_case else _from_totals)(keys, wanted).subquery("parts")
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


def _is_of_one_case(key: Key) -> bool:
    return key == "case" or isinstance(key, SweptKey)


def _labels(number: int, key: Key) -> list[str]:
    return [f"number_{number}", f"text_{number}"] if isinstance(key, SweptKey) else [key]


def _from_cases(keys: Sequence[Key], wanted: Wanted) -> Any:
    columns: list[Any] = [*cases.c["run_id", "verdict"]]
    columns += [cases.c[key] for key in ("plan", "rig", "fault") if key in keys]
    columns += [cases.c.name.label("case")] * ("case" in keys)
    if "detector" in keys:
        columns += [scores.c.detector, scores.c.verdict.label("detector_verdict")]
    joins = []
    for number, key in enumerate(keys):
        if isinstance(key, SweptKey):
            table = swept.alias()
            joins.append((table, (table.c.case_id == cases.c.id) & (table.c.name == key.name)))
            pairs = zip(key.columns(table), _labels(number, key), strict=True)
            columns += [column.label(label) for column, label in pairs]
    query = summed(*_fresh(keys, wanted, _chosen(wanted)), keys=columns)
    for join in joins:
        query = query.join(*join)
    return query


def _from_totals(keys: Sequence[Key], wanted: Wanted) -> Any:
    """Stored totals for the runs that are wanted whole, and fresh ones for the rest."""
    first, last = func.min(totals.c.earliest), func.max(totals.c.latest)
    inside: list[Condition] = []
    outside: list[Condition] = []
    if wanted.since:
        inside.append(first >= wanted.since)
        outside.append(last < wanted.since)
    if wanted.until:
        inside.append(last < wanted.until)
        outside.append(first >= wanted.until)
    totalled = select(totals.c.run_id).group_by(totals.c.run_id).correlate(None)
    whole = totalled.having(*inside)
    settled = totalled.having(or_(and_(true(), *inside), *outside))
    chosen = _chosen(wanted)
    fresh = summed(*_fresh(keys, wanted, chosen.where(runs.c.id.not_in(settled))))
    stored = select(*(totals.c[column.name] for column in fresh.selected_columns)).where(
        totals.c.run_id.in_(chosen.where(runs.c.id.in_(whole))),
        *wanted.on_kinds(totals.c, totals.c.detector),
    )
    if "detector" not in keys:
        stored = stored.where(totals.c.position == 0)
    return stored.union_all(fresh)


def _chosen(wanted: Wanted) -> Any:
    return select(runs.c.id).where(*wanted.on_runs()).correlate(None)


def _fresh(keys: Sequence[Key], wanted: Wanted, chosen: Any) -> list[Condition]:
    once = [] if "detector" in keys else [func.coalesce(scores.c.position, 0) == 0]
    kinds = wanted.on_kinds(cases.c, scores.c.detector)
    return [cases.c.run_id.in_(chosen), *wanted.on_cases(), *kinds, *once]
