"""Deletes old captures, and nothing else."""

from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import ColumnElement, bindparam, exists, func, select, tuple_

from .liveness import status_of
from .sql.dates import span
from .storage.connection import Database, in_turns
from .storage.location import Location
from .tables.schema import captures, cases, channels, runs

_BATCH = 200
# By its run too, since SQLite may hand a deleted capture's number to a new one.
_DELETE = captures.delete().filter_by(id=bindparam("capture"), run_id=bindparam("run"))


@dataclass(frozen=True)
class Pruned:
    captures: int
    bytes: int


def prune(
    db: Location, before: str | date, *, keep_failed: bool = False, dry_run: bool = False
) -> Pruned:
    """Delete the captures of cases begun before then, and the baselines that only they needed.

    Runs that are still going are left alone.
    """
    doomed = _doomed(span("before", before)[0], keep_failed)
    size = select(func.coalesce(func.sum(func.length(channels.c.codes)), 0))
    size = size.where(channels.c.capture_id == captures.c.id).scalar_subquery()
    with closing(Database(db)) as database:
        with database.reading() as connection:
            running = connection.execute(select(runs).filter_by(status="running"))
            going = [run.id for run in running if status_of(run) == "running"]
            query = select(*captures.c["id", "run_id"], size.label("size"))
            query = query.where(doomed, captures.c.run_id.not_in(going))
            # Baselines go last, so that no capture is ever left without its own.
            found = connection.execute(query.order_by(captures.c.case_id.is_(None), "id")).all()
        for first in in_turns(range(0, 0 if dry_run else len(found), _BATCH)):
            batch = [{"capture": c.id, "run": c.run_id} for c in found[first : first + _BATCH]]
            with database.writing() as connection:
                connection.execute(_DELETE, batch)
    return Pruned(len(found), int(sum(capture.size for capture in found)))


def _doomed(before: datetime, keep_failed: bool) -> ColumnElement[bool]:
    old = cases.c.started < before
    if keep_failed:
        old &= cases.c.verdict.in_(["pass", "skipped"])
    own = exists().where(cases.c.id == captures.c.case_id, old)
    needed = select(cases.c.run_id, cases.c.baseline).where(cases.c.baseline.is_not(None), ~old)
    baseline = tuple_(captures.c.run_id, captures.c.baseline)
    return own | (captures.c.case_id.is_(None) & baseline.not_in(needed))
