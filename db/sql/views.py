"""The SQL views. `history` and `rates` are built from the queries that those functions run."""

from sqlalchemy import Connection, Table, func, select

from ..tables.schema import cases, injections, metrics, runs, swept, tags
from ..tables.totals import Query
from .filters import Wanted
from .grouping import rates_view
from .history import history_query


def _history() -> Query:
    joined = select(func.aggregate_strings(tags.c.tag, ", ")).where(tags.c.run_id == runs.c.id)
    return history_query(Wanted({})).add_columns(joined.scalar_subquery().label("tags"))


def _of_cases(table: Table, *columns: str) -> Query:
    names = cases.c.run_id.label("run"), cases.c.plan, cases.c.name.label("case")
    return select(*names, *table.c[columns]).join_from(cases, table)


_VIEWS = {
    "history": _history,
    "rates": rates_view,
    "run_tags": lambda: select(tags.c.run_id.label("run"), tags.c.tag),
    "case_values": lambda: _of_cases(swept, "name", "number", "text"),
    "case_metrics": lambda: _of_cases(metrics, "detector", "name", "value", "unit"),
    "case_injections": lambda: _of_cases(injections, "fault", "time", "uncertainty", "size"),
}


def create(connection: Connection) -> None:
    for name, query in _VIEWS.items():
        sql = query().compile(connection, compile_kwargs={"literal_binds": True})
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {sql}")


def drop(connection: Connection) -> None:
    for name in _VIEWS:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
