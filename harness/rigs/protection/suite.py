"""Makes a plan's cases from its grid code."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from ....signals import InputError, Settings
from ....signals.errors import choose
from .codes import GridCode, Region, Stage
from .demands import Shape, due, first_right_trip, soonest
from .faults import LEAD_IN_S, SHORTEST_S, Must, Reconnection
from .levels import Level
from .setup import Setup

Entry = dict[str, Any]
Test = Literal["trip", "ride_through", "rocof", "phase_jump", "enter_service"]
_CONTINUOUS_S, _ROCOF_HOLD_S = 10.0, 1.0
_LOW_POWER = 0.3


def _names(value: Any) -> Any:
    listed = value if isinstance(value, list | tuple) else [value]
    return [str(name).lower().replace("-", "_") for name in listed]


class Suite(Settings):
    """A plan's `generate` section."""

    tests: Annotated[tuple[Test, ...], BeforeValidator(_names)] = get_args(Test)
    stages: Annotated[
        tuple[str, ...], BeforeValidator(lambda v: v if isinstance(v, list | tuple) else [v])
    ] = ()
    """The stages whose trips are tested; all if left out."""
    repeats: int = Field(default=5, ge=1, le=100)
    """How often each trip is timed. The worst counts."""


def cases(setup: Setup, suite: Suite) -> Iterator[Entry]:
    """Raises `InputError` for a stage that cannot be judged."""
    rules = setup.rules
    if "trip" in suite.tests:
        chosen = [choose("stage", name, rules.stages) for name in suite.stages]
        for name in dict.fromkeys(chosen or rules.stages):
            yield from _trip_cases(setup, name, suite.repeats)
        for level, duration in rules.no_trip.points if rules.no_trip and not chosen else ():
            shown = f"{level * setup.volts:.4g}V" if level.unit == "pu" else f"{level:g}Hz"
            shape = _short_of_a_trip(rules, Shape(level, duration))
            yield _case(f"no-trip-{shown}-{duration:g}s", shape, "hold")
    if "ride_through" in suite.tests:
        yield from _ride_through_cases(setup)
    if "rocof" in suite.tests and rules.rocof:
        for name, sign in (("up", 1), ("down", -1)):
            shape = Shape(_furthest_frequency(rules, sign), _ROCOF_HOLD_S, rules.rocof.rate)
            region = rules.region(shape.level)
            ridden = region and region.time_at(shape.level) >= shape.duration
            must = "ride_through" if ridden else "hold"
            yield _case(f"rocof-{name}", _short_of_a_trip(rules, shape), must)
    if "phase_jump" in suite.tests and rules.phase_jump:
        for angle in (sign * angle for angle in rules.phase_jump.angles for sign in (1, -1)):
            yield {
                "name": f"phase-jump{angle:+g}",
                "inject": [{"fault": "phase_jump", "angle": angle}],
            }
    if "enter_service" in suite.tests:
        for edge in get_args(Reconnection.model_fields["edge"].annotation):
            name = f"enter-service-{edge.replace('_', '-')}"
            yield {"name": name, "inject": [{"fault": "enter_service", "edge": edge}]}


def _trip_cases(setup: Setup, name: str, repeats: int) -> Iterator[Entry]:
    """A hold just inside the level and a step just beyond it bracket the level between them."""
    rules, stage = setup.rules, setup.rules.stages[name]
    inside, beyond = (_shape_near(rules, stage, side) for side in (-1, +1))
    latest, _, first = min(due(rules, beyond), default=(0, 0, ""))
    if first != name:
        raise InputError(
            f"{name} cannot be judged, because {first or 'no stage'} is due to trip first just "
            "beyond its level; move one of their levels or times"
        )
    region = rules.region(inside.level)
    if not (region and region.mode == "cease"):  # there it may trip at any level
        hold = _short_of_a_trip(rules, inside)
        if hold.duration <= soonest(stage) and not hold.rate:
            raise InputError(
                f"{name}'s level cannot be judged, because {first_right_trip(rules, inside)[1]} "
                "may trip as soon just inside it; give that stage a longer time"
            )
        yield _case(f"{name}-level", hold, "hold", name)

    region, allowed = rules.region(beyond.level), latest + setup.time_allowance
    cessation = region is not None and region.mode == "cessation"
    if not cessation:
        shape = beyond if beyond.rate else replace(beyond, duration=_outlasting(allowed))
        detector: Entry = {"rated_power": setup.rated_power, "nominal_voltage": setup.volts}
        detector["expect"] = {"false_alarms": "any"}  # blind to the event, it must see a stop too
        timed = {} if beyond.rate else {"detectors": {"clearing-time": detector}}
        yield _case(f"{name}-time", shape, "trip", name) | {"repeat": repeats} | timed
    if region and region.may_stop:
        # Output may stop here with no trip, so only the aftermath shows when the trip came.
        shape = replace(beyond, duration=allowed - 0.012 - 2e-4 * allowed)
        yield _case(f"{name}-latch", shape, "latch", name) | {"repeat": repeats if cessation else 1}
        if stage.earliest and stage.earliest - 0.03 >= SHORTEST_S:
            shape = _short_of_a_trip(rules, replace(beyond, duration=stage.earliest - 0.03))
            yield _case(f"{name}-delay", shape, "hold", name)


