"""What changed from one stored run to another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...db import Results, Run
from ...db.records import CaseResult, Limit, Verdict
from ...signals.errors import InputError
from .significance import Measures, PairedTests, Shift, measures_of

_BAD = ("fail", "error", "aborted")


@dataclass(frozen=True)
class Change:
    """Of a case, or of a campaign's limit. A verdict is None where the run did not have it."""

    plan: str
    case: str
    before: Verdict | None
    after: Verdict | None
    reasons: Sequence[str] = ()


@dataclass
class Comparison:
    before: Run
    after: Run
    common: int = 0
    """How many cases both runs have."""
    new_failures: list[Change] = field(default_factory=list)
    lost: list[Change] = field(default_factory=list)
    """Judged before, and now missing or unjudged."""
    fixed: list[Change] = field(default_factory=list)
    still_failing: list[Change] = field(default_factory=list)
    added: list[Change] = field(default_factory=list)
    shifts: list[Shift] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def regression(self) -> bool:
        return bool(self.new_failures or self.lost or any(s.regression for s in self.shifts))

    def note(self, change: Change, newly_broken: bool = False) -> None:
        if change.after in _BAD:
            is_old = change.before in _BAD and not newly_broken
            (self.still_failing if is_old else self.new_failures).append(change)
        elif change.before is None:
            self.added.append(change)
        elif change.after != "pass" and change.before != "skipped":
            self.lost.append(change)
        elif change.before in _BAD:
            self.fixed.append(change)


@dataclass(frozen=True)
class _Digest:
    """As much of a case as must be held while the other run is read."""

    verdict: Verdict
    met: frozenset[tuple[str, str]]
    judged: frozenset[tuple[str, str]]
    measures: Measures

    @classmethod
    def of(cls, case: CaseResult) -> "_Digest":
        judged = frozenset((limit.subject, limit.name) for limit in case.limits)
        broken = {(limit.subject, limit.name) for limit in case.limits if limit.verdict != "pass"}
        return cls(case.verdict, judged - broken, judged, measures_of(case))


def compare(results: Results, before: int | str, after: int | str) -> Comparison:
    """`before` may be `previous`: the last earlier run that is like `after`."""
    later = results.run(after)
    is_previous = str(before).strip().lower() == "previous"
    found = Comparison(_previous(results, later) if is_previous else results.run(before), later)
    found.warnings += _differences(found.before, later)
    _compare_cases(results, found)
    _compare_limits(found)
    return found


def _compare_cases(results: Results, found: Comparison) -> None:
    earlier = {(case.plan, case.case): _Digest.of(case) for case in results.cases(found.before.id)}
    shifts, dropped, seen = PairedTests(), set(), 0
    for case in results.cases(found.after.id):
        seen += 1
        old, new = earlier.pop((case.plan, case.case), None), _Digest.of(case)
        change = Change(case.plan, case.case, old and old.verdict, case.verdict, case.reasons)
        found.note(change, newly_broken=bool(old and old.met & (new.judged - new.met)))
        if old:
            found.common += 1
            shifts.add(case.plan, old.measures, new.measures)
            if case.verdict in ("pass", "fail"):
                dropped |= {(case.plan, *limit) for limit in old.judged - new.judged}
    if earlier and seen and not found.common:
        raise InputError(f"runs {found.before.id} and {found.after.id} have no case in common")
    found.shifts += shifts.significant()
    found.warnings += (
        f"{plan}: '{name}' of {subject} is no longer judged in every case that it was"
        for plan, subject, name in sorted(dropped)
    )
    if not _is_partial(found.after) or found.after.status != "finished":
        for (plan, name), old in earlier.items():
            found.note(Change(plan, name, old.verdict, None))
    elif earlier:
        found.warnings.append(
            f"run {found.after.id} was asked for only some cases, and says nothing of "
            f"{len(earlier)} of run {found.before.id}'s"
        )


def _compare_limits(found: Comparison) -> None:
    def by_name(run: Run) -> dict[tuple[str, str], Limit]:
        return {(limit.subject, limit.name): limit for limit in run.limits}

    earlier, later = by_name(found.before), by_name(found.after)
    for subject, name in later if _is_partial(found.after) else earlier | later:
        old, new = earlier.get((subject, name)), later.get((subject, name))
        plan, _, detector = subject.rpartition("/")
        verdicts = old and old.verdict, new and new.verdict
        reasons = [new.message] if new and new.verdict != "pass" else []
        found.note(Change(plan, f"campaign: {detector} {name}", *verdicts, reasons))


def _differences(before: Run, after: Run) -> Iterator[str]:
    for run in {before.id: before, after.id: after}.values():
        if run.status != "finished":
            yield f"run {run.id} is {run.status}, so it lacks cases"
    if before.emulated != after.emulated:
        yield "one run was on a real bench and the other on emulators"
    for name in ("bench", "dut", "version"):
        if (old := getattr(before, name)) != (new := getattr(after, name)):
            yield f"the {name} was '{old}' and is now '{new}'"


def _previous(results: Results, run: Run) -> Run:
    def kind(of: Run) -> object:
        plans = sorted(Path(plan).name for plan in of.request.get("plans", ()))  # folders may move
        return plans, of.bench, of.emulated, of.dut

    for candidate in results.runs_before(run):
        is_whole = candidate.status == "finished" and not _is_partial(candidate)
        if is_whole and candidate.parent is None and kind(candidate) == kind(run):
            return candidate
    raise InputError(
        f"no whole run before run {run.id} has its plans, bench and DUT; name one by its number"
    )


def _is_partial(run: Run) -> bool:
    """Whether it was narrowed with `--only` or `--failed`."""
    return bool(run.request.get("only") or run.request.get("cases"))
