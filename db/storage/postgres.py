"""A results database on a PostgreSQL server."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import sqlalchemy as sa
from sqlalchemy import exc

from ...signals.errors import InputError
from ..tables.columns import to_json

_CONNECT_TIMEOUT_S = "10"
_MIGRATION_LOCK = int.from_bytes(b"faultlab")


class Postgres:
    def __init__(self, url: sa.URL) -> None:
        url = url.set(query={"connect_timeout": _CONNECT_TIMEOUT_S, **url.query})
        try:  # the ping renews a connection that was dropped during a long case
            self._engine = sa.create_engine(url, json_serializer=to_json, pool_pre_ping=True)
        except ImportError as error:
            remedy = "install faultlab[postgres] and begin the URL with postgresql://"
            raise InputError(f"the database needs the module '{error.name}'; {remedy}") from None
        except (exc.ArgumentError, ValueError):
            raise InputError("the database's URL has an unknown driver or option") from None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self._engine.connect() as connection:
            yield connection.execution_options(
                isolation_level="REPEATABLE READ", postgresql_readonly=True
            )

    def writing(self) -> AbstractContextManager[sa.Connection]:
        return self._engine.begin()

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        with self.writing() as connection:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            yield connection

    def close(self) -> None:
        self._engine.dispose()
