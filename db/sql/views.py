"""The SQL views. Each is built from the query that the Python function of its name runs."""

from sqlalchemy import Connection

from .filters import Wanted
from .grouping import rates_view
from .history import history_query

_VIEWS = {"history": lambda: history_query(Wanted({})), "rates": rates_view}


def create(connection: Connection) -> None:
    for name, query in _VIEWS.items():
        sql = query().compile(connection, compile_kwargs={"literal_binds": True})
        connection.exec_driver_sql(f"CREATE VIEW {name} AS {sql}")


def drop(connection: Connection) -> None:
    for name in _VIEWS:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
