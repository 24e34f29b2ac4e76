"""What a grid code demands of a unit for one event. Trip settings prevail over ride-through."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ....signals import InputError
from ....signals.units import format_quantity
from .codes import Figures, GridCode, Region, Stage
from .faults import LEAD_IN_S, Excursion, FrequencyEvent, GridEvent, Must, PhaseJump, VoltageEvent
from .levels import Level

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Shape:
    """An excursion to `level` for `duration` seconds, with ramps at `rate` on both sides."""

    level: Level
    duration: float
    rate: float | None = None

    @classmethod
    def of(cls, event: Excursion) -> "Shape":
        """The event's levels must be in per unit."""
        if isinstance(event, FrequencyEvent):
            return cls(event.frequency, event.duration, event.rocof)
        assert isinstance(event, VoltageEvent)
        return cls(event.voltage, event.duration)

    def ramp_s(self, rules: GridCode) -> float:
        return abs(self.level - rules.nominal(self.level)) / self.rate if self.rate else 0.0


@dataclass(frozen=True)
class Demand:
    must: Must
    stage: str
    region: Region | None
    earliest: float | None = None
    latest: float | None = None
    """For a trip, counted from the event's start."""


def first_right_trip(rules: GridCode, shape: Shape, but: str = "") -> tuple[float, str]:
    """How much the event could be lengthened before a stage may trip, and which stage that is.

    It is negative if one may trip already.
    """
    spare = [
        (until_s - passed[1], name)
        for name, stage in rules.stages.items()
        if name != but and (passed := _passes(rules, stage, shape, -1))
        for until_s in [passed[0] + soonest(stage)]
    ]
    return min(spare, default=(math.inf, ""))


def soonest(stage: Stage) -> float:
    """The least time in which a stage may rightly trip: a unit aims short of a deadline."""
    if stage.earliest is not None or stage.mean_over:
        return stage.earliest or 0.0
    return stage.latest - 0.06 - 0.002 * stage.latest


def due(rules: GridCode, shape: Shape) -> Iterator[tuple[float, float, str]]:
    """For each stage that is surely passed: when its trip is due, and when the grid leaves it."""
    for name, stage in rules.stages.items():
        if passed := _passes(rules, stage, shape, +1):
            yield passed[0] + stage.latest, passed[1], name


def demand(rules: GridCode, event: Excursion) -> Demand:
    """Raises `InputError` if the event cannot be judged as it asks."""
    shape = Shape.of(event)
    region, (spare_s, rival) = rules.region(shape.level), first_right_trip(rules, shape)
    latest, leaves, name = min(due(rules, shape), default=(math.inf, 0.0, ""))
    must = event.must or _implied(rules, shape, region, latest <= leaves)
    if must in ("trip", "latch"):
        if not name:
            raise InputError(f"{shape.level} is clearly beyond no stage, so no trip is due")
        if must == "latch" and leaves > latest:
            raise InputError(f"to show a latch, it must end before {name}'s {_shown(latest)}")
        if must == "trip" and latest > leaves:
            raise InputError(f"it ends before {name}'s trip is due at {_shown(latest)}")
        if must == "trip" and region and region.mode == "cessation":
            raise InputError(
                "output stops at once at this level, so timing it shows no trip; "
                f"end the event just before {_shown(latest)}, and say `must: latch`"
            )
        return Demand(must, name, region, _earliest(rules, shape, region), latest)
    if must == "cease":
        if not (region and region.stop_within and shape.duration >= 2 * region.stop_within):
            raise InputError("the code demands no stop here, or the event is too short to show it")
    elif spare_s < -_ROUNDING:
        raise InputError(
            f"{rival} may rightly trip before it ends, but need not; shorten it by "
            f"{_shown(-spare_s)}, or make it long and deep enough for a trip to be due"
        )
    elif must == "ride_through" and shape.duration > _ridden_s(shape, region) + _ROUNDING:
        raise InputError(
            f"the code demands a ride-through of only {_shown(_ridden_s(shape, region))} at "
            f"{shape.level}; shorten it, or say `must: hold` to demand only that it does not trip"
        )
    return Demand(must, event.stage.upper(), region)


def unconfirmed(rules: GridCode, event: GridEvent) -> list[str]:
    """The names of the unconfirmed figures on which an event's verdict rests."""
    used: list[Figures | None] = [rules.enter_service]
    if isinstance(event, PhaseJump):
        used = [rules.phase_jump]
    elif isinstance(event, Excursion):
        asked = demand(rules, event)
        used = [rules.accuracy, rules.stages.get(asked.stage)]
        used += [asked.region if asked.must != "hold" else None]
        used += [rules.rocof if Shape.of(event).rate else None]
        used += [rules.no_trip if asked.must == "hold" and not asked.stage else None]
        used += [rules.consecutive if event.at > LEAD_IN_S else None]
    return [name for name, f in rules.figures() if f.unconfirmed and any(f is u for u in used)]


def _implied(rules: GridCode, shape: Shape, region: Region | None, trip_is_due: bool) -> Must:
    if trip_is_due:
        return "trip"
    if region and region.mode == "cease":
        return "cease"
    delays = all(stage.earliest is not None or stage.mean_over for stage in rules.stages.values())
    return "hold" if delays and shape.duration > _ridden_s(shape, region) else "ride_through"


def _ridden_s(shape: Shape, region: Region | None) -> float:
    return region.time_at(shape.level) if region else 0.0


def _earliest(rules: GridCode, shape: Shape, region: Region | None) -> float | None:
    """Before when output may not end. Where a unit may stop without tripping, there is no limit."""
    if region and region.may_stop:
        return None
    times = []
    for stage in rules.stages.values():
        if passed := _passes(rules, stage, shape, -1):
            delayed = stage.earliest is not None or stage.mean_over
            least = soonest(stage) if delayed else min(soonest(stage), _ridden_s(shape, region))
            times.append(passed[0] + least)
    return min(times) or None


def _passes(rules: GridCode, stage: Stage, shape: Shape, doubt: int) -> tuple[float, float] | None:
    """From when to when the event is beyond a stage: surely for a `doubt` of +1, maybe for -1."""
    ramp_s, tolerance = shape.ramp_s(rules), doubt * rules.accuracy.tolerance(stage.level)
    if stage.level.quantity == "rocof":
        return (0.0, ramp_s) if shape.rate and shape.rate > stage.level + tolerance else None
    nominal = rules.nominal(stage.level)
    needed = abs(stage.level - nominal) + tolerance
    reached = stage.sign * (shape.level - nominal)
    if stage.level.unit != shape.level.unit or reached < needed - doubt * _ROUNDING:
        return None
    climb_s = ramp_s * needed / reached
    since = stage.mean_over * needed / reached if stage.mean_over else climb_s
    return since, shape.duration + 2 * ramp_s - climb_s


def _shown(seconds: float) -> str:
    return format_quantity(seconds, "s")
