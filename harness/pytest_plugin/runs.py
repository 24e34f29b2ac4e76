"""The recorded run that a test's cases go into: its own, its file's, or the whole session's."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AsyncExitStack, nullcontext
from dataclasses import replace
from typing import Any

import pytest

from ...db import CaseResult, Results, Run
from ...db.amending import add_limit, add_plans
from ...db.records import Limit, Verdict, worst
from ...signals import FaultlabError
from ...signals.output import check_output
from ..plans.cases import Case
from ..running.outcome import Observer, Outcome
from ..running.runner import Runner, new_run
from ..running.selection import Selection
from ..terminal import tell
from .bench_thread import BenchThread
from .options import Options

_SHARED = pytest.StashKey["TestRun"]()
_UNWRITTEN = "faultlab: no case was run, so there is no report"
_WARNED = pytest.StashKey[set[str]]()


class TestRun:
    """Holds the bench from the first `admit` until `close`."""

    __test__ = False

    def __init__(self, session: pytest.Session, options: Options) -> None:
        self.options, self._session = options, session
        self._thread, self._exits = BenchThread(), AsyncExitStack()
        self._runner: Runner | None = None
        self._names: Counter[tuple[str, str]] = Counter()
        self.begun = False

    @classmethod
    def for_test(cls, session: pytest.Session, options: Options) -> "TestRun":
        if not options.one_run:
            return cls(session, options)
        if _SHARED not in session.stash:
            session.stash[_SHARED] = cls(session, options)
        return session.stash[_SHARED]

    @property
    def outcome(self) -> Outcome:
        assert self._runner
        return self._runner.outcome

    def admit(self, select: Callable[[], Selection], stored: Run | None = None) -> Selection:
        """Validate some cases, and count them into this run or the rest of a `stored` one."""
        selection = self._thread.do(self._admit(select, stored))
        for warning in selection.warnings:
            warnings.warn(warning.removeprefix("warning: "), pytest.PytestWarning, stacklevel=1)
        return selection

    def perform(self, cases: Iterable[Case], keep: Callable[[CaseResult], object]) -> None:
        self._thread.do(self._perform(cases, _Keeper(self._session, keep)))

    def judge(self, limit: Limit, case: CaseResult | None) -> None:
        """Hold a stored case, or else the run, to one more limit."""
        outcome, running = self.outcome, self.options.one_run and not self.outcome.stopped
        if case or not running:
            add_limit(outcome.db, outcome.run, limit, case and (case.plan, case.case))
        if case:
            outcome.counts -= Counter[Verdict]([case.verdict])
            outcome.counts[worst([case.verdict, limit.verdict])] += 1
        else:
            outcome.limits.append(limit)

    def release(self) -> None:
        """Its test or file has ended."""
        if not self.options.one_run:
            self.close()

    def close(self) -> None:
        try:
            self._thread.do(self._exits.aclose())
        finally:
            self._thread.close()

    async def _admit(self, select: Callable[[], Selection], stored: Run | None) -> Selection:
        selection, options = select(), self.options
        if not self._runner:
            runner = Runner(selection, options.running, _Keeper(self._session))
            self._runner = await self._exits.enter_async_context(runner)
        if self.begun:
            if self.outcome.stopped:
                raise FaultlabError(self.outcome.message)
            self.outcome.planned += await selection.validate(self._runner.session)
            more = self.outcome.planned, selection.sources.texts, selection.code
            add_plans(options.running.db, self.outcome.run, *more)
            return selection
        self._runner.selection = selection
        planned = await self._runner.validate()
        run = stored or new_run(selection, options.labels, planned)
        if options.one_run:  # no list of plans could repeat it
            run = replace(run, request={"pytest": [*map(str, self._session.config.args)]})
        await self._runner.begin(run)
        self._exits.callback(self._conclude)
        self.begun = True
        return selection

    async def _perform(self, cases: Iterable[Case], observer: Observer) -> None:
        assert self._runner
        if not self.outcome.stopped:
            await self._runner.perform(self._named_apart(cases), observer)
        if self.outcome.stopped:  # at once, as the signal behind it may now end the process
            await self._exits.aclose()

    def _named_apart(self, cases: Iterable[Case]) -> Iterator[Case]:
        """A session may carry out the same case more than once."""
        for case in cases:
            self._names[case.plan, case.name] += 1
            count = self._names[case.plan, case.name]
            yield replace(case, name=f"{case.name} ({count})") if count > 1 else case

    def _conclude(self) -> None:
        assert self._runner
        stopped = self.outcome.stopped
        self._runner.conclude()
        if self.outcome.stopped == "error" and not stopped:
            raise FaultlabError(self.outcome.message)


def check_options(config: pytest.Config) -> None:
    try:
        if report := Options.of(config).report:
            check_output(report, "report")
    except FaultlabError as error:
        raise pytest.UsageError(f"faultlab: {error}") from None


def end_session(session: pytest.Session) -> str:
    """Conclude the session's run and write its report. Returns a line for pytest's summary."""
    if not (run := session.stash.get(_SHARED, None)):
        return _UNWRITTEN * bool(session.config.option.faultlab_report)
    try:
        run.close()
        if not run.begun:
            return _UNWRITTEN * bool(run.options.report)
        line = f"faultlab: run {run.outcome.run}: {run.outcome.verdict.upper()}"
        if report := run.options.report:
            from ..reports.run_report import write_report

            with Results(run.outcome.db) as results:
                write_report(results, run.outcome.run, report)
            line += f"; its report is {report}"
    except (FaultlabError, pytest.fail.Exception) as error:
        session.exitstatus = session.exitstatus or pytest.ExitCode.INTERNAL_ERROR
        return f"faultlab: error: {error}"
    return line


class _Keeper(Observer):
    """Hands each result on, and ends the session once the bench cannot be trusted."""

    def __init__(
        self, session: pytest.Session, keep: Callable[[CaseResult], object] = lambda _: None
    ) -> None:
        self._session, self._keep = session, keep
        self._warned = session.stash.setdefault(_WARNED, set())

    def finished(self, case: CaseResult) -> None:
        self._keep(case)
        if not case.final:
            self._session.shouldfail = "faultlab: the run stopped, so no further test is run"
            self.warn(case.error)

    def tell(self, message: str) -> None:
        """Past pytest's capturing, since a signal or a timeout would bury it there."""
        capture: Any = self._session.config.pluginmanager.get_plugin("capturemanager")
        with capture.global_and_fixture_disabled() if capture else nullcontext():
            tell(f"\nfaultlab: {message}")

    def warn(self, message: str) -> None:
        if unsaid := [line for line in message.splitlines() if line not in self._warned]:
            self.tell("\n".join(unsaid))
            self._warned.update(unsaid)
