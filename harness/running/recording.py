"""A run while it is being recorded, whatever chooses its cases."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import ExitStack, aclosing, closing
from typing import Self

from ...db import DatabaseError, Results
from ...db.recorder import Recorder
from ...db.records import Activity, CaseResult, Keep, Run
from ...db.storage.connection import Database
from ...db.storage.location import Location
from ...signals import FaultlabError
from ..benches.tasks import uninterrupted
from .outcome import Observer, Outcome

UNJUDGED = "nothing was judged: give a detector an `expect`, or add a check"


class RunRecording:
    """Begins a run, or takes a stored one up again. The caller validates and locks first."""

    def __init__(self, run: Run, db: Location, keep: Keep) -> None:
        self.done: set[tuple[str, str]] = set()
        """The (plan, case) pairs that were recorded before it was taken up."""
        with ExitStack() as exits:
            self._database = exits.enter_context(closing(Database(db, create=True)))
            start = Recorder.resume if run.id else Recorder.begin
            self._recorder = start(self._database, run, keep)
            self.outcome = Outcome(self._recorder.run_id, run.planned, db)
            if run.id:
                with Results(db) as results:
                    for case in results.cases(run.id):
                        self.outcome.add(case)
                        self.done.add((case.plan, case.case))
            exits.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def note(self, activity: Activity) -> None:
        self._recorder.note(activity)

    async def record(self, results: AsyncGenerator[CaseResult], observer: Observer) -> None:
        """Store each result as it comes, until they end or the run must stop."""
        outcome = self.outcome

        async def store(case: CaseResult) -> None:
            if not case.final:
                outcome.stop(case.verdict, case.error)
            await asyncio.to_thread(self._recorder.add, case)
            outcome.add(case)
            observer.finished(case)

        try:
            async with aclosing(results):
                while not outcome.stopped and (case := await anext(results, None)):
                    await uninterrupted(store(case))
        except asyncio.CancelledError:
            outcome.stop("aborted", "the run was stopped")
        except FaultlabError as error:
            outcome.stop("error", str(error))

    def conclude(self, unjudged: str = UNJUDGED) -> None:
        outcome = self.outcome
        if outcome.verdict == "skipped":
            outcome.message = unjudged
        ending = outcome.verdict, not outcome.stopped, outcome.message, outcome.limits
        try:
            self._recorder.finish(*ending, planned=outcome.planned)
        except DatabaseError as error:
            outcome.stop("error", str(error))
