"""Limits on a detector's rates and latency over a whole plan."""

import math
import re
from collections.abc import Iterator
from typing import Self

from pydantic import Field, field_validator, model_validator

from ...db.records import Limit
from ...signals import Settings
from ...signals.settings import Ratio, Seconds
from ...signals.units import format_quantity
from .tally import Rate, Tally

_RATES = ("detection_rate", "naming_rate", "false_alarm_rate", "healthy_alarm_rate")


class _RateTarget(Settings):
    confidence: Ratio | None = Field(default=None, ge=0.5, lt=1)
    """Hold the exact binomial bound at this confidence to the limit, not the rate seen."""


class AtLeast(_RateTarget):
    min: Ratio = Field(gt=0, le=1)


class AtMost(_RateTarget):
    max: Ratio = Field(ge=0, lt=1)


class Targets(Settings):
    detection_rate: AtLeast | None = None
    naming_rate: AtLeast | None = None
    false_alarm_rate: AtMost | None = None
    """The share of all cases that have a false alarm."""
    healthy_alarm_rate: AtMost | None = None
    """The share of healthy cases that have one."""
    latency: dict[str, Seconds] = Field(default_factory=dict)
    """The most that each percentile may be: `{p50: 10 ms, p99: 30 ms}`."""

    @field_validator("latency")
    @classmethod
    def _by_percentile(cls, latency: dict[str, float]) -> dict[str, float]:
        for key in latency:
            if not re.fullmatch(r"p(100|\d\d?(\.\d+)?)", key):
                raise ValueError(f"'{key}' is not a percentile such as p95 or p100")
        return latency

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if not self.latency and not any(getattr(self, name) for name in _RATES):
            raise ValueError(f"give `latency` or one of {', '.join(_RATES)}")
        return self

    def judge(self, subject: str, tally: Tally) -> Iterator[Limit]:
        for name in _RATES:
            if target := getattr(self, name):
                yield _judge_rate(subject, name, getattr(tally, name), target)
        for key, most in self.latency.items():
            name, value = f"latency {key}", tally.latency(float(key[1:]), at_worst=True)
            met = value is not None and value <= most + 1e-9
            seen = "unknown, as nothing was found" if value is None else format_quantity(value, "s")
            message = f"{name} is {seen}; the limit is {format_quantity(most, 's')}"
            yield Limit(subject, name, "pass" if met else "fail", message, value, None, most, "s")


def percent(ratio: float) -> str:
    return f"{100 * ratio:.4g} %"


def _judge_rate(subject: str, name: str, rate: Rate, target: AtLeast | AtMost) -> Limit:
    low, high = (target.min, None) if isinstance(target, AtLeast) else (None, target.max)
    # Worked as a floor on the good outcomes, whichever way round the limit was written.
    good, floor = (
        (rate, target.min) if isinstance(target, AtLeast) else (rate.opposite(), 1 - target.max)
    )
    shown = (lambda share: share) if low else (lambda share: 1 - share)
    side = "at least" if low else "at most"
    if good.value is None:
        return Limit(subject, name, "fail", f"{name}: no case measures it", None, low, high)
    message, assured = f"{name} is {rate.count} of {rate.total}", good.value
    if target.confidence:
        assured = good.at_least(target.confidence)
        message += (
            f", so {side} {percent(shown(assured))} at {percent(target.confidence)} confidence"
        )
    message += f"; it must be {side} {percent(shown(floor))}"
    met = assured >= floor - 1e-12
    if not met and target.confidence and good.value >= floor:
        message += f". Too few cases to tell: {_needed(good, floor, target.confidence)}"
    return Limit(subject, name, "pass" if met else "fail", message, shown(assured), low, high)


def _needed(good: Rate, floor: float, confidence: float) -> str:
    if floor >= 1:
        return "no number of cases can show perfection, so leave out `confidence`"
    bad = good.total - good.count
    low, high = good.total, math.ceil(50 * (bad + 1) / (1 - floor))
    while low < high:
        middle = (low + high) // 2
        enough = Rate(middle - bad, middle).at_least(confidence) >= floor
        low, high = (low, middle) if enough else (middle + 1, high)
    return f"it needs {low}, if no more go wrong"
