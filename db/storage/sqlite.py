"""A results database in one SQLite file, with a write-ahead log so that readers hold up nobody."""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import sqlalchemy as sa
from sqlalchemy import exc

from ...signals.errors import InputError
from ..tables.columns import to_json

_BUSY_TIMEOUT_S = 60
_OLDEST = (3, 25)
"""The first with window functions."""


class Sqlite:
    def __init__(self, url: sa.URL, create: bool) -> None:
        if sqlite3.sqlite_version_info < _OLDEST:
            raise InputError(
                f"this Python has SQLite {sqlite3.sqlite_version}, and faultlab needs "
                f"{_OLDEST[0]}.{_OLDEST[1]} or later; install a newer Python, or use PostgreSQL"
            )
        path = Path(url.database or ":memory:")
        try:
            _check(path, create)
        except OSError as error:
            raise InputError(f"cannot reach {path}: {error.strerror}") from None
        self._path = path.resolve()
        self._log = Path(f"{self._path}-wal")
        self._has_written = False
        self._writer = sa.create_engine(
            "sqlite://",
            creator=self._open_to_write,
            poolclass=sa.QueuePool,
            json_serializer=to_json,
        )
        self._reader = sa.create_engine(
            "sqlite://", creator=self._open_to_read, poolclass=sa.NullPool
        )

    @property
    def exists(self) -> bool:
        return self._path.exists()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        unguarded, before = self._read_mode() == "immutable=1", self._stamp()
        with self._reader.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection
        if unguarded and self._stamp() != before:
            raise sqlite3.OperationalError("it changed while it was being read; try again")

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self._writer.begin() as connection:
            connection.exec_driver_sql("BEGIN IMMEDIATE")  # so that writers queue for the lock
            yield connection
        self._has_written = True

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        deadline = time.monotonic() + _BUSY_TIMEOUT_S
        while True:  # a change of journal does not queue for its lock
            try:
                with self._writer.connect() as connection:
                    connection.exec_driver_sql("PRAGMA auto_vacuum = FULL")  # for `prune`
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                break
            except exc.OperationalError as error:
                if "locked" not in str(error.orig) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        with self.writing() as connection:
            yield connection

    def close(self) -> None:
        if self._has_written:  # a reader that outlasts us will not move the log into the file
            with suppress(exc.DBAPIError), self._writer.connect() as connection:
                connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)")
        self._has_written = False
        self._writer.dispose()
        self._reader.dispose()

    def _open_to_write(self) -> sqlite3.Connection:
        if not _writable(self._path):
            raise sqlite3.OperationalError("the file or its folder is read-only")
        return self._open("mode=rwc", "PRAGMA foreign_keys = ON")

    def _open_to_read(self) -> sqlite3.Connection:
        return self._open(self._read_mode(), "PRAGMA query_only = ON")

    def _read_mode(self) -> str:
        """How to read without changing the file or leaving a log beside it."""
        with suppress(FileNotFoundError):
            if self._log.stat().st_size:
                return "mode=ro"  # `rw` would move a killed run's log into the file
        # Every reader that takes locks makes an empty log, and only `rw` removes it again.
        return "mode=rw" if _writable(self._path) else "immutable=1"

    def _open(self, mode: str, pragma: str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"file:{quote(os.fsencode(self._path))}?{mode}",
            timeout=_BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
            uri=True,
        )
        connection.execute(pragma)
        return connection

    def _stamp(self) -> tuple[int, int] | None:
        with suppress(OSError):
            stat = self._path.stat()
            return stat.st_mtime_ns, stat.st_size
        return None


def _check(path: Path, create: bool) -> None:
    if path.name == ":memory:" or (path.exists() and not path.is_file()):
        raise InputError(f"{path} is not a file; name a file to keep the results in")
    if not path.exists() and not create:
        raise InputError(f"there is no results database at {path}; name one with --db")
    if not path.parent.is_dir():
        raise InputError(f"cannot create {path}: there is no folder {path.parent}")
    if create and not _writable(path.resolve()):
        raise InputError(f"cannot write to {path}: the file or its folder is read-only")


def _writable(path: Path) -> bool:
    return os.access(path.parent, os.W_OK) and (os.access(path, os.W_OK) or not path.exists())
