"""Judges a stored run's captures again, as a new run that names the old one as its parent."""

import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any

from ...db import Results
from ...db.records import CaseResult, Keep, Limit, Run, now
from ...db.storage.location import Location
from ...detectors.detector import Inputs
from ...detectors.own.code import CodeDetector
from ...signals.errors import InputError, unknown
from .. import registry
from ..benches.locks import user_name
from ..documents.problems import Problems
from ..documents.sources import Sources, merged
from ..judging.verdicts import judged
from ..plans.cases import Case, build_case, unfit
from ..plans.detectors import named_by_flag, parse_detectors
from ..plans.plan import load_plans
from ..plans.survey import Survey
from ..running.outcome import Observer, Outcome
from ..running.recording import RunRecording
from ..running.selection import stored_cases


@dataclass(frozen=True)
class Changes:
    """How a replay differs from the run that it follows."""

    detectors: Sequence[str] = ()
    """Just these; the run's own if there are none."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """By detector, laid over what was stored."""
    only: Sequence[str] = ()


class Replay:
    """A stored run's cases with the changes made, checked in full before anything is recorded."""

    def __init__(self, results: Results, run: int | str, changes: Changes) -> None:
        self._results, self.parent, self._only = results, results.run(run), changes.only
        if self.parent.status == "running":
            raise InputError(f"run {self.parent.id} is still running")
        self._used: dict[str, set[str]] = defaultdict(set)
        self._stored = 0
        for case in results.cases(self.parent.id):
            self._used[case.plan].update(case.spec.get("detectors", ()))
            self._stored += 1
        self._added = dict(map(named_by_flag, changes.detectors))
        self._chosen = list(self._added)
        known = [*registry.names("detector"), *sorted(set().union(*self._used.values()))]
        for name in self._chosen:
            if not self._added[name] and name not in known and name not in changes.settings:
                raise InputError(unknown("detector", name, known))
        self._settings = self._by_detector(changes.settings, known)
        self._campaigns = [] if changes.only else _campaign_plans(self.parent.request)
        self._plans = load_plans(Sources(self.parent.sources), self._campaigns, emulated=False)
        self._files, self._survey = Sources(), Survey()
        self._watched: set[tuple[str, str]] = set()
        self.count = 0

    async def validate(self, tell: Callable[[str], None]) -> None:
        for _, case in self._cases():
            self._watched.update((case.plan, entry.name) for entry in case.detectors)
            self.count += 1
            for entry in case.detectors:
                if why := await self._survey.add_code(entry, tell):
                    raise InputError(f"{entry.name}: {why}")
        for name in set(self._chosen) - {name for _, name in self._watched}:
            raise InputError(f"'{name}' can judge none of these cases: it reads other channels")
        if not self.count:
            raise InputError(f"run {self.parent.id} has no case to replay")
        self.never_run = 0 if self._only else max(self.parent.planned - self._stored, 0)
        if left_out := 0 if self._only else self._stored - self.count:
            tell(f"{left_out} cases are left out, being for other detectors")

    def new_run(self, operator: str, tags: Sequence[str]) -> Run:
        parent = self.parent
        changes = {"detectors": self._chosen, "set": self._settings, "only": list(self._only)}
        return Run(
            seed=parent.seed,
            version=version("faultlab"),
            operator=operator or user_name(),
            bench=parent.bench,
            emulated=parent.emulated,
            planned=self.count + self.never_run,
            request={"replay": parent.id, **changes, "campaigns": self._campaigns},
            sources=parent.sources,
            dut=parent.dut,
            tags=tags,
            parent=parent.id,
            firmware=parent.firmware,
            code=self._survey.code,
        )

    async def results(self) -> AsyncGenerator[CaseResult]:
        for stored, case in self._cases():
            yield await self._judge(stored, case)

    def limits(self, outcome: Outcome) -> Iterator[Limit]:
        if self.never_run:
            message = f"{self.never_run} of its cases were never run"
            yield Limit(f"run {self.parent.id}", "complete", "error", message)
            return
        for plan in self._plans:
            for name in plan.campaign:
                if (plan.name, name) in self._watched:
                    yield from plan.judge_campaign(name, outcome.tallies)

    def _by_detector(self, settings: Mapping[str, Any], known: list[str]) -> dict[str, Any]:
        """Where there is only one detector, its name may be left off the keys."""
        names = self._chosen or sorted(set().union(*self._used.values()))
        spellings, found = {name.lower(): name for name in (*known, *names)}, {}
        for key, value in settings.items():
            if key not in spellings and len(names) == 1:
                key, value = names[0].lower(), {key: value}
            if (name := spellings.get(key)) not in names:
                remedy = (
                    "it is not replayed; add it with --detector"
                    if name
                    else unknown("detector", key, names)
                )
                raise InputError(f"--set takes DETECTOR.KEY=VALUE; {key}: {remedy}")
            found[name] = merged(found.get(name), value)
        return found

    def _cases(self) -> Iterator[tuple[CaseResult, Case]]:
        for stored in stored_cases(self._results, self.parent.id, self._only):
            own = stored.spec.get("detectors", {})
            # A detector that the plan turned off for a case stays off there.
            added = [name for name in self._chosen if name not in self._used[stored.plan]]
            kept = [name for name in own if name in self._chosen or not self._chosen]
            listed = {
                name: merged(
                    merged(own.get(name, {}), self._added.get(name)), self._settings.get(name)
                )
                for name in kept + added
            }
            problems = Problems({}, "--set" if self._settings else f"run {self.parent.id}")
            entries = parse_detectors(listed, problems, self._files)
            problems.raise_any()
            spec = {**stored.spec, "detectors": None}
            problems = Problems(spec, f"run {self.parent.id}, {stored.plan}/{stored.case}")
            identity = stored.plan, stored.case, stored.rig, self.parent.seed
            case = build_case(*identity, spec, problems, emulated=bool(spec.get("emulation")))
            rig = case.new_rig()
            entries = tuple(e for e in entries if e.name in own or not unfit(e, case, rig))
            if entries or not self._chosen:
                case = replace(case, detectors=entries)
                plan = next((plan for plan in self._plans if plan.name == case.plan), None)
                yield stored, plan.timed(case) if plan else case

    async def _judge(self, stored: CaseResult, case: Case) -> CaseResult:
        began, run = time.perf_counter(), self.parent.id
        capture, baseline = self._results.capture(run, stored), self._results.baseline(run, stored)
        result = replace(
            stored,
            verdict="error",
            started=now(),
            final=True,
            error="",
            spec=case.spec,
            scores=(),
            limits=(),
            capture=capture,
            baseline=baseline,
        )
        wanting = (w.name for w in case.detectors if _needs_baseline(w.detector.inputs()))
        if capture is None:
            trouble = f"its capture was not kept in run {run}"
        elif not baseline and (name := next(wanting, None)):
            trouble = f"{name} needs a healthy baseline, and run {run} took none"
        else:
            result, trouble = await judged(result, case), ""
            trouble = result.error
        if stored.verdict in ("error", "aborted") and not _may_be_mended(stored, case):
            trouble = f"in run {run} its verdict was {stored.verdict}: {'; '.join(stored.reasons)}"
        verdict = "error" if trouble else result.verdict
        return replace(result, verdict=verdict, error=trouble, duration=time.perf_counter() - began)


