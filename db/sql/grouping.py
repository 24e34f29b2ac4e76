"""History grouped into rates and trends."""

import operator
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, Double, cast, func, select

from ...signals.errors import InputError, unknown
from ..tables.schema import cases, runs, swept
from ..tables.totals import Query
from .filters import Filters, Wanted
from .sums import Key, sums
from .swept import SweptKey, swept_names

Row = dict[str, Any]
PERIODS: dict[str, Callable[[date], date]] = {
    "day": lambda day: day,
    "week": lambda day: day - timedelta(day.weekday()),
    "month": lambda day: day.replace(day=1),
    "year": lambda day: day.replace(month=1, day=1),
}
KEYS = (
    *PERIODS,
    *("run", "plan", "case", "rig", "fault", "detector"),
    *("dut", "firmware", "tag", "operator", "bench", "emulated", "replay"),
)
_RATIOS = {
    "pass_rate": ("passed", "judged"),
    "detection_rate": ("detected", "injected"),
    "naming_rate": ("named", "injected"),
    "false_alarm_rate": ("alarmed", "answered"),
    "latency_mean": ("latency_sum", "latency_count"),
    "onset_mean": ("onset_sum", "onset_count"),
}
_OF_CASES = ("cases", "passed", "failed", "errors", "pass_rate")
_OF_DETECTORS = (
    *("injected", "detected", "named", "answered", "alarmed"),
    *("detection_rate", "naming_rate", "false_alarm_rate", "latency_mean", "latency_max"),
    *("missed", "onset_mean", "onset_max"),
)


def keys_of(by: str | Sequence[str], filters: Filters) -> list[str]:
    """A name that is not among `KEYS` must turn out to be a swept value's."""
    keys = [
        name.strip().lower() for name in ",".join([by] if isinstance(by, str) else by).split(",")
    ]
    if len(PERIODS.keys() & keys) > 1:
        raise InputError(f"group by only one of {', '.join(PERIODS)}")
    return list(dict.fromkeys(keys + ["detector"] * bool(filters.get("detector"))))


def columns_of(keys: Sequence[str]) -> list[str]:
    return [*keys, *_OF_CASES, *(_OF_DETECTORS if "detector" in keys else ())]


def measured_once(keys: Sequence[str], wanted: Wanted) -> Wanted:
    """A replay judges old captures again, so it counts only where it was plainly asked for."""
    asked = {*keys, *wanted.given}
    if asked & {"run", "replay"} or ("tag" in asked and not asked & {"dut", "firmware"}):
        return wanted
    return wanted.adding(replay=False)


def grouped(connection: Connection, keys: Sequence[str], wanted: Wanted) -> list[Row]:
    chosen = {name: _key(connection, name, wanted) for name in keys}
    result = connection.execute(sums(list(chosen.values()), wanted))
    width = sum(2 if isinstance(key, SweptKey) else 1 for key in chosen.values())
    names, groups = list(result.keys())[width:], {}
    together = [max if name.endswith("_max") else operator.add for name in names]
    for values in result.all():
        order, labels = _labelled(chosen, values[:width])
        amounts = values[width:]
        if earlier := groups.get(order):  # another run in the same period
            amounts = [
                b if a is None else a if b is None else both(a, b)
                for a, b, both in zip(earlier[1], amounts, together, strict=True)
            ]
        groups[order] = labels, amounts
    counts, rows = columns_of(keys)[len(keys) :], []
    for labels, amounts in map(groups.__getitem__, sorted(groups)):
        row = dict(zip(names, amounts, strict=True))
        row |= {name: row[a] / row[b] if row[b] else None for name, (a, b) in _RATIOS.items()}
        rows.append(labels | {name: row[name] for name in counts})
    return rows


def _labelled(keys: Mapping[str, Key], values: Sequence[Any]) -> tuple[tuple[Any, ...], Row]:
    """A group's place in the order, and its label under each key."""
    remaining, order, labels = iter(values), [], {}
    for name, key in keys.items():
        parts: list[Any] = [next(remaining)]
        if isinstance(key, SweptKey):
            parts.append(next(remaining))
        elif name in PERIODS:  # here, since a server need not share our time zone
            parts = [PERIODS[name](parts[0].astimezone().date()).isoformat()]
        labels[name] = key.label(*parts) if isinstance(key, SweptKey) else parts[0]
        order += [(part is not None, part) for part in parts]
    return tuple(order), labels


def worst_first(keys: Sequence[str], rows: Sequence[Row]) -> list[Row]:
    """Groups that follow a time or a value keep their order, which is their meaning."""
    if any(key not in KEYS or key in (*PERIODS, "run", "firmware") for key in keys):
        return list(rows)

    def badness(row: Row) -> tuple[float, ...]:
        found, passed = row.get("detection_rate"), row["pass_rate"]
        alarms = row.get("false_alarm_rate") or 0
        return 1 if found is None else found, 1 if passed is None else passed, -alarms

    return sorted(rows, key=badness)


def rates_view() -> Query:
    keys = ("run", "plan", "detector")
    summed = sums(keys, Wanted({})).subquery("sums").c
    ratios = {
        name: cast(summed[a], Double).op("/")(func.nullif(summed[b], 0))
        for name, (a, b) in _RATIOS.items()
    }
    return select(*({**summed, **ratios}[name].label(name) for name in columns_of(keys)))


def _key(connection: Connection, name: str, wanted: Wanted) -> Key:
    if name in KEYS:
        return "started" if name in PERIODS else name
    known = swept_names(connection)
    fitting = [each for each in known if name == each] or [
        each for each in known if each.endswith(f".{name}")
    ]
    if len(fitting) > 1:
        raise InputError(f"'{name}' could be {' or '.join(fitting)}; give one of those")
    if not fitting or name in (*_OF_CASES, *_OF_DETECTORS):
        short = [each.rpartition(".")[2] for each in known]
        raise InputError(unknown("grouping", name, [*KEYS, *short]))
    narrowing = [*wanted.on_runs(), *wanted.on_cases(), *wanted.on_kinds(cases.c, None)]
    within = select(cases.c.id).join(runs).where(*narrowing)
    narrowed = wanted.given.keys() - {"replay", "detector"}
    return SweptKey.of(connection, fitting[0], *[swept.c.case_id.in_(within)] * bool(narrowed))
