"""Proves from the capture that the grid did as it was told, and that the unit was running."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ....detectors.protection.cycles import Cycles, cycles_of
from ....detectors.protection.steps import Moment, locate_step
from ....signals import Capture, CaptureError
from ....signals.capture import Array
from ....signals.units import format_quantity
from .programme import AFTERMATH_S, Programme, Segment
from .setup import Setup

LEAST_OUTPUT = 0.2
"""Of the rated power, before any event."""
_GAIN_ERROR = 0.06
_EFFICIENCY = (0.75, 1.1)  # as it may seem, through the errors of two probes and a supply's meter
_TRANSITION_CYCLES = 2.5
_LENGTH_ERROR_S, _ANGLE_ERROR = 0.01, 2.0
_LEAST_VOLTAGE_FOR_FREQUENCY = 0.3
_SOURCE = "check the grid source, its list and its current limit"


@dataclass(frozen=True)
class Played:
    """One event as it was measured."""

    start: Moment
    end: Moment
    until: float
    """When the next event begins, or the watch ends."""
    segments: tuple[Segment, ...]
    """On the capture's time axis, with the levels that were measured."""


@dataclass(frozen=True)
class Evidence:
    cycles: Cycles
    """With the voltage scaled to the grid source's own reading."""
    active: float
    total: float
    """The current before the first event."""
    events: tuple[Played, ...]


@lru_cache(maxsize=1)  # a case is proven, and then judged
def examine(capture: Capture, setup: Setup, programme: Programme) -> Evidence:
    """Raises `CaptureError` unless the capture can support a verdict."""
    for name in ("v_grid", "i_grid"):
        capture.require(name)
    cycles = cycles_of(capture, setup.volts, setup.rated_power)
    lead_in = capture.start, capture.start + 0.8 * programme.segments[0].duration
    gain = capture.readings["source_voltage"] / setup.volts / cycles.level(cycles.voltage, *lead_in)
    if not abs(gain - 1) <= _GAIN_ERROR:
        raise CaptureError(
            f"channel 'v_grid' reads {100 / gain:.3g} % of what the grid source measures; "
            "check its `probe` ratio in the bench file"
        )
    cycles = replace(cycles, voltage=cycles.voltage * gain)
    active, total = (cycles.level(trace, *lead_in) for trace in (cycles.active, cycles.total))
    _require_output(capture, setup, active)
    _require_live_probe(capture, cycles, active)

    lowest = int(cycles.voltage.argmin())
    if cycles.voltage[lowest] < min(segment.voltage for segment in programme.segments) / 2 - 0.05:
        when = _shown(float(cycles.time[lowest]))
        raise CaptureError(f"the grid's voltage had collapsed by {when}; {_SOURCE}")
    began = _first_change(cycles, programme) if programme.places else Moment(0.0, 0.0)
    steady_until = max(lead_in[1], began.time - began.uncertainty - cycles.period)
    least = cycles.active[cycles.span(capture.start, steady_until)].min()
    if least < max(0.9 * LEAST_OUTPUT, 0.85 * active):
        raise CaptureError("the unit's output was not steady before the event")
    shift = began.time - programme.segments[0].duration if programme.places else capture.start
    planned = [replace(segment, start=segment.start + shift) for segment in programme.segments]
    if planned[-1].end > capture.end + 0.1:
        raise CaptureError(
            f"the record ends {_shown(planned[-1].end - capture.end)} too soon to show what the "
            "unit did afterwards; the grid source's list may have started late"
        )
    planned[0] = replace(planned[0], start=capture.start, duration=planned[0].end - capture.start)
    measured = [
        _measured(cycles, setup, *pair)
        for pair in zip(planned[:1] + planned, planned, strict=False)
    ]
    events = []
    for place in programme.places:
        start, end = (_boundary(cycles, planned, n, began) for n in (place.start, place.stop))
        own = tuple(measured[place.start : place.stop])
        events.append(Played(start, end, min(planned[place.stop].end, capture.end), own))
    return Evidence(cycles, active, total, tuple(events))


def _require_output(capture: Capture, setup: Setup, active: float) -> None:
    watts, drawn = active * setup.rated_power, capture.readings["dc_power"]
    seen = f"before the event, the probes show {format_quantity(watts, 'W')}"
    seen += f" while the unit draws {format_quantity(drawn, 'W')} of DC"
    if active < -LEAST_OUTPUT / 2:
        raise CaptureError(f"channel 'i_grid' is reversed: {seen}; turn the current probe round")
    if not _EFFICIENCY[0] * drawn <= watts <= _EFFICIENCY[1] * drawn:
        raise CaptureError(
            f"channel 'i_grid' is dead or wrongly scaled: {seen}; check the probe, its input and "
            "its `probe` ratio in the bench file"
        )


def _require_live_probe(capture: Capture, cycles: Cycles, earlier: float) -> None:
    """A current probe that falls off, or switches itself off, looks just like a trip."""
    drawn = capture.readings.get("dc_power_after", 0.0)
    shown = cycles.active[cycles.span(capture.end - AFTERMATH_S, capture.end)].max()
    if shown < earlier / 10 and drawn > capture.readings["dc_power"] / 4:
        raise CaptureError(
            "channel 'i_grid' died during the record: it ends with no current, while the unit "
            f"still draws {format_quantity(drawn, 'W')} of DC; check the probe and its battery"
        )


