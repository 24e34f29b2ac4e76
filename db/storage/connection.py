"""Opening a results database, and saying plainly why it cannot be opened."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import sqlalchemy as sa
from sqlalchemy import exc

from ...signals.errors import FaultlabError, InputError
from ..tables.columns import UnreadableError
from ..tables.schema import REVISION
from .location import Location, name_of, url_of
from .older_formats import StandIns
from .postgres import Postgres
from .sqlite import Sqlite

T = TypeVar("T")
_TURN_S, _PAUSE_S = 2.0, 0.15
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_UNREADABLE = (UnreadableError, UnicodeDecodeError, json.JSONDecodeError)


class DatabaseError(FaultlabError):
    """The results database failed while in use, as when the disk is full."""


class Database:
    """Only with `create` is a missing database made, or an older format upgraded."""

    def __init__(self, location: Location = None, *, create: bool = False) -> None:
        url = url_of(location)
        self.name = name_of(url)
        self.closed = threading.Event()
        self._stand_ins: StandIns | None = None
        self._backend = Sqlite(url, create) if url.get_backend_name() == "sqlite" else Postgres(url)
        try:
            self._check_format(create)
        except FaultlabError as error:
            self.close()
            raise InputError(str(error)) from None

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """One snapshot, through which nothing can be changed."""
        with self.errors(), self._backend.reading() as connection:
            if self._stand_ins:
                self._stand_ins.lend(connection)
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction."""
        with self.errors(), self._backend.writing() as connection:
            yield connection

    def close(self) -> None:
        self.closed.set()
        self._backend.close()

    def _check_format(self, create: bool) -> None:
        revision, is_empty = self._format()
        if revision == REVISION:
            return
        if revision is None and not (create and is_empty):
            state = "holds no results yet" if is_empty else "is not a faultlab results database"
            raise InputError(f"{self.name} {state}")
        if revision is not None and revision > REVISION:
            raise InputError(
                f"{self.name} has format {revision}, from a newer faultlab; this one reads up to "
                f"format {REVISION}, so upgrade it"
            )
        if not create:
            with self.reading() as connection:
                self._stand_ins = StandIns(connection)
            return
        from ..migrations import upgrade

        with self.errors(), self._backend.migrating() as connection:
            if _revision(connection) != REVISION:  # or another process was quicker
                upgrade(connection)

    def _format(self) -> tuple[str | None, bool]:
        """Its revision, and whether our tables may go in: a server's database can be shared."""
        is_file = isinstance(self._backend, Sqlite)
        if isinstance(self._backend, Sqlite) and not self._backend.exists:
            return None, True
        with self.reading() as connection:
            revision = _revision(connection)
            return revision, not (
                revision or (is_file and sa.inspect(connection).get_table_names())
            )

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Puts a driver's error down to this database."""
        try:
            yield
        except (exc.DBAPIError, sqlite3.Error, *_UNREADABLE) as error:
            cause = getattr(error, "orig", error)
            text = str(cause).strip().partition("\n")[0][:300]
            code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if code in _DAMAGE or isinstance(cause, _UNREADABLE) or "Could not decode" in text:
                raise DatabaseError(
                    f"{self.name} is damaged, or is not a results database ({text}); "
                    f"check its name, or restore it from a copy"
                ) from error
            raise DatabaseError(f"cannot use the results database {self.name}: {text}") from error


def in_turns(jobs: Iterable[T]) -> Iterator[T]:
    """Pauses between transactions now and then: a run that waits for SQLite's lock only polls."""
    began = time.monotonic()
    for job in jobs:
        if time.monotonic() - began > _TURN_S:
            time.sleep(_PAUSE_S)
            began = time.monotonic()
        yield job


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("faultlab_version"):
        return None
    return connection.scalar(sa.text("SELECT version_num FROM faultlab_version"))
