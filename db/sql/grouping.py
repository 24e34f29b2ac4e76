"""History grouped into rates and trends."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import (
    BigInteger,
    Connection,
    Double,
    and_,
    cast,
    false,
    func,
    or_,
    select,
    true,
)

from ...signals.errors import InputError, choose
from ..tables.schema import SUMS, cases, runs, scores, totals
from ..tables.totals import Query, count_where, summed
from .filters import Condition, Filters, Wanted

Row = dict[str, Any]
PERIODS: dict[str, Callable[[date], date]] = {
    "day": lambda day: day,
    "week": lambda day: day - timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
    "year": lambda day: day.replace(month=1, day=1),
}
KEYS = (*PERIODS, "run", "plan", "rig", "fault", "detector", "dut", "operator", "emulated")
_OUTCOMES = {
    "passed": ["pass"],
    "failed": ["fail"],
    "errors": ["error", "aborted"],
    "judged": ["pass", "fail", "error", "aborted"],
}
_RATIOS = {
    "pass_rate": ("passed", "judged"),
    "detection_rate": ("detected", "injected"),
    "naming_rate": ("named", "injected"),
    "false_alarm_rate": ("alarmed", "answered"),
    "latency_mean": ("latency_sum", "timed"),
}
_OF_CASES = ("cases", "passed", "failed", "errors", "pass_rate")
_OF_DETECTORS = (
    *("injected", "detected", "named", "answered", "alarmed"),
    *("detection_rate", "naming_rate", "false_alarm_rate", "latency_mean", "latency_max"),
)


def keys_of(by: str | Sequence[str], filters: Filters) -> list[str]:
    names = ",".join([by] if isinstance(by, str) else by).split(",")
    keys = [choose("grouping", name, KEYS) for name in names]
    if len(PERIODS.keys() & keys) > 1:
        raise InputError(f"group by only one of {', '.join(PERIODS)}")
    return list(dict.fromkeys(keys + ["detector"] * bool(filters.get("detector"))))


def columns_of(keys: Sequence[str]) -> list[str]:
    return [*keys, *_OF_CASES, *(_OF_DETECTORS if "detector" in keys else ())]


def grouped(connection: Connection, keys: Sequence[str], wanted: Wanted) -> list[Row]:
    result = connection.execute(_sums(keys, wanted))
    names, groups = list(result.keys()), {}
    period = next((key for key in keys if key in PERIODS), None)
    for values in result:
        row = dict(zip(names, values, strict=True))
        if period:  # here, since a server need not share our time zone
            row[period] = PERIODS[period](row[period].astimezone().date()).isoformat()
        group = groups.setdefault(tuple((row[key] is not None, row[key]) for key in keys), row)
        if group is not row:
            _add(group, row, names[len(keys) :])
    for row in groups.values():
        row |= {name: row[a] / row[b] if row[b] else None for name, (a, b) in _RATIOS.items()}
    columns = columns_of(keys)
    return [{name: groups[key][name] for name in columns} for key in sorted(groups)]


def rates_view() -> Query:
    keys = ("run", "plan", "detector")
    sums = _sums(keys, Wanted({})).subquery("sums").c
    ratios = {
        name: cast(sums[a], Double).op("/")(func.nullif(sums[b], 0))
        for name, (a, b) in _RATIOS.items()
    }
    return select(*({**sums, **ratios}[name].label(name) for name in columns_of(keys)))


def _sums(keys: Sequence[str], wanted: Wanted) -> Query:
    parts = _parts(wanted, per_detector="detector" in keys).subquery("parts")
    part = parts.c
    sources = {**runs.c, **part, "run": part.run_id, **dict.fromkeys(PERIODS, runs.c.started)}
    verdict = part.verdict
    if "detector" in keys:
        verdict = func.coalesce(part.detector_verdict, part.verdict)
    counts = {name: func.sum(part[name]) for name in SUMS}
    counts |= {name: count_where(verdict.in_(of), part.cases) for name, of in _OUTCOMES.items()}
    query = select(
        *(sources[key].label(key) for key in keys),
        *(cast(count, BigInteger).label(name) for name, count in counts.items()),
        func.sum(part.latency_sum).label("latency_sum"),
        func.max(part.latency_max).label("latency_max"),
    )
    query = query.join_from(parts, runs, part.run_id == runs.c.id)
    return query.group_by(*(sources[key] for key in keys))


def _parts(wanted: Wanted, per_detector: bool) -> Any:
    """Stored totals for the runs that are wanted whole, and fresh ones for the rest."""
    first, last = func.min(totals.c.earliest), func.max(totals.c.latest)
    inside: list[Condition] = [false()] if "case" in wanted.given else []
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
    chosen = select(runs.c.id).where(*wanted.on_runs()).correlate(None)
    fresh = summed(
        cases.c.run_id.in_(chosen.where(runs.c.id.not_in(settled))),
        *wanted.on_cases(),
        *wanted.on_kinds(cases.c, scores.c.detector),
    )
    stored = select(*(totals.c[column.name] for column in fresh.selected_columns)).where(
        totals.c.run_id.in_(chosen.where(runs.c.id.in_(whole))),
        *wanted.on_kinds(totals.c, totals.c.detector),
    )
    if not per_detector:  # each case counts once
        fresh = fresh.where(func.coalesce(scores.c.position, 0) == 0)
        stored = stored.where(totals.c.position == 0)
    return stored.union_all(fresh)


def _add(group: Row, row: Row, names: Sequence[str]) -> None:
    for name in names:
        if group[name] is None or row[name] is None:
            group[name] = row[name] if group[name] is None else group[name]
        elif name == "latency_max":
            group[name] = max(group[name], row[name])
        else:
            group[name] += row[name]
