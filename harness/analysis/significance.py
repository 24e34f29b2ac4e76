"""Whether a detector's rates or latency moved between two runs by more than chance.

Each case is set beside itself in the other run, so easy and hard cases are never mixed. The cases
that moved go into an exact two-sided sign test, and Holm's method shares the level among tests.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ...db.records import CaseResult

Measures = Mapping[tuple[str, str], tuple[float, int]]
"""By detector and measure, a sum and what to divide it by."""

_LEVEL = 0.05
_SAME_LATENCY = 0.05
"""Latencies within this share of each other have not moved."""
_LESS_IS_BETTER = ("false_alarm_rate", "latency", "onset")


@dataclass(frozen=True)
class Shift:
    plan: str
    detector: str
    measure: str
    before: float
    after: float
    cases: int
    worse: int
    """How many of the cases got worse."""
    better: int
    p_value: float

    @property
    def regression(self) -> bool:
        return self.worse > self.better


def measures_of(case: CaseResult, delay: str = "latency") -> Measures:
    """`delay` names its latencies, so that onsets are only ever set beside onsets."""
    measures = {}
    for score in case.scores:
        latencies = [match.latency for match in score.matches if match.latency is not None]
        own = {
            "detection_rate": (len(latencies), len(score.matches)),
            "naming_rate": (sum(match.named for match in score.matches), len(score.matches)),
            "false_alarm_rate": (bool(score.false_alarms), 1),
            delay: (sum(latencies), len(latencies)),
        }
        if not score.error:
            measures |= {(score.detector, name): pair for name, pair in own.items() if pair[1]}
    return measures


class _Pairs:
    def __init__(self) -> None:
        self.sums, self.totals = [0.0, 0.0], [0, 0]
        self.cases = self.worse = self.better = 0

    def add(self, measure: str, *pair: tuple[float, int]) -> None:
        self.cases += 1
        for side, (amount, total) in enumerate(pair):
            self.sums[side] += amount
            self.totals[side] += total
        before, after = (amount / total for amount, total in pair)
        tolerance = _SAME_LATENCY if not measure.endswith("_rate") else 0
        if not math.isclose(before, after, rel_tol=tolerance, abs_tol=1e-9):
            is_worse = (after > before) == (measure in _LESS_IS_BETTER)
            self.worse += is_worse
            self.better += not is_worse

    def shift(self, plan: str, detector: str, measure: str) -> Shift:
        from scipy.special import bdtr

        p_value = 2 * float(bdtr(min(self.worse, self.better), self.worse + self.better, 0.5))
        before, after = (amount / n for amount, n in zip(self.sums, self.totals, strict=True))
        counts = self.cases, self.worse, self.better
        return Shift(plan, detector, measure, before, after, *counts, min(p_value, 1.0))


class PairedTests:
    def __init__(self) -> None:
        self._pairs: dict[tuple[str, str, str], _Pairs] = defaultdict(_Pairs)

    def add(self, plan: str, before: Measures, after: Measures) -> None:
        """One case, as it was in each run."""
        for detector, measure in before:
            if (key := (detector, measure)) in after:
                self._pairs[plan, detector, measure].add(measure, before[key], after[key])

    def significant(self) -> Iterator[Shift]:
        """The surest first. A test with too few moved cases to succeed takes no share."""
        tested = [
            pairs.shift(*key)
            for key, pairs in self._pairs.items()
            if 2 * 0.5 ** (pairs.worse + pairs.better) <= _LEVEL
        ]
        for rank, shift in enumerate(sorted(tested, key=lambda shift: shift.p_value)):
            if shift.p_value > _LEVEL / (len(tested) - rank):
                return
            yield shift
