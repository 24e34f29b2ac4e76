"""A case's events as one list for the grid source, from nominal and back to nominal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .codes import GridCode
from .demands import Shape
from .faults import Excursion, GridEvent, PhaseJump, Reconnection
from .levels import Level
from .setup import Setup

AFTERMATH_S = 3.5
"""How long after an event the unit is watched: within any enter-service delay that is allowed."""
_LEAST_HOLD_S = 60.0


@dataclass(frozen=True)
class Segment:
    """One point of the list. The voltage is in per unit."""

    duration: float
    voltage: float
    frequency: float
    ramp: bool = False
    jump: float = 0.0
    start: float = 0.0

    @property
    def end(self) -> float:
        return self.start + self.duration


@dataclass(frozen=True)
class Programme:
    segments: tuple[Segment, ...]
    """A nominal one, and then for each event its own and another nominal one."""
    places: tuple[range, ...]
    """Each event's own segments."""

    @classmethod
    def of(cls, setup: Setup, events: Sequence[GridEvent]) -> "Programme":
        """The events must be in order of time, and in per unit."""
        normal = Segment(0.0, 1.0, setup.rules.frequency)
        segments, places = [normal], []
        for event in events:
            segments[-1] = replace(segments[-1], duration=event.at - segments[-1].start)
            back = replace(normal, jump=-event.angle) if isinstance(event, PhaseJump) else normal
            first = len(segments)
            for segment in (*_segments(setup, event, normal), back):
                segments.append(replace(segment, start=segments[-1].end))
            places.append(range(first, len(segments) - 1))
        segments[-1] = replace(segments[-1], duration=AFTERMATH_S)
        return cls(tuple(segments), tuple(places))

    @property
    def duration(self) -> float:
        return self.segments[-1].end


def _segments(setup: Setup, event: GridEvent, normal: Segment) -> Iterator[Segment]:
    if isinstance(event, PhaseJump):
        yield replace(normal, duration=event.duration, jump=event.angle)
    elif isinstance(event, Reconnection):
        yield from _reconnection(setup, event, normal)
    elif isinstance(event, Excursion):
        shape = Shape.of(event)
        ramp_s = shape.ramp_s(setup.rules)
        if ramp_s:
            yield replace(_at(normal, shape.level, ramp_s), ramp=True)
        yield _at(normal, shape.level, shape.duration)
        if ramp_s:
            yield replace(normal, duration=ramp_s, ramp=True)


def _reconnection(setup: Setup, event: Reconnection, normal: Segment) -> Iterator[Segment]:
    """The sequence of IEEE 1547.1, after a trip."""
    rules, entry = setup.rules, setup.rules.enter_service
    side, quantity = event.edge.split("_")
    edge: Level = getattr(entry, quantity)[side == "high"]
    margin = entry.frequency_margin if quantity == "frequency" else rules.accuracy.margin(edge)
    outside, inside = (
        edge.moved(sign * margin * (1 if side == "high" else -1)) for sign in (1, -1)
    )
    yield _at(normal, *_quickest_trip(rules))
    yield _at(normal, outside, max(_LEAST_HOLD_S, 2 * entry.delay))
    if entry.interruption and quantity == "voltage":  # no unit reads 0.02 Hz in a few cycles
        yield _at(normal, inside, entry.delay / 4)
        yield _at(normal, outside, entry.interruption)
    yield _at(normal, inside, entry.delay + entry.ramp + setup.start_within)


def _quickest_trip(rules: GridCode) -> tuple[Level, float]:
    """An event that trips a unit soon, and by low voltage where it can."""
    stages = [s for s in rules.stages.values() if not s.mean_over and s.kind != "rocof"]
    if not stages:
        return Level(0.0), 5.0
    stage = min(stages, key=lambda stage: (stage.kind != "under_voltage", stage.latest))
    level = stage.level.moved(stage.sign * 3 * rules.accuracy.margin(stage.level))
    return Level(max(level, 0.0), level.unit), stage.latest + 1.0


def _at(normal: Segment, level: Level, duration: float) -> Segment:
    return replace(normal, duration=duration, **{level.quantity: float(level)})
