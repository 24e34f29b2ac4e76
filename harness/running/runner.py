"""The one way that a run is made: validate, take the bench, record each case, and sum up."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Iterable, Iterator, Sequence
from contextlib import AsyncExitStack, aclosing, closing
from dataclasses import dataclass
from importlib.metadata import version
from typing import Self

from ...db.records import Activity, CaseResult, Run
from ...db.storage.location import Location
from ..benches.locks import user_name
from ..plans.cases import Case
from ..plans.estimate import BenchTime
from ..plans.plan import Plan
from .bench_session import BenchSession
from .cluster import on_dask
from .orchestrator import Orchestrator
from .outcome import Observer, Outcome
from .parallel import Workers
from .recording import UNJUDGED, RunRecording
from .selection import Selection


@dataclass(frozen=True)
class Labels:
    """What is stored with a run to find it by."""

    operator: str = ""
    dut: str = ""
    tags: Sequence[str] = ()
    parent: int | None = None
    firmware: str = ""


@dataclass(frozen=True)
class RunOptions:
    """How a run is carried out. None of it changes a verdict."""

    db: Location = None
    wait_s: float = 0.0
    jobs: int = 1
    scheduler: str | None = None


class Runner:
    """A run in steps: `validate`, `begin`, `perform` as often as needed, and `conclude`.

    Leaving `async with` lets the bench and the database go.
    """

    def __init__(self, selection: Selection, options: RunOptions, observer: Observer) -> None:
        self.selection, self._options, self._observer = selection, options, observer
        self.session = BenchSession(selection.bench, observer.ask, options.wait_s, observer.tell)
        self._performer: Orchestrator | Workers = Orchestrator(self.session)
        self._exits = AsyncExitStack()
        self._in_hand: deque[str] = deque()
        """The cases handed out and not yet recorded, oldest first."""
        self.session.on_switching = self._note_activity

    async def __aenter__(self) -> Self:
        await self._exits.enter_async_context(self.session)
        bench, options = self.selection.bench, self._options
        if options.jobs > 1 and not options.scheduler and bench.kind == "builtin":
            rigs = list(dict.fromkeys(plan.rig for plan in self.selection.plans if len(plan)))
            self._performer = self._exits.enter_context(closing(Workers(bench, options.jobs, rigs)))
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            await self._exits.aclose()
        finally:
            if warning := self.session.warning:
                self._observer.warn(warning)

    @property
    def outcome(self) -> Outcome:
        return self._recording.outcome

    async def validate(self) -> int:
        """How many cases there are. No real instrument is reached."""
        return await self.selection.validate(self.session)

    async def begin(self, run: Run) -> None:
        """Take the bench, and start to record a new run or the rest of a stored one."""
        self.selection.require_same_code(run.code)
        await self.session.lock()
        if self.session.surprised:
            await self.validate()
        recording = RunRecording(run, self._options.db, self.selection.request.keep)
        self._recording = self._exits.enter_context(recording)

    def remaining(self) -> Iterator[Case]:
        """The selection's cases that were not recorded before the run was taken up."""
        for draft in self.selection.drafts():
            if (draft.plan.name, draft.name) not in self._recording.done:
                yield draft.build(self.selection.request.seed)

    async def estimate_s(self) -> float:
        """How long the remaining cases will hold a bench that runs on the wall clock."""
        time = BenchTime(self.selection.bench)
        for case in self.remaining():
            time.add(case)
            await asyncio.sleep(0)  # lets Ctrl-C through
        return time.total_s

    async def perform(self, cases: Iterable[Case], observer: Observer | None = None) -> None:
        await self._recording.record(self._noted(cases), observer or self._observer)

    def conclude(
        self, campaigns: Iterable[tuple[Plan, str]] = (), unjudged: str = UNJUDGED
    ) -> None:
        """Judge each (plan, detector) campaign, unless the run ended early, and store the end."""
        outcome = self.outcome
        if not outcome.stopped and outcome.counts.total() < outcome.planned:
            outcome.stop("aborted", "it ended before the last case")
        for plan, detector in () if outcome.stopped else campaigns:
            outcome.limits += plan.judge_campaign(detector, outcome.tallies)
        self._recording.conclude(unjudged)

    async def _noted(self, cases: Iterable[Case]) -> AsyncGenerator[CaseResult]:
        def handed_out() -> Iterator[Case]:
            for case in cases:
                self._in_hand.append(f"{case.plan}/{case.name}")
                self._note_activity()
                yield case

        try:
            async with aclosing(self._results(handed_out())) as results:
                async for result in results:
                    yield result
                    self._in_hand.popleft()
                    self._note_activity()
        finally:
            self._in_hand.clear()
            self._recording.note(Activity(live=self.session.live))

    def _note_activity(self) -> None:
        if self._in_hand:
            activity = Activity(self._in_hand[0], self.session.live)
            self._recording.note(activity)
            self._observer.active(activity)

    def _results(self, cases: Iterable[Case]) -> AsyncGenerator[CaseResult]:
        bench, options = self.selection.bench, self._options
        if bench.kind == "builtin" and options.scheduler:
            return on_dask(cases, bench, options.scheduler, self._observer.tell)
        if bench.kind != "builtin" and (options.jobs > 1 or options.scheduler):
            self._observer.tell(
                f"there is only one bench '{bench.name}', so its cases run one at a time"
            )
        return self._performer.each(cases)


async def carry_out(
    selection: Selection, start: Labels | Run, options: RunOptions, observer: Observer
) -> Outcome:
    """Run the whole selection: anew under some labels, or as the rest of a stored run."""
    async with Runner(selection, options, observer) as runner:
        planned = await runner.validate()
        await runner.begin(start if isinstance(start, Run) else new_run(selection, start, planned))
        outcome, bench = runner.outcome, selection.bench
        done, emulated = outcome.counts.total(), bench.kind != "hardware"
        observer.begun(outcome.run, planned, done, bench.name, emulated)
        for warning in selection.warnings:
            observer.tell(warning)
        if bench.kind != "builtin":
            try:
                observer.expects(await runner.estimate_s())
            except asyncio.CancelledError:
                outcome.stop("aborted", "the run was stopped")
        await runner.perform(runner.remaining())
        runner.conclude(selection.campaigns())
    return runner.outcome


async def count_valid(selection: Selection) -> int:
    """How many cases a run would have. Raises `InputError` listing all that is wrong."""
    async with Runner(selection, RunOptions(), Observer()) as runner:
        return await runner.validate()


def new_run(selection: Selection, labels: Labels, planned: int) -> Run:
    return Run(
        seed=selection.request.seed,
        version=version("faultlab"),
        operator=labels.operator or user_name(),
        bench=selection.bench.name,
        emulated=selection.bench.kind != "hardware",
        planned=planned,
        request=selection.request.as_json(),
        sources=selection.sources.texts,
        dut=labels.dut,
        tags=labels.tags,
        parent=labels.parent,
        firmware=labels.firmware,
        code=selection.code,
    )