def _first_change(cycles: Cycles, programme: Programme) -> Moment:
    """When the first event began, which places the whole list on the capture's axis."""
    normal, first = programme.segments[:2]
    if first.voltage != normal.voltage:
        share = (cycles.voltage - cycles.level(cycles.voltage, -math.inf, cycles.time[40])) / (
            first.voltage - normal.voltage
        )
    else:  # a jump shows as two cycles at another frequency
        swing = first.frequency - normal.frequency + normal.frequency * first.jump / 720
        share = (cycles.frequency - normal.frequency) / (swing or math.inf)
    if not len(passed := np.flatnonzero(share > 0.5)):
        raise CaptureError(f"the capture shows no event, or less than half of it; {_SOURCE}")
    half_way = float(cycles.time[passed[0]])
    if not first.ramp:
        near = half_way + cycles.period * bool(first.jump)
        return locate_step(cycles, near, -math.inf, near + first.duration).moment
    middle = cycles.span(half_way - 0.3 * first.duration, half_way + 0.3 * first.duration)
    starts = cycles.time[middle] - first.duration * share[middle]
    scatter = float(np.std(starts)) if len(starts) > 2 else cycles.period
    return Moment(float(np.mean(starts)) if len(starts) else half_way, cycles.period / 2 + scatter)


def _measured(cycles: Cycles, setup: Setup, before: Segment, segment: Segment) -> Segment:
    """The segment with its measured levels, which must be the planned ones throughout."""
    accuracy, levels = setup.rules.accuracy, {}
    allowed = {"voltage": accuracy.voltage_margin / 2, "frequency": accuracy.frequency_margin / 4}
    if segment.duration > 10:
        allowed["frequency"] = min(
            allowed["frequency"], setup.rules.enter_service.frequency_margin / 2
        )
    for quantity, unit, cycles_needed in (("voltage", "pu", 1.0), ("frequency", "Hz", 2.0)):
        guard = min(_TRANSITION_CYCLES * cycles.period, 0.4 * segment.duration)
        span = cycles.span(segment.start + guard, segment.end - guard)
        wanted, trace = getattr(segment, quantity), getattr(cycles, quantity)[span]
        blind = quantity == "frequency" and segment.voltage < _LEAST_VOLTAGE_FOR_FREQUENCY
        if blind or guard < cycles_needed * cycles.period or not len(trace):
            continue
        to_go = (segment.end - cycles.time[span]) / segment.duration * segment.ramp
        errors: Array = np.nan_to_num(
            trace - wanted - to_go * (getattr(before, quantity) - wanted), nan=np.inf
        )
        noise = cycles.v.noise * math.sqrt(2 * cycles.v.dt / cycles.period)
        noise *= 1 / (4 * cycles.period * segment.voltage) if quantity == "frequency" else 1
        if segment.voltage < _LEAST_VOLTAGE_FOR_FREQUENCY:
            noise = max(noise, cycles.v.noise / 4)
        usual, worst = float(np.median(errors)), int(np.abs(errors).argmax())
        tolerance = allowed[quantity] * (2 if segment.ramp else 1)
        if abs(usual) > tolerance + 3 * noise / math.sqrt(max(len(trace) / 8, 1)):
            raise CaptureError(
                f"from {_shown(segment.start)} on, the grid was at {wanted + usual:.5g} {unit}, "
                f"not {wanted:.5g} {unit}; {_SOURCE}"
            )
        if abs(errors[worst]) > 2 * tolerance + 6 * noise:
            raise CaptureError(
                f"at {_shown(float(cycles.time[span][worst]))}, the grid's {quantity} was "
                f"{trace[worst]:.5g} {unit}, which is not as planned; {_SOURCE}"
            )
        levels[quantity] = wanted + usual
    return replace(segment, **levels)


def _boundary(cycles: Cycles, planned: list[Segment], index: int, began: Moment) -> Moment:
    """When the segment at `index` began. A ramp's corners follow from the list's own timing."""
    before, after = planned[index - 1], planned[index]
    drift = 1e-4 * (after.start - began.time)
    faint = (
        abs(after.voltage - before.voltage) < 0.01
        and abs(after.frequency - before.frequency) < 0.15
    )
    if before.ramp or after.ramp or (faint and not after.jump):
        return Moment(after.start, began.uncertainty + drift)
    step = locate_step(cycles, after.start, before.start, after.end)
    late = step.moment.time - after.start
    if abs(late) > _LENGTH_ERROR_S + 2 * drift + min(step.moment.uncertainty, cycles.period):
        raise CaptureError(
            f"the grid's step at {_shown(after.start)} came {_shown(abs(late))} "
            f"{'late' if late > 0 else 'early'}; {_SOURCE}"
        )
    if after.jump and abs(step.jump - after.jump) > _ANGLE_ERROR:
        raise CaptureError(
            f"the phase jumped by {step.jump:.3g} degrees, not {after.jump:g}; {_SOURCE}"
        )
    return step.moment


def _shown(seconds: float) -> str:
    return format_quantity(seconds, "s")
