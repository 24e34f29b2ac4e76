"""Adding rows to a table."""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, Table

from .schema import metadata

_INSERTS = {table: table.insert() for table in metadata.tables.values()}


def add(connection: Connection, table: Table, row: Mapping[str, Any]) -> int:
    """Returns the row's id, without RETURNING, which an older SQLite lacks."""
    key: Any = connection.execute(_INSERTS[table], row).inserted_primary_key
    return key[0]


def add_owned(
    connection: Connection,
    table: Table,
    owner: Mapping[str, Any],
    rows: Iterable[Mapping[str, Any]],
) -> None:
    if owned := [{**owner, **row} for row in rows]:
        connection.execute(_INSERTS[table], owned)
