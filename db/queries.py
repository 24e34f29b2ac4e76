"""Verdicts and rates across runs, the runs themselves, and the cases that are flaky."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from typing import Any, Unpack

from sqlalchemy import Connection, case, exists, func, select, tuple_

from ..signals.errors import InputError, unknown
from .liveness import status_of
from .records import VERDICTS
from .sql.filters import Condition, Filters, Wanted
from .sql.grouping import Row, grouped, keys_of, measured_once
from .sql.history import history_query
from .sql.swept import swept_names
from .storage.connection import Database
from .storage.location import Location
from .tables import schema
from .tables.schema import IS_REPLAY, cases, scores, tags, totals
from .tables.totals import count_where

_RUN = schema.runs.c
_RUN_FACTS = ("bench", "emulated", "dut", "operator", "host", "seed", "version", "parent")
_COUNTS = ("cases", "passed", "failed", "errors")
RUN_COLUMNS = (
    *("run", "started", "finished", "status", "verdict", "planned", *_COUNTS),
    *("plans", "tags", *_RUN_FACTS, "firmware", "replay"),
)
FLAKY_COLUMNS = ("plan", "case", "bench", "dut", "runs", "passed", "flips", "last_flip")
_FLAKY_FLIPS = 2
"""One flip is a break or a fix."""


def history(db: Location = None, **filters: Unpack[Filters]) -> list[Row]:
    """One row for each case and detector that matches every filter given, oldest first."""
    with streamed_history(db, filters) as rows:
        return list(rows)


@contextmanager
def streamed_history(
    db: Location, filters: Filters, latest: int | None = None, skip: int = 0
) -> Iterator[Iterator[Row]]:
    """The rows of `history`, or just the `latest` of them, read as they are needed."""
    wanted = Wanted(filters)
    query = history_query(wanted)
    order = (cases.c.started, cases.c.id, scores.c.position)
    if latest is None:
        query = query.where(*_shortcut(wanted)).order_by(*order)
    else:
        query = query.order_by(*(column.desc() for column in order)).limit(latest).offset(skip)
    with closing(Database(db)) as database, database.reading() as connection:
        running = connection.execute(select(schema.runs).filter_by(status="running"))
        statuses = {run.id: status_of(run) for run in running}
        labels = _tags(connection)
        with connection.execute(query.execution_options(yield_per=1000)) as result:
            names = list(result.keys())

            def row_of(values: Any) -> Row:
                row = dict(zip(names, values, strict=True))
                row["run_status"] = statuses.get(row["run"], row["run_status"])
                row["tags"] = labels[row["run"]]
                return row

            yield map(row_of, result if latest is None else reversed(result.all()))


def _tags(connection: Connection) -> dict[int, list[str]]:
    found = defaultdict(list)
    for run_id, tag in sorted(connection.execute(select(tags))):
        found[run_id].append(tag)
    return found


def _shortcut(wanted: Wanted) -> Iterator[Condition]:
    """Where no index narrows the cases, the totals tell which runs cannot hold a match."""
    if not wanted.given or wanted.given.keys() & {"since", "run", "case", "verdict"}:
        return
    likely = select(_RUN.id).where(*wanted.on_runs()).correlate(None)
    if kinds := list(wanted.on_kinds(totals.c, totals.c.detector)):
        own = exists().where(totals.c.run_id == _RUN.id)
        likely = likely.where(~own | own.where(*kinds))
    yield cases.c.run_id.in_(likely)


def rates(
    db: Location = None, by: str | Sequence[str] = "detector", **filters: Unpack[Filters]
) -> list[Row]:
    """Counts and rates for each group. With `detector` in `by`, they are each detector's own.

    Replays are left out, unless runs are chosen or grouped by number, tag or `replay`.
    """
    wanted = Wanted(filters)
    keys = keys_of(by, filters)
    with closing(Database(db)) as database, database.reading() as connection:
        return grouped(connection, keys, measured_once(keys, wanted))


def runs(db: Location = None, **filters: Unpack[Filters]) -> list[Row]:
    """One row for each run, oldest first. Filters choose runs; the counts are of whole runs."""
    return latest_runs(db, filters)


def latest_runs(
    db: Location, filters: Filters, most: int | None = None, skip: int = 0
) -> list[Row]:
    """The rows of `runs`: the latest `most` of them, after passing over `skip`."""
    wanted = Wanted(filters)
    facts = (column for column in _RUN if column.name not in ("request", "answer"))
    query = select(*facts, IS_REPLAY.label("replay")).where(*wanted.on_runs())
    if wanted.since:
        query = query.where(_RUN.started >= wanted.since)
    if wanted.until:
        query = query.where(_RUN.started < wanted.until)
    if "verdict" in wanted.given:
        query = query.where(_RUN.verdict.in_(wanted.verdicts))
    on_content = wanted.only("plan", "case", "rig", "fault", "detector", "where")
    if on_content.given:
        holding = history_query(on_content).with_only_columns(
            cases.c.id, maintain_column_froms=False
        )
        own = schema.runs.alias("own")
        holding = holding.where(cases.c.run_id == own.c.id).correlate(own)
        query = query.where(_RUN.id.in_(select(own.c.id).where(holding.exists())))
    query = query.order_by(_RUN.started.desc(), _RUN.id.desc()).limit(most).offset(skip)
    with closing(Database(db)) as database, database.reading() as connection:
        found = connection.execute(query).all()[::-1]
        numbers = wanted.only("run") if most is None else Wanted({"run": [r.id for r in found]})
        plans, labels = defaultdict(list), _tags(connection)
        for group in grouped(connection, ["run", "plan"], numbers) if found else ():
            plans[group["run"]].append(group)

    def row_of(run: Any) -> Row:
        row = run._asdict() | {"run": run.id, "status": status_of(run)}
        row |= {name: sum(plan[name] for plan in plans[run.id]) for name in _COUNTS}
        row |= {"plans": [plan["plan"] for plan in plans[run.id]], "tags": labels[run.id]}
        return {name: row[name] for name in RUN_COLUMNS}

    return list(map(row_of, found))


def run_starts(db: Location, filters: Filters) -> dict[int, datetime]:
    """When each run began that may hold a match."""
    wanted = Wanted(filters)
    query = select(_RUN.id, _RUN.started).where(*wanted.on_runs())
    if wanted.since:
        query = query.where(func.coalesce(_RUN.finished, wanted.since) >= wanted.since)
    if wanted.until:
        query = query.where(_RUN.started < wanted.until)
    with closing(Database(db)) as database, database.reading() as connection:
        return {run.id: run.started for run in connection.execute(query)}


def worst_cases(db: Location, filters: Filters, most: int, skip: int = 0) -> list[Row]:
    """One row for each case that matches, from the worst verdict to the best."""
    matching = history_query(Wanted(filters)).with_only_columns(cases.c.id).correlate(None)
    badness = case(dict(zip(VERDICTS, range(len(VERDICTS)), strict=True)), value=cases.c.verdict)
    query = select(
        cases.c.plan, cases.c.name.label("case"), *cases.c["verdict", "fault", "duration"]
    )
    query = query.where(cases.c.id.in_(matching)).order_by(badness, cases.c.id)
    with closing(Database(db)) as database, database.reading() as connection:
        return [row._asdict() for row in connection.execute(query.limit(most).offset(skip))]


def swept_values(db: Location) -> list[str]:
    """The names that cases can be grouped by, besides the fixed ones."""
    with closing(Database(db)) as database, database.reading() as connection:
        return swept_names(connection)


def flaky(db: Location = None, **filters: Unpack[Filters]) -> list[Row]:
    """Cases that went between passing and not, twice or more, on one bench and DUT; worst first."""
    wanted = Wanted(filters)
    if "verdict" in wanted.given:
        raise InputError("flaky cases have several verdicts, so leave out the verdict filter")
    name = tuple_(cases.c.plan, cases.c.name)
    troubled = select(*name.clauses).where(cases.c.verdict.in_(["fail", "error"])).correlate(None)
    matching = history_query(wanted).with_only_columns(cases.c.id).correlate(None)
    same = (cases.c.plan, cases.c.name.label("case"), _RUN.bench, _RUN.dut)
    passed = case((cases.c.verdict == "pass", 1), else_=0)
    before = func.lag(passed).over(partition_by=same, order_by=(cases.c.started, cases.c.id))
    steps = select(*same, cases.c.started, passed.label("passed"), before.label("before"))
    steps = steps.join_from(cases, schema.runs).where(
        cases.c.verdict.not_in(["aborted", "skipped"]), name.in_(troubled), ~IS_REPLAY
    )
    step = (steps.where(cases.c.id.in_(matching)) if wanted.given else steps).subquery().c
    keys, flipped = step["plan", "case", "bench", "dut"], step.passed != step.before
    query = select(
        *keys,
        func.count().label("runs"),
        func.sum(step.passed).label("passed"),
        count_where(flipped).label("flips"),
        func.max(case((flipped, step.started))).label("last_flip"),
    )
    query = query.group_by(*keys).having(count_where(flipped) >= _FLAKY_FLIPS)
    with closing(Database(db)) as database, database.reading() as connection:
        rows = [row._asdict() for row in connection.execute(query)]
    return sorted(rows, key=lambda row: (-row["flips"], *(row[key] for key in FLAKY_COLUMNS[:4])))


def misspelt(db: Location, filters: Filters) -> list[str]:
    """For a query that found nothing: each name in it that nothing stored has, and what is near."""
    wanted, remarks = Wanted(filters), []
    homes = {"tag": tags.c.tag, "case": cases.c.name, "detector": totals.c.detector}
    homes |= {name: totals.c[name] for name in ("plan", "rig", "fault")}
    homes |= {name: _RUN[name] for name in ("dut", "operator", "firmware", "bench")}
    with closing(Database(db)) as database, database.reading() as connection:
        for kind, column in homes.items():
            names = [name for name in wanted.names(kind) if "*" not in name]
            stored = connection.scalars(select(column).distinct()) if names else ()
            known = {part for each in stored if each for part in _spellings(kind, each)}
            folded = {"none", "healthy"} | {name.lower() for name in known}
            for name in names:
                if name.lower() not in folded and name.lower().partition("/")[2] not in folded:
                    remarks.append(unknown(kind, name, sorted(known))[:300])
        values = swept_names(connection) if wanted.swept else []
        values += [name.rpartition(".")[2] for name in values]
        unknowns = (name for name, _ in wanted.swept if name.lower() not in values)
        remarks += (unknown("swept value", name, values)[:300] for name in unknowns)
    return remarks


def _spellings(kind: str, stored: str) -> list[str]:
    if kind == "case":
        return [stored, re.split(r"[\[#]", stored)[0]]
    return stored.split("+") if kind == "fault" else [stored]
