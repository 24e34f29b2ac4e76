"""What changed from one stored run to another, or between two tags or firmware versions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...db import Results, Run
from ...db.records import CaseResult, Limit, Verdict
from ...signals.errors import InputError
from . import differences
from .differences import SettingChanges
from .sides import Side, previous, side_named
from .significance import Measures, PairedTests, Shift, measures_of

SECTIONS = {
    "new_failures": "NEW FAILURES",
    "lost": "MISSING OR NO LONGER JUDGED",
    "still_failing": "still failing",
    "fixed": "fixed",
    "added": "added",
}
"""The lists of changes in a comparison, worst first, with their titles."""
_BAD = ("fail", "error", "aborted")


@dataclass(frozen=True)
class Change:
    """Of a case, or of a campaign's limit. A verdict is None where the run did not have it."""

    plan: str
    case: str
    before: Verdict | None
    after: Verdict | None
    reasons: Sequence[str] = ()
    runs: tuple[int | None, int | None] = (None, None)
    """The run that holds the case on each side."""


@dataclass
class Comparison:
    before: Side
    after: Side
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

    @property
    def is_conclusive(self) -> bool:
        return self.after.latest.status == "finished"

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
    """As much of a case as must be held while the other side is read."""

    run: int
    verdict: Verdict
    met: frozenset[tuple[str, str, int]]
    """A limit comes once for each injection, so each is known by its turn too."""
    judged: frozenset[tuple[str, str, int]]
    measures: Measures
    settings: str

    @classmethod
    def of(cls, run: Run, case: CaseResult) -> "_Digest":
        turns, verdicts = Counter(), {}
        for limit in case.limits:
            turns[limit.subject, limit.name] += 1
            verdicts[limit.subject, limit.name, turns[limit.subject, limit.name]] = limit.verdict
        met = frozenset(key for key, verdict in verdicts.items() if verdict == "pass")
        measures = measures_of(case, "latency" if run.latency_to == "decision" else "onset")
        return cls(
            run.id, case.verdict, met, frozenset(verdicts), measures, SettingChanges.digest(case)
        )


def compare(results: Results, before: int | str, after: int | str) -> Comparison:
    """`before` may be `previous`: the last earlier run that is like `after`."""
    later = side_named(results, after)
    is_previous = str(before).strip().lower() == "previous"
    earlier = previous(results, later.latest) if is_previous else side_named(results, before)
    found = Comparison(earlier, later, warnings=list(differences.between(earlier, later)))
    _compare_cases(results, found)
    _compare_limits(found)
    return found


def _compare_cases(results: Results, found: Comparison) -> None:
    earlier = {(c.plan, c.case): _Digest.of(run, c) for run, c in found.before.cases(results)}
    tests, settings, dropped, seen = PairedTests(), SettingChanges(), set(), 0
    for run, case in found.after.cases(results):
        seen += 1
        old, new = earlier.pop((case.plan, case.case), None), _Digest.of(run, case)
        change = Change(
            case.plan,
            case.case,
            old and old.verdict,
            case.verdict,
            case.reasons,
            (old and old.run, run.id),
        )
        found.note(change, newly_broken=bool(old and old.met & (new.judged - new.met)))
        if old:
            found.common += 1
            tests.add(case.plan, old.measures, new.measures)
            settings.add(case.plan, old.settings, new.settings)
            if case.verdict in ("pass", "fail"):
                gone = {limit[:2] for limit in old.judged} - {limit[:2] for limit in new.judged}
                dropped |= {(case.plan, *limit) for limit in gone}
    if earlier and seen and not found.common:
        raise InputError(f"{found.before.name} and {found.after.name} have no case in common")
    found.shifts += tests.significant()
    found.warnings += settings
    found.warnings += (
        f"{plan}: '{name}' of {subject} is no longer judged in every case that it was"
        for plan, subject, name in sorted(dropped)
    )
    if not found.after.is_partial or not found.is_conclusive:
        for (plan, name), old in earlier.items():
            found.note(Change(plan, name, old.verdict, None, (), (old.run, None)))
    elif earlier:
        found.warnings.append(
            f"{found.after.name} was asked for only some cases, and says nothing of "
            f"{len(earlier)} of {found.before.name}'s"
        )


def _compare_limits(found: Comparison) -> None:
    def by_name(side: Side) -> dict[tuple[str, str], Limit]:
        return {(limit.subject, limit.name): limit for run in side.runs for limit in run.limits}

    earlier, later = by_name(found.before), by_name(found.after)
    for subject, name in later if found.after.is_partial else earlier | later:
        old, new = earlier.get((subject, name)), later.get((subject, name))
        plan, _, detector = subject.rpartition("/")
        verdicts = old and old.verdict, new and new.verdict
        reasons = [new.message] if new and new.verdict != "pass" else []
        found.note(Change(plan, f"campaign: {detector} {name}", *verdicts, reasons))
