"""What the `bench` fixture gives to a test written in Python."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pytest

from ...db import CaseResult
from ...db.records import Limit, Verdict, worst
from ...signals import FaultlabError, Finding, InputError
from ..judging.tally import Tallies
from ..running import requests
from ..running.selection import Selection
from .options import Options
from .runs import TestRun

_LONGEST_REASON = 1000


@dataclass(frozen=True)
class BenchCase(CaseResult):
    """A case's result, with its capture."""

    @property
    def findings(self) -> dict[str, list[Finding]]:
        """By detector."""
        return {score.detector: list(score.findings) for score in self.scores}


@dataclass(frozen=True)
class BenchRun:
    run: int
    verdict: Verdict
    cases: Sequence[BenchCase]
    limits: Sequence[Limit]


class Bench:
    """Each call is recorded, and the outputs are off again before the test goes on.

    An error always fails the test. So does a missed limit, unless `check` is false.
    """

    def __init__(self, test: pytest.Item) -> None:
        self._test = test
        self._made: list[tuple[TestRun, CaseResult | None]] = []
        """What the test was given to judge: single cases, and with None whole plans."""

    def run_case(self, rig: str, *, check: bool = True, **sections: Any) -> BenchCase:
        """One case, given by the sections that it would have in a plan."""
        __tracebackhide__ = True

        def select(options: Options) -> Selection:
            entry = {"name": self._test.name[:200], **sections}
            plan = {"name": self._test.path.stem, "rig": rig, "cases": [entry]}
            key = f"{self._test.path}(run_case)"
            selection = requests.from_mapping(plan, key, options.bench, options.seed)
            if (count := len(selection.plans[0])) != 1:
                raise InputError(f"run_case takes one case, but its sweeps make {count}")
            return selection

        return self._run(select, check, single=True).cases[0]

    def run(self, plan: str | Path, *, only: Sequence[str] = (), check: bool = True) -> BenchRun:
        """A plan: a file named relative to the test's own, or a shipped plan."""
        __tracebackhide__ = True
        beside = self._test.path.parent / plan
        chosen = [only] if isinstance(only, str) else only

        def select(options: Options) -> Selection:
            plans = [beside if beside.is_file() else plan]
            return requests.from_files(plans, options.bench, options.seed, only=chosen)

        return self._run(select, check, single=False)

    def store_outcome(self, reports: Sequence[pytest.TestReport]) -> None:
        """Record how the test itself came out, since its own assertions judge the device too."""
        if not (limit := _own_limit(self._test, reports)):
            return
        try:
            for run, case in self._made:
                run.judge(limit, case)
        except FaultlabError as error:
            pytest.fail(f"the test's outcome could not be stored: {error}", pytrace=False)

    def _run(self, select: Callable[[Options], Selection], check: bool, single: bool) -> BenchRun:
        __tracebackhide__ = True
        if why := self._test.session.shouldfail:
            pytest.fail(f"the session is ending: {why}", pytrace=False)
        try:
            options = Options.of(self._test.config)
        except FaultlabError as error:
            pytest.fail(str(error), pytrace=False)
        run, cases, limits = TestRun.for_test(self._test.session, options), [], []
        try:
            selection = run.admit(lambda: select(options))
            self._test.user_properties.append(("faultlab_run", run.outcome.run))
            built = (draft.build(options.seed) for draft in selection.drafts())
            run.perform(built, lambda case: cases.append(BenchCase(**vars(case))))
            for plan, detector in () if run.outcome.stopped else selection.campaigns():
                limits += plan.judge_campaign(detector, Tallies(cases))
            run.outcome.limits += limits
        finally:
            run.release()
        if run.outcome.stopped:
            pytest.fail(run.outcome.message, pytrace=False)
        verdict = worst(each.verdict for each in (*cases, *limits))
        if verdict not in ("pass", "skipped") and (check or verdict != "fail"):
            troubled = (case for case in cases if case.verdict not in ("pass", "skipped"))
            reasons = [f"{case.case}: {reason}" for case in troubled for reason in case.reasons]
            reasons += [f"{x.subject}: {x.message}" for x in limits if x.verdict != "pass"]
            pytest.fail("\n".join([*reasons, f"run {run.outcome.run}: {verdict}"]))
        self._made.append((run, replace(cases[0], capture=None, baseline=None) if single else None))
        return BenchRun(run.outcome.run, verdict, cases, limits)


def _own_limit(test: pytest.Item, reports: Sequence[pytest.TestReport]) -> Limit | None:
    """None for a test that was skipped. One that was cut short has shown nothing good."""
    for report in reports:
        if report.failed or (report.skipped and hasattr(report, "wasxfail")):
            crash = getattr(report.longrepr, "reprcrash", None)
            why = (crash.message if crash else report.longreprtext).strip()[:_LONGEST_REASON]
            return Limit("pytest", "outcome", "fail", f"{test.name} failed: {why}")
    if any(report.skipped for report in reports):
        return None
    if not any(report.when == "call" for report in reports):
        return Limit("pytest", "outcome", "aborted", f"{test.name} did not come to its end")
    return Limit("pytest", "outcome", "pass", f"{test.name} passed")
