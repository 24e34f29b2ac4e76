"""Copies runs from one database into another. A run is known everywhere by its `uid`.

A run that was resumed in two places has become two. Both are kept, the later arrival under the same
`uid` with a suffix.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Executable, Row, Table, func, select

from .liveness import status_of
from .storage.connection import Database, in_turns
from .storage.location import Location
from .tables import schema, totals
from .tables.rows import add
from .tables.schema import captures, cases, channels, runs

Read = Callable[[Executable], Sequence[Row[Any]]]
_BATCH = 200
_OF_RUNS = (schema.tags, schema.sources, schema.instruments, schema.run_limits)
_OF_CASES = [t for t in schema.metadata.sorted_tables if "case_id" in t.c and t is not captures]
_DONE = select(func.count()).where(cases.c.run_id == runs.c.id, cases.c.final).label("done")


@dataclass(frozen=True)
class Merged:
    """One run of the source."""

    source: int
    run: int
    """Its number in the target."""
    action: str
    """`added`, `updated` if it has got further since an earlier merge, or `unchanged`."""


def merge(source: Location, into: Location = None) -> list[Merged]:
    """Each run is copied whole or not at all, so a merge that was cut short can be repeated."""
    with closing(Database(source)) as origin, closing(Database(into, create=True)) as target:
        with _reading(origin) as theirs:
            ids = [run.id for run in theirs(select(runs.c.id).order_by(runs.c.id))]
        numbers: dict[int, int] = {}
        merged = []
        for run_id in in_turns(ids):
            with _reading(origin) as theirs:
                merged.append(_merge_run(theirs, target, run_id, numbers))
            numbers[run_id] = merged[-1].run
    return merged


@contextmanager
def _reading(origin: Database) -> Iterator[Read]:
    """Its errors name the source, even within a transaction on the target."""
    with origin.reading() as connection:

        def read(query: Executable) -> Sequence[Row[Any]]:
            with origin.errors():
                return connection.execute(query).all()

        yield read


def _merge_run(theirs: Read, target: Database, run_id: int, numbers: dict[int, int]) -> Merged:
    [run] = theirs(select(runs, _DONE).where(runs.c.id == run_id))
    with target.writing() as ours:
        origin = run.uid.partition("+")[0]
        query = select(runs, _DONE).where(runs.c.uid.startswith(origin, autoescape=True))
        namesakes = ours.execute(query.with_for_update(of=runs).order_by(runs.c.id)).all()
        held = next((each for each in namesakes if _agree(theirs, ours, run, each)), None)
        if held and (status_of(held) == "running" or _progress(held) >= _progress(run)):
            return Merged(run_id, held.id, "unchanged")
        row = _values(runs, run) | {"parent": numbers.get(run.parent)}
        if namesakes:
            row["uid"] = held.uid if held else f"{origin}+{uuid.uuid4().hex[:8]}"
        if run.status == "running":  # nothing is at work on the copy
            row["status"] = "interrupted"
        if held:
            number = held.id
            ours.execute(runs.update().filter_by(id=number), row)
            ours.execute(cases.delete().where(cases.c.run_id == number, ~cases.c.final))
        else:
            number = add(ours, runs, row)
        for table in _OF_RUNS:
            ours.execute(table.delete().filter_by(run_id=number))
            _copy(theirs, ours, table, "run_id", {run_id: number})
        _copy_cases(theirs, ours, run_id, number)
        totals.refresh(ours, number)
    return Merged(run_id, number, "updated" if held else "added")


def _agree(theirs: Read, ours: Connection, run: Row[Any], held: Row[Any]) -> bool:
    """Whether one copy merely got further than the other."""
    if run.finished and (run.finished, run.done) == (held.finished, held.done):
        return True
    done = select(*cases.c["plan", "name", "started", "verdict"]).where(cases.c.final)
    there = set(theirs(done.filter_by(run_id=run.id)))
    here = set(ours.execute(done.filter_by(run_id=held.id)))
    return there <= here or here <= there


def _progress(run: Row[Any]) -> tuple[bool, int, bool]:
    return run.status == "finished", run.done, bool(run.finished)


def _copy_cases(theirs: Read, ours: Connection, run_id: int, number: int) -> None:
    """A case that the target already holds is never replaced."""
    held = set(ours.execute(select(cases.c.plan, cases.c.name).filter_by(run_id=number)))
    baselines = set(ours.scalars(select(captures.c.baseline).filter_by(run_id=number))) | {None}
    for batch in _batches(theirs, run_id):
        new = [case for case in batch if (case.plan, case.name) not in held]
        ids = {c.id: add(ours, cases, _values(cases, c) | {"run_id": number}) for c in new}
        for table in _OF_CASES:
            _copy(theirs, ours, table, "case_id", ids)
        keys = {case.baseline for case in new} - baselines
        baselines |= keys
        shared = (captures.c.run_id == run_id) & captures.c.baseline.in_(keys)
        for which in (captures.c.case_id.in_(ids), shared):
            _copy_captures(theirs, ours, which, number, ids)


def _copy_captures(
    theirs: Read,
    ours: Connection,
    which: ColumnElement[bool],
    number: int,
    case_ids: dict[int, int],
) -> None:
    """One at a time, since they may be large."""
    for capture in theirs(select(captures).where(which).order_by(captures.c.id)):
        owners = {"run_id": number, "case_id": case_ids.get(capture.case_id)}
        copy = add(ours, captures, _values(captures, capture) | owners)
        _copy(theirs, ours, channels, "capture_id", {capture.id: copy})


def _batches(theirs: Read, run_id: int) -> Iterator[Sequence[Row[Any]]]:
    query, last = select(cases).filter_by(run_id=run_id).order_by(cases.c.id).limit(_BATCH), 0
    while batch := theirs(query.where(cases.c.id > last)):
        yield batch
        last = batch[-1].id


def _copy(theirs: Read, ours: Connection, table: Table, owner: str, ids: dict[int, int]) -> None:
    found = (row._asdict() for row in theirs(select(table).where(table.c[owner].in_(ids))))
    if rows := [row | {owner: ids[row[owner]]} for row in found]:
        ours.execute(table.insert(), rows)


def _values(table: Table, row: Row[Any]) -> dict[str, Any]:
    """Without the id, which the target gives anew."""
    return {k: v for k, v in row._asdict().items() if k in table.c and k != "id"}
