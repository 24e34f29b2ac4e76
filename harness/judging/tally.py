"""A detector's record over many cases, and how sure one can be of its rates."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import add

from ...db.records import CaseResult, Score
from ...signals.events import ANOMALY
from .expectations import demands
from .matching import false_alarms

HEALTHY, NOTHING = "(healthy)", "(nothing)"
"""In a confusion matrix: no fault was injected, and no fault was found."""


@dataclass(frozen=True)
class Rate:
    count: int
    total: int

    @property
    def value(self) -> float | None:
        return self.count / self.total if self.total else None

    def at_least(self, confidence: float) -> float:
        """The exact one-sided (Clopper-Pearson) lower bound."""
        from scipy.special import betaincinv

        if not self.count:
            return 0.0
        return float(betaincinv(self.count, self.total - self.count + 1, 1 - confidence))

    def at_most(self, confidence: float) -> float:
        return 1 - self.opposite().at_least(confidence)

    def opposite(self) -> "Rate":
        return Rate(self.total - self.count, self.total)


@dataclass
class Tally:
    """Cases in which the detector gave no answer are counted only in `errors`."""

    cases: int = 0
    errors: int = 0
    injected: int = 0
    named: int = 0
    alarmed_cases: int = 0
    healthy_cases: int = 0
    alarmed_healthy_cases: int = 0
    latencies: "array[float]" = field(default_factory=lambda: array("d"))
    confusion: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How often each (injected, found) pair of names occurred. A false alarm's is `HEALTHY`."""
    uncertainties: "array[float]" = field(default_factory=lambda: array("d"))
    """Of the injection behind each latency."""
    required: int = 0
    """The injections that the plan required it to find."""
    required_found: int = 0
    names_given: bool = False
    """Whether any of its findings has a name other than `anomaly`."""
    demands: Counter[str] = field(default_factory=Counter)
    """In how many cases the plan asked each thing of it, in words; "" where it asked nothing."""

    def add(self, case: CaseResult, score: Score) -> None:
        expect = (case.spec.get("detectors", {}).get(score.detector) or {}).get("expect") or {}
        self.demands[demands(expect, bool(case.injections)) if expect else ""] += 1
        if score.error:
            self.errors += 1
            return
        self.cases += 1
        self.alarmed_cases += bool(score.false_alarms)
        self.names_given |= any(finding.fault != ANOMALY for finding in score.findings)
        if score.false_alarms:
            early_s = expect.get("early", 0.0)
            alarms = false_alarms(case.injections, score.findings, score.matches, early_s)
            self.confusion.update({(HEALTHY, alarm.fault) for alarm in alarms})
        # An event that must not set it off is no fault to be found.
        if not case.injections or expect.get("detects") == "never":
            self.healthy_cases += 1
            self.alarmed_healthy_cases += bool(score.false_alarms)
            self.confusion.update([] if score.false_alarms else [(HEALTHY, NOTHING)])
            return
        for injection, match in zip(case.injections, score.matches, strict=True):
            found = NOTHING if match.finding is None else score.findings[match.finding].fault
            self.confusion[injection.fault, found] += 1
            self.injected += 1
            self.named += match.named
            if expect.get("detects"):
                self.required += 1
                self.required_found += match.finding is not None
            if match.latency is not None:
                self.latencies.append(match.latency)
                self.uncertainties.append(injection.uncertainty)

    @property
    def detection_rate(self) -> Rate:
        return Rate(len(self.latencies), self.injected)

    @property
    def naming_rate(self) -> Rate:
        return Rate(self.named, self.injected)

    @property
    def false_alarm_rate(self) -> Rate:
        """The share of all cases that had a false alarm."""
        return Rate(self.alarmed_cases, self.cases)

    @property
    def healthy_alarm_rate(self) -> Rate:
        return Rate(self.alarmed_healthy_cases, self.healthy_cases)

    def latency(self, percentile: float, at_worst: bool = False) -> float | None:
        """By nearest rank, over the injections that were found. A limit takes them `at_worst`."""
        spans = map(add, self.latencies, self.uncertainties) if at_worst else self.latencies
        rank = max(math.ceil(percentile / 100 * len(self.latencies) - 1e-9), 1)
        return sorted(spans)[rank - 1] if self.latencies else None


class Tallies(defaultdict[tuple[str, str], Tally]):
    """A tally for each (plan, detector)."""

    def __init__(self, cases: Iterable[CaseResult] = ()) -> None:
        super().__init__(Tally)
        for case in cases:
            self.add(case)

    def add(self, case: CaseResult) -> None:
        for score in case.scores:
            self[case.plan, score.detector].add(case, score)
