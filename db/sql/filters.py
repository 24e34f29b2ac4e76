"""Which part of the history a query is about."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any, TypedDict

from sqlalchemy import ColumnElement, false, func, literal, or_, select

from ...signals.errors import InputError, choose, unknown
from ..records import VERDICTS
from ..tables.columns import Text
from ..tables.schema import cases, runs, tags
from .dates import When, span

Names = str | Sequence[str] | None
"""A name in any letter case, with `*` for any text; or several, of which any may match."""
Condition = ColumnElement[bool]
_LARGEST_ID = 2**31 - 1


class Filters(TypedDict, total=False):
    since: When
    until: When
    run: int | str | None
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


class Wanted:
    """Filters, checked, as conditions for SQL."""

    def __init__(self, filters: Filters) -> None:
        for name in filters.keys() - Filters.__annotations__.keys():
            raise InputError(unknown("filter", name, Filters.__annotations__))
        self.given: dict[str, Any] = {k: v for k, v in filters.items() if v not in (None, [], ())}
        self.verdicts = [choose("verdict", name, VERDICTS) for name in self._names("verdict")]
        self.since = self._bound("since", 0)
        self.until = self._bound("until", 1)
        if self.since and self.until and self.since >= self.until:
            raise InputError("`since` must come before `until`")

    def only(self, *names: str) -> "Wanted":
        return Wanted(Filters(**{k: v for k, v in self.given.items() if k in names}))

    def on_runs(self) -> Iterator[Condition]:
        if "run" in self.given:
            yield _is_run(str(self.given["run"]).strip().lower())
        if "emulated" in self.given:
            yield runs.c.emulated == bool(self.given["emulated"])
        yield from self._named("dut", runs.c.dut)
        yield from self._named("operator", runs.c.operator)
        for tagged in self._named("tag", tags.c.tag):
            yield runs.c.id.in_(select(tags.c.run_id).where(tagged))

    def on_kinds(self, columns: Any, detector: ColumnElement[Any]) -> Iterator[Condition]:
        """On what `cases` and `totals` have in common."""
        yield from self._named("plan", columns.plan)
        yield from self._named("rig", columns.rig)
        yield from self._named("detector", detector)
        if self.verdicts:
            yield columns.verdict.in_(self.verdicts)
        if faults := self._names("fault"):
            yield or_(false(), *(_has_fault(columns.fault, name) for name in faults))

    def on_cases(self) -> Iterator[Condition]:
        """On what only `cases` has."""
        if names := self._names("case"):
            yield or_(false(), *map(_is_case, names))
        if self.since:
            yield cases.c.started >= self.since
        if self.until:
            yield cases.c.started < self.until

    def _bound(self, name: str, end: int) -> datetime | None:
        return span(name, self.given[name])[end] if name in self.given else None

    def _names(self, name: str) -> list[str]:
        value = self.given.get(name, ())
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return [str(each).strip() for each in (value if several else [value])]

    def _named(self, name: str, column: ColumnElement[Any]) -> Iterator[Condition]:
        if names := self._names(name):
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
    alone = _matches(cases.c.name, name)
    return alone | _matches(cases.c.plan + "/" + cases.c.name, name) if "/" in name else alone


def _has_fault(column: ColumnElement[Any], name: str) -> Condition:
    """A case's faults are stored joined by `+`."""
    if name.lower() in ("none", "healthy"):
        return column.is_(None)
    among = ("+" + column + "+").ilike(f"%+{_pattern(name)}+%", escape="/")
    return column.ilike(f"%{_pattern(name)}%", escape="/") & among  # the first is the cheaper


def _pattern(name: str) -> str:
    return re.sub(r"[%_/]", r"/\g<0>", name).replace("*", "%")