def _shape_near(rules: GridCode, stage: Stage, side: int) -> Shape:
    """One margin inside the level or beyond it, for as long as a trip could take."""
    level = stage.level.moved(side * stage.sign * rules.accuracy.margin(stage.level))
    if stage.kind == "rocof":
        reach = min(
            level * _outlasting(stage.latest), _furthest_frequency(rules, 1) - rules.frequency
        )
        return Shape(Level(rules.frequency + reach, "Hz"), _ROCOF_HOLD_S, level)
    time = stage.latest + (stage.mean_over or 0.0)
    # Twice the accuracy that IEEE 1547 asks of a unit's timing.
    return Shape(level, time + (4 / rules.frequency if time < 5 else 0.02 * time))


def _outlasting(latest: float) -> float:
    """Long enough to measure a trip that is late."""
    return latest + min(latest / 2, 5.0) + 0.2


def _ride_through_cases(setup: Setup) -> Iterator[Entry]:
    rules, sags = setup.rules, []
    for name, region in rules.ride_through.items():
        for suffix, level in _corners(rules, region):
            if region.mode == "cease" and region.stop_within:
                shape = Shape(level, 3 * region.stop_within)
                if not any(due(rules, shape)):  # else a stage's own cases show the stop
                    yield _case(f"cease-{name}", shape, "cease")
            elif (
                duration := _CONTINUOUS_S if region.mode == "continuous" else region.time_at(level)
            ):
                rate = rules.rocof.rate if rules.rocof and level.unit == "Hz" else None
                shape = _short_of_a_trip(rules, Shape(level, duration, rate))
                if shape.duration < SHORTEST_S:  # the unit's trip settings leave nothing to ride
                    continue
                case = _case(f"ride-through-{name}{suffix}", shape, "ride_through")
                yield case
                if level.unit == "pu" and region.mode != "continuous":
                    yield case | {
                        "name": f"{case['name']}-low-power",
                        "setup": {"power": _LOW_POWER},
                    }
                    sags += [shape] * (level < 1)
    if rules.consecutive and sags:
        sag = max(sags, key=lambda shape: shape.level)
        every_s = sag.duration + rules.consecutive.gap
        starts = (LEAD_IN_S + n * every_s for n in range(rules.consecutive.count))
        events = [_event(sag, "ride_through") | {"at": round(at, 4)} for at in starts]
        yield {"name": "ride-through-consecutive", "inject": events}


def _corners(rules: GridCode, region: Region) -> Iterator[tuple[str, Level]]:
    """One margin inside each of its edges that faces away from nominal."""
    inset = min(rules.accuracy.margin(region.low), (region.high - region.low) / 2)
    nominal = rules.nominal(region.low)
    both = region.low < nominal < region.high
    if region.mode == "cease":  # its nearer edge is the harder one
        yield "", region.high.moved(-inset) if region.high < nominal else region.low.moved(inset)
        return
    if region.low < nominal:
        yield "-low" * both, region.low.moved(inset)
    if region.high > nominal:
        yield "-high" * both, region.high.moved(-inset)


def _furthest_frequency(rules: GridCode, sign: int) -> Level:
    """As far from nominal as a short ramp may go without a right trip."""
    nominal, margin = rules.frequency, rules.accuracy.frequency_margin
    ridden = [
        sign * (edge - nominal)
        for region in rules.ride_through.values()
        for edge in (region.low, region.high)
        if edge.unit == "Hz"
    ]
    quick = [
        sign * (stage.level - nominal)
        for stage in rules.stages.values()
        if stage.level.unit == "Hz" and stage.sign == sign and (soonest(stage) < 10 or not ridden)
    ]
    return Level(nominal + sign * (min([max(ridden, default=3.0), *quick]) - margin), "Hz")


def _short_of_a_trip(rules: GridCode, shape: Shape) -> Shape:
    spare_s = first_right_trip(rules, shape)[0]
    return replace(shape, duration=shape.duration + spare_s - 0.001) if spare_s < 0 else shape


def _case(name: str, shape: Shape, must: Must, stage: str = "") -> Entry:
    return {"name": name, "inject": [_event(shape, must) | {"stage": stage}]}


def _event(shape: Shape, must: Must) -> Entry:
    quantity = shape.level.quantity
    event = {"fault": f"{quantity}_event", quantity: str(shape.level), "must": must}
    ramp = {"rocof": str(Level(shape.rate, "Hz/s"))} if shape.rate else {}
    return event | {"duration": round(shape.duration, 4)} | ramp