async def replay(
    run: int | str,
    changes: Changes,
    db: Location,
    observer: Observer,
    keep: Keep = "all",
    operator: str = "",
    tags: Sequence[str] = (),
) -> Outcome:
    with Results(db) as results:
        again = Replay(results, run, changes)
        await again.validate(observer.tell)
        with RunRecording(again.new_run(operator, tags), db, keep) as new:
            observer.begun(
                new.outcome.run, again.count, 0, again.parent.bench, again.parent.emulated
            )
            await new.record(again.results(), observer)
            if not new.outcome.stopped:
                new.outcome.limits = list(again.limits(new.outcome))
            new.conclude()
    return new.outcome


def _may_be_mended(stored: CaseResult, case: Case) -> bool:
    """Whether all that went wrong was a lab's own code, which is now tried again."""
    own = {entry.name for entry in case.detectors if isinstance(entry.detector, CodeDetector)}
    blamed = {score.detector for score in stored.scores if score.verdict == "error"}
    blamed |= {limit.subject for limit in stored.limits if limit.verdict == "error"}
    return stored.verdict == "error" and not stored.error and bool(blamed) and blamed <= own


def _needs_baseline(inputs: Inputs) -> bool:
    return bool(inputs.baselines) and not inputs.baseline_optional


def _campaign_plans(request: Mapping[str, Any]) -> list[str]:
    """The plans whose `campaign` limits held for a run: none, if it ran only some cases."""
    whole = not request.get("only") and request.get("cases") is None
    return list(request.get("campaigns", request.get("plans", ()) if whole else ()))
