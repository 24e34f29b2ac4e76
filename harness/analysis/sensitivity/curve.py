"""One detector's probability of detection against a fault's size, and what it shows."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

from ...judging.tally import Rate

CONFIDENCE = 0.95
MOST_FALSE_ALARMS = 0.1
"""The share of healthy trials that may alarm before a detection stops meaning anything."""
Status = Literal[
    "found", "below_range", "above_range", "not_monotonic", "false_alarms", "incomplete"
]


@dataclass
class Point:
    trials: int = 0
    alarms: int = 0
    """Trials in which it found the fault or, with no fault, raised a false alarm."""
    errors: int = 0

    @property
    def rate(self) -> Rate:
        return Rate(self.alarms, self.trials)


@dataclass(frozen=True)
class Answer:
    status: Status
    size: float | None = None
    """The mildest size tried that is found often enough."""
    missed: float | None = None
    """The next milder size tried, which is not."""


@dataclass
class Curve:
    detector: str
    mildest: float
    points: dict[float, Point] = field(default_factory=lambda: defaultdict(Point))
    healthy: Point = field(default_factory=Point)

    @property
    def sizes(self) -> list[float]:
        """From mild to severe, which for some parameters is downwards."""
        return sorted(self.points, key=lambda size: abs(size - self.mildest))

    @property
    def errors(self) -> int:
        return sum(point.errors for point in (self.healthy, *self.points.values()))

    def fitted(self) -> list[float]:
        """The likeliest probability at each size, given that it does not fall with severity."""
        from scipy.optimize import isotonic_regression

        points = [self.points[size] for size in self.sizes]
        shares = [point.alarms / point.trials for point in points]
        return list(isotonic_regression(shares, weights=[point.trials for point in points]).x)

    def answer(self, probability: float) -> Answer:
        healthy, sizes = self.healthy, self.sizes
        if not sizes or healthy.errors == healthy.trials:
            return Answer("incomplete")
        chance = healthy.alarms / (healthy.trials - healthy.errors)
        if chance > min(MOST_FALSE_ALARMS, probability / 2):
            return Answer("false_alarms")
        if self._falls(probability):
            return Answer("not_monotonic")
        reached = [share >= probability - 1e-9 for share in self.fitted()]
        if not reached[-1]:
            return Answer("above_range", missed=sizes[-1])
        if reached[0]:
            return Answer("below_range")
        first = reached.index(True)
        return Answer("found", sizes[first], sizes[first - 1])

    def _falls(self, probability: float) -> bool:
        """Whether a size was found often enough, and a worse one less often than chance allows."""
        assured = 0.0
        for size in self.sizes:
            point = self.points[size]
            if point.rate.at_most(0.99) < min(assured, probability):
                return True
            if point.alarms >= probability * point.trials - 1e-9:
                assured = max(assured, point.rate.at_least(CONFIDENCE))
        return False
