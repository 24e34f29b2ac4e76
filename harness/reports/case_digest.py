"""One pass over a run's cases, keeping only what its report has room for."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from typing import TypeVar

from ...db import CaseResult
from ...db.records import Verdict
from ..judging.tally import HEALTHY, NOTHING, Tallies, Tally

T = TypeVar("T")
MOST_LISTED = 2000
MOST_DETAILED, MOST_NAMED = 24, 100
_MOST_EXAMPLES = 8
"""Of the detailed cases, those that passed or were not judged."""
_MOST_REASONS = 4
_MOST_EXPLAINED = 100


@dataclass(frozen=True)
class Entry:
    """A case as a line in a table."""

    number: int
    plan: str
    name: str
    verdict: Verdict
    injected: str
    reasons: list[str]

    @property
    def troubled(self) -> bool:
        return self.verdict not in ("pass", "skipped")


Candidate = tuple[Entry, CaseResult]
_Kinds = dict[str, dict[str, list[Candidate]]]
"""By plan, then by the faults injected."""


class CaseDigest:
    def __init__(self, cases: Iterable[CaseResult]) -> None:
        self.counts: Counter[Verdict] = Counter()
        self.plans: Counter[str] = Counter()
        self.rigs: set[str] = set()
        self.tallies = Tallies()
        self._numbers: dict[tuple[str, str], int] = {}
        self.troubled_count = 0
        self._troubled: list[Entry] = []
        self._others: list[Entry] = []
        self._kinds: dict[bool, _Kinds] = {True: {}, False: {}}
        self._right_names: set[tuple[str, str]] = {(HEALTHY, NOTHING)}
        for number, case in enumerate(cases, 1):
            self._add(number, case)

    @property
    def explained(self) -> list[Entry]:
        return self._troubled[:_MOST_EXPLAINED]

    @property
    def listed(self) -> list[Entry]:
        """Every case in order or, in a very long run, the troubled ones and the first others."""
        return sorted([*self._troubled, *self._others][:MOST_LISTED], key=lambda e: e.number)

    def detailed(self) -> list[Candidate]:
        """Troubled cases first. Plans and faults take turns, so that each kind is seen."""
        examples = list(islice(_ranked(self._kinds[False]), _MOST_EXAMPLES))
        return [*_ranked(self._kinds[True]), *examples][:MOST_DETAILED]

    def named(self, cases: Iterable[CaseResult]) -> list[Candidate]:
        """These cases in place of those that `detailed` would choose."""
        chosen = [(_entry(self._numbers[case.plan, case.case], case), case) for case in cases]
        return sorted(chosen, key=lambda each: not each[0].troubled)[:MOST_NAMED]

    def answer_kind(self, injected: str, found: str) -> str:
        """`right`, `wrong` for a miss or a false alarm, or `other` for another name."""
        if (injected, found.lower()) in self._right_names:
            return "right"
        return "wrong" if injected == HEALTHY or found == NOTHING else "other"

    def _add(self, number: int, case: CaseResult) -> None:
        self.counts[case.verdict] += 1
        self.plans[case.plan] += 1
        self.rigs.add(case.rig)
        self._numbers[case.plan, case.case] = number
        self.tallies.add(case)
        for each in case.injections:
            self._right_names.update((each.fault, n.lower()) for n in (each.fault, *each.aliases))
        entry = _entry(number, case)
        injected = entry.injected
        self.troubled_count += entry.troubled
        if entry.troubled and self.troubled_count <= _MOST_EXPLAINED:
            reasons = case.reasons
            more = len(reasons) - _MOST_REASONS
            entry.reasons.extend(reasons[:_MOST_REASONS] + [f"and {more} more"] * (more > 0))
        entries = self._troubled if entry.troubled else self._others
        if len(entries) < MOST_LISTED:
            entries.append(entry)
        kinds = self._kinds[entry.troubled].setdefault(case.plan, {})
        if injected in kinds or len(kinds) < MOST_DETAILED:
            alike = kinds.setdefault(injected, [])
            if len(alike) < (MOST_DETAILED if entry.troubled else 1):
                alike.append((entry, replace(case, transcript="")))


@dataclass(frozen=True)
class Confusion:
    """A tally's confusion matrix, ordered so that right answers lie on the diagonal."""

    columns: list[str]
    rows: dict[str, dict[str, int]]

    @classmethod
    def of(cls, tally: Tally) -> "Confusion":
        rows: dict[str, dict[str, int]] = {}
        for injected, found in sorted(tally.confusion, key=lambda p: (p[0] != HEALTHY, p)):
            rows.setdefault(injected, {})[found] = tally.confusion[injected, found]
        found = {name for row in rows.values() for name in row}
        return cls(sorted(found, key=lambda name: (name != NOTHING, name not in rows, name)), rows)


def _entry(number: int, case: CaseResult) -> Entry:
    injected = ", ".join(dict.fromkeys(injection.fault for injection in case.injections))
    return Entry(number, case.plan, case.case, case.verdict, injected, [])


def _ranked(plans: _Kinds) -> Iterator[Candidate]:
    # A case with a fault shows more than a healthy one, so it comes first.
    return _in_turns(
        _in_turns(kinds[faults] for faults in sorted(kinds, key=lambda faults: not faults))
        for kinds in plans.values()
    )


def _in_turns(queues: Iterable[Iterable[T]]) -> Iterator[T]:
    return (each for turn in zip_longest(*queues) for each in turn if each is not None)
