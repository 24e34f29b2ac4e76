"""Keeps a run's activity in the database, for whoever is watching."""

import contextlib
import threading
import time

from .records import Activity, now
from .storage.connection import Database, DatabaseError
from .tables.schema import activity

_LOOK_S, _BEAT_S = 0.5, 5.0


class Heartbeat:
    """Writes from a thread of its own, so that a slow database holds up no bench."""

    def __init__(self, database: Database, run_id: int) -> None:
        self.activity = Activity()
        self._database, self._run_id = database, run_id
        self._stopped, self._turn = False, threading.Lock()
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()

    def stop(self) -> None:
        """Nothing is written after this returns."""
        with self._turn:
            self._stopped = True

    def _beat(self) -> None:
        written, when = None, 0.0
        while not self._database.closed.wait(_LOOK_S):
            with self._turn:
                if self._stopped:
                    return
                if self.activity != written or time.monotonic() - when > _BEAT_S:
                    # The run itself reports a database that fails.
                    with contextlib.suppress(DatabaseError):
                        written, when = self._write(self.activity), time.monotonic()

    def _write(self, state: Activity) -> Activity:
        with self._database.writing() as connection:
            connection.execute(activity.delete().filter_by(run_id=self._run_id))
            row = {"run_id": self._run_id, "case": state.case, "live": state.live, "seen": now()}
            connection.execute(activity.insert(), row)
        return state
