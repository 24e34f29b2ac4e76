"""Reads a database of an older format as if it had been upgraded, without changing it.

Formats only add tables and columns. A `WITH` before each query stands in for those that are absent.
"""

import re
from typing import Any

import sqlalchemy as sa
from sqlalchemy import event

from ..tables.schema import metadata


class StandIns:
    def __init__(self, connection: sa.Connection) -> None:
        inspector = sa.inspect(connection)
        present = inspector.get_table_names()
        self._tables: dict[str, str] = {}
        for name, table in metadata.tables.items():
            held = {c["name"] for c in inspector.get_columns(name)} if name in present else set()
            if absent := [_earlier(c, connection.dialect) for c in table.c if c.name not in held]:
                home = connection.dialect.identifier_preparer.quote(
                    inspector.default_schema_name or "main"
                )
                added = ", ".join(absent)
                rows = f"*, {added} FROM {home}.{name}" if held else f"{added} WHERE 1 = 0"
                self._tables[name] = f"{name} AS (SELECT {rows})"

    def lend(self, connection: sa.Connection) -> None:
        event.listen(connection, "before_cursor_execute", self._prefixed, retval=True)

    def _prefixed(self, _: Any, __: Any, statement: str, values: Any, *___: Any) -> tuple[str, Any]:
        used = [sql for name, sql in self._tables.items() if re.search(rf"\b{name}\b", statement)]
        return f"WITH {', '.join(used)} {statement}" if used else statement, values


def _earlier(column: sa.Column[Any], dialect: sa.Dialect) -> str:
    default: Any = column.server_default
    value = f"'{default.arg}'" if default else "NULL"
    if dialect.name != "sqlite":  # where a cast to an unknown type would make a number
        value = f"CAST({value} AS {column.type.compile(dialect)})"
    return f'{value} AS "{column.name}"'
