"""Which part of the history a query is about."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypedDict

from sqlalchemy import ColumnElement, false, func, literal, or_, select

from ...signals.errors import InputError, choose, unknown
from ..records import VERDICTS
from ..tables.columns import InSqlite, Text
from ..tables.schema import IS_REPLAY, cases, runs, swept, tags
from .dates import When, span
from .swept import is_swept, swept_value

Names = str | Sequence[str] | None
"""A name in any letter case, with `*` for any text; or several, of which any may match."""
Condition = ColumnElement[bool]
_LARGEST_ID = 2**31 - 1


class Filters(TypedDict, total=False):
    since: When
    until: When
    run: int | str | Sequence[int | str] | None
    plan: Names
    case: Names
    rig: Names
    fault: Names
    detector: Names
    verdict: Names
    dut: Names
    tag: Names
    operator: Names
    emulated: bool | None
    firmware: Names
    bench: Names
    replay: bool | None
    where: Names
    """Swept values, all of which must hold: `load=5 ohm`, or a range such as `load=5..20`."""


class Wanted:
    """Filters, checked, as conditions for SQL."""

    def __init__(self, filters: Filters) -> None:
        for name in filters.keys() - Filters.__annotations__.keys():
            raise InputError(unknown("filter", name, Filters.__annotations__))
        self.given: dict[str, Any] = {k: v for k, v in filters.items() if v not in (None, [], ())}
        self.verdicts = [choose("verdict", name, VERDICTS) for name in self.names("verdict")]
        self.swept = [swept_value(text) for text in self.names("where")]
        self.since = self._bound("since", 0)
        self.until = self._bound("until", 1)
        if self.since and self.until and self.since >= self.until:
            raise InputError("`since` must come before `until`")

    def only(self, *names: str) -> "Wanted":
        return Wanted(Filters(**{k: v for k, v in self.given.items() if k in names}))

    def adding(self, **filters: Any) -> "Wanted":
        return Wanted(Filters(**(self.given | filters)))

    def on_runs(self) -> Iterator[Condition]:
        if "run" in self.given:
            yield or_(*(_is_run(run.lower()) for run in self.names("run")))
        if "emulated" in self.given:
            yield runs.c.emulated == bool(self.given["emulated"])
        if "replay" in self.given:
            yield IS_REPLAY if self.given["replay"] else ~IS_REPLAY
        for name in ("dut", "operator", "firmware", "bench"):
            yield from self._named(name, runs.c[name])
        for tagged in self._named("tag", tags.c.tag):
            yield runs.c.id.in_(select(tags.c.run_id).where(tagged))

    def on_kinds(self, columns: Any, detector: ColumnElement[Any] | None) -> Iterator[Condition]:
        """On what `cases` and `totals` have in common."""
        yield from self._named("plan", columns.plan)
        yield from self._named("rig", columns.rig)
        if detector is not None:
            yield from self._named("detector", detector)
        if self.verdicts:
            yield columns.verdict.in_(self.verdicts)
        if faults := self.names("fault"):
            yield or_(false(), *(_has_fault(columns.fault, name) for name in faults))

    def on_cases(self) -> Iterator[Condition]:
        """On what only `cases` has."""
        if names := self.names("case"):
            yield or_(false(), *map(_is_case, names))
        for name, condition in self.swept:
            having = select(swept.c.case_id).where(is_swept(name), condition)
            yield cases.c.id.in_(having.correlate(None))
        if self.since:
            yield cases.c.started >= self.since
        if self.until:
            yield cases.c.started < self.until

    def _bound(self, name: str, end: int) -> datetime | None:
        return span(name, self.given[name])[end] if name in self.given else None

    def names(self, name: str) -> list[str]:
        value = self.given.get(name, ())
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return [str(each).strip() for each in (value if several else [value])]

    def _named(self, name: str, column: ColumnElement[Any]) -> Iterator[Condition]:
        if names := self.names(name):
            yield or_(false(), *(_matches(column, each) for each in names))


def _is_run(run: str) -> Condition:
    if run == "last":
        return runs.c.id == select(func.max(runs.alias().c.id)).scalar_subquery()
    if not (run.isdecimal() and int(run[:20]) <= _LARGEST_ID):
        raise InputError(f"run: '{run}' is neither a run's number nor 'last'")
    return runs.c.id == int(run)


def _matches(column: ColumnElement[Any], name: str) -> Condition:
    if "*" in name:
        return column.ilike(_pattern(name), escape="/")
    return func.lower(column) == func.lower(literal(name, Text))


def _is_case(name: str) -> Condition:
    """An entry's name also stands for its sweep and repeats, as with `run --only`."""
    spelt = [cases.c.name] + [cases.c.plan + "/" + cases.c.name] * ("/" in name)
    if "*" in name or "/" in name:
        return or_(*(_matches(each, name + end) for each in spelt for end in ("", "[*", "#*")))
    folded, given = func.lower(cases.c.name), func.lower(literal(name, Text))
    # The range lets an index narrow the search in SQLite, and a server may order text otherwise.
    near = InSqlite(folded.between(given, given.concat("]")))
    return near & or_(*(_matches(cases.c.name, name + end) for end in ("", "[*", "#*")))


def _has_fault(column: ColumnElement[Any], name: str) -> Condition:
    """A case's faults are stored joined by `+`."""
    if name.lower() in ("none", "healthy"):
        return column.is_(None)
    among = ("+" + column + "+").ilike(f"%+{_pattern(name)}+%", escape="/")
    return column.ilike(f"%{_pattern(name)}%", escape="/") & among  # the first is the cheaper


def _pattern(name: str) -> str:
    return re.sub(r"[%_/]", r"/\g<0>", name).replace("*", "%")
