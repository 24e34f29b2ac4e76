"""How an unfinished run is getting on, as far as the database shows."""

from dataclasses import dataclass
from datetime import timedelta

from ...db import Results, Run, queries
from ...db.records import Activity, now
from ...db.sql.grouping import Row
from ...db.storage.location import Location

_SILENCE = timedelta(seconds=30)
"""A run writes a sign of life every five seconds."""
_SHOWN_FOR = timedelta(days=7)


@dataclass(frozen=True)
class Progress:
    run: Run
    counts: Row
    activity: Activity | None
    seconds_left: float | None

    @property
    def is_dead(self) -> bool:
        """On another computer only its silence can tell."""
        seen = self.activity and self.activity.seen
        return self.run.status == "interrupted" or bool(seen and now() - seen > _SILENCE)


def unfinished(db: Location) -> list[Progress]:
    """The runs that are going, and those that died lately or with an output on."""
    with Results(db) as results:
        found = [progress_of(db, results, results.run(run)) for run in results.unfinished()]
    return [
        each
        for each in found
        if not each.is_dead
        or now() - each.run.started < _SHOWN_FOR
        or (each.activity and each.activity.live)
    ]


def progress_of(db: Location, results: Results, run: Run) -> Progress:
    zero: Row = dict.fromkeys(("cases", "passed", "failed", "errors"), 0)
    counts = next(iter(queries.rates(db, "run", run=run.id)), zero)
    pace_s = results.pace_s(run.id)
    left = None if pace_s is None else pace_s * max(run.planned - counts["cases"], 0)
    return Progress(run, counts, results.activity(run.id), left)
