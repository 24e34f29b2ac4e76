"""A plan file as pytest tests: one for each case and campaign, recorded together as one run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest

from ...db import CaseResult, Results, Run
from ...db.records import Limit
from ...signals import FaultlabError
from ..judging.tally import Tallies
from ..plans.plan import Draft, Plan
from ..running import requests
from .options import Options
from .runs import TestRun


class PlanFile(pytest.File):
    """Holds the bench from its first test to its last."""

    _run_id, _is_open = 0, False

    def collect(self) -> Iterator[pytest.Item]:
        try:
            options = self._options = Options.of(self.config)
            self._whole = requests.from_files([self.path], options.bench, options.seed)
            self._tests = [test for plan in self._whole.plans for test in self._tests_of(plan)]
        except FaultlabError as error:
            raise self.CollectError(str(error)) from None
        yield from self._tests

    def setup(self) -> None:
        """It is called again if tests of other files come between its own."""
        self.chosen = [t for t in self.session.items if isinstance(t, _Test) and t.parent is self]
        cases = [t for t in self.chosen if isinstance(t, CaseTest)]
        self._is_open = any(test.result is None for test in cases)
        if not self._is_open or (self._run_id and self._options.one_run):
            return
        selection = self._whole
        if len(self.chosen) < len(self._tests):
            selection = requests.narrowed(selection, [(t.plan.name, t.draft.name) for t in cases])
        self.run = TestRun.for_test(self.session, self._options)
        self.run.admit(lambda: selection, self._begun())
        self._run_id = self.run.outcome.run

    def teardown(self) -> None:
        if not self._is_open:
            return
        try:
            if self.run.begun and all(t.result for t in self.chosen if isinstance(t, CaseTest)):
                for test in () if self.run.outcome.stopped else self.chosen:
                    if isinstance(test, CampaignTest) and test.is_whole:
                        self.run.outcome.limits += test.limits()
        finally:
            self.run.release()

    def perform(self, test: "CaseTest") -> CaseResult:
        """A case is carried out once, however often its result is asked for."""

        def keep(case: CaseResult) -> None:
            test.result = replace(case, capture=None, baseline=None, transcript="", spec={})

        if test.result is None:
            test.user_properties.append(("faultlab_run", self._run_id))
            self.run.perform([test.draft.build(self._options.seed)], keep)
        if test.result is None or self.run.outcome.stopped:
            pytest.fail(self.run.outcome.message, pytrace=False)
        return test.result

    def _tests_of(self, plan: Plan) -> Iterator["_Test"]:
        for draft in plan.drafts():
            yield CaseTest.from_parent(self, name=f"{plan.name}/{draft.name}", draft=draft)
        for detector in plan.campaign:
            name = f"{plan.name}/campaign:{detector}"
            yield CampaignTest.from_parent(self, name=name, plan=plan, detector=detector)

    def _begun(self) -> Run | None:
        """Its run so far, if tests of other files came between its own."""
        if not self._run_id:
            return None
        with Results(self._options.running.db) as results:
            return results.run(self._run_id)


class _Test(pytest.Item):
    parent: PlanFile
    plan: Plan

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name

    def judges(self) -> bool:
        """Whether it can still pass."""
        return True

    def _fail(self, reasons: Sequence[str]) -> None:
        pytest.fail("\n".join(reasons), pytrace=False)


class CaseTest(_Test):
    def __init__(self, *, draft: Draft, **details: Any) -> None:
        super().__init__(**details)
        self.draft, self.plan = draft, draft.plan
        self.result: CaseResult | None = None

    def judges(self) -> bool:
        if self.result:
            return self.result.verdict != "skipped"
        case = self.draft.build(self.config.option.faultlab_seed)
        return bool(case.checks) or any(entry.expect for entry in case.detectors)

    def runtest(self) -> None:
        result = self.parent.perform(self)
        # As with `faultlab run`, a file in which nothing at all is judged does not succeed.
        if result.verdict == "skipped" and any(t.judges() for t in reversed(self.parent.chosen)):
            pytest.skip(result.reasons[0])
        if result.verdict != "pass":
            more = f"faultlab show {self.parent.run.outcome.run} '{result.plan}/{result.case}'"
            self._fail([*result.reasons, f"verdict: {result.verdict}; for more, run {more}"])


class CampaignTest(_Test):
    """One detector's limits over all the cases of a plan."""

    def __init__(self, *, plan: Plan, detector: str, **details: Any) -> None:
        super().__init__(**details)
        self.plan, self.detector = plan, detector

    @property
    def is_whole(self) -> bool:
        return len(self._cases()) == len(self.plan)

    def limits(self) -> list[Limit]:
        results = (case.result for case in self._cases() if case.result)
        return self.plan.judge_campaign(self.detector, Tallies(results))

    def runtest(self) -> None:
        if not self.is_whole:
            chosen = f"only {len(self._cases())} of the plan's {len(self.plan)} cases are selected"
            self._fail([f"{chosen}; select them all, or leave this out with -k 'not campaign'"])
        for case in self._cases():  # any that another plugin has moved to later
            self.parent.perform(case)
        if missed := [limit.message for limit in self.limits() if limit.verdict != "pass"]:
            self._fail(missed)

    def _cases(self) -> list[CaseTest]:
        return [t for t in self.parent.chosen if isinstance(t, CaseTest) and t.plan is self.plan]
