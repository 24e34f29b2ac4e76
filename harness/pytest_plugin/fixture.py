"""What the `bench` fixture gives to a test written in Python."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from ...db import CaseResult
from ...db.records import Limit, Verdict
from ...signals import Finding, InputError
from ..running import requests
from ..running.outcome import Outcome
from ..running.runner import carry_out
from ..running.selection import Selection
from .bench_thread import BenchThread, Options, SessionObserver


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
    """Each call is a whole recorded run: the outputs are off again before the test goes on.

    An error always fails the test. So does a missed limit, unless `check` is false.
    """

    def __init__(self, test: pytest.Item) -> None:
        self._test = test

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

        return self._run(select, check).cases[0]

    def run(self, plan: str | Path, *, only: Sequence[str] = (), check: bool = True) -> BenchRun:
        """A plan: a file named relative to the test's own, or a shipped plan."""
        __tracebackhide__ = True
        beside = self._test.path.parent / plan
        chosen = [only] if isinstance(only, str) else only

        def select(options: Options) -> Selection:
            plans = [beside if beside.is_file() else plan]
            return requests.from_files(plans, options.bench, options.seed, only=chosen)

        return self._run(select, check)

    def _run(self, select: Callable[[Options], Selection], check: bool) -> BenchRun:
        __tracebackhide__ = True
        if why := self._test.session.shouldfail:
            pytest.fail(f"the session is ending: {why}", pytrace=False)
        cases: list[BenchCase] = []
        observer = SessionObserver(
            self._test.session, lambda case: cases.append(BenchCase(**vars(case)))
        )

        async def job() -> Outcome:
            options = Options.of(self._test.config)
            return await carry_out(select(options), options.labels, options.running, observer)

        with closing(BenchThread()) as thread:
            outcome = thread.do(job())
        if outcome.stopped:
            pytest.fail(outcome.message, pytrace=False)
        if outcome.verdict not in ("pass", "skipped") and (check or outcome.verdict != "fail"):
            troubled = (case for case in cases if case.verdict not in ("pass", "skipped"))
            reasons = [f"{case.case}: {reason}" for case in troubled for reason in case.reasons]
            reasons += [f"{x.subject}: {x.message}" for x in outcome.limits if x.verdict != "pass"]
            pytest.fail("\n".join([*reasons, f"run {outcome.run}: {outcome.verdict}"]))
        return BenchRun(outcome.run, outcome.verdict, cases, outcome.limits)
