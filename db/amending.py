"""Adds to a stored run what becomes known only later, as in a pytest session."""

from collections.abc import Mapping
from contextlib import closing

from sqlalchemy import Connection, Table, func, select

from .records import Limit, worst
from .storage.connection import Database
from .storage.location import Location
from .tables import schema, totals
from .tables.rows import add_owned


def add_limit(db: Location, run_id: int, limit: Limit, case: tuple[str, str] | None) -> None:
    """Hold the (plan, case), or else the whole run, to one more limit. No verdict improves."""
    runs, cases = schema.runs, schema.cases
    with closing(Database(db)) as database, database.writing() as connection:
        if case:
            named = select(cases).filter_by(run_id=run_id, plan=case[0], name=case[1])
            row = connection.execute(named).one()
            _append(connection, schema.limits, {"case_id": row.id}, limit)
            verdict = worst([row.verdict, limit.verdict])
            connection.execute(cases.update().filter_by(id=row.id), {"verdict": verdict})
        else:
            _append(connection, schema.run_limits, {"run_id": run_id}, limit)
        if before := connection.scalar(select(runs.c.verdict).filter_by(id=run_id)):
            ending = {"verdict": worst([before, limit.verdict])}
            unjudged = {"message": ""} if before == "skipped" else {}
            connection.execute(runs.update().filter_by(id=run_id), ending | unjudged)
            totals.refresh(connection, run_id)


def add_plans(
    db: Location, run_id: int, planned: int, sources: Mapping[str, str], code: Mapping[str, str]
) -> None:
    """Give a running run more to do. `planned` is its new number of cases."""
    runs, owner = schema.runs, {"run_id": run_id}
    with closing(Database(db)) as database, database.writing() as connection:
        known = set(connection.scalars(select(schema.sources.c.name).filter_by(**owner)))
        texts = ({"name": name, "text": sources[name]} for name in sources if name not in known)
        add_owned(connection, schema.sources, owner, texts)
        before = connection.scalar(select(runs.c.code).filter_by(id=run_id)) or {}
        changes = {"planned": planned, "code": {**before, **code}}
        connection.execute(runs.update().filter_by(id=run_id), changes)


def _append(connection: Connection, table: Table, owner: Mapping[str, int], limit: Limit) -> None:
    position = connection.scalar(select(func.count()).select_from(table).filter_by(**owner))
    add_owned(connection, table, owner, [{"position": position, **vars(limit)}])
