"""Judges how a unit enters service after a trip: its window, its delay and its ramp."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....db.records import Limit
from ....detectors.protection.cycles import HOPS, Cycles
from ....detectors.protection.events import RESTORE_S
from ....detectors.protection.steps import Moment
from ....detectors.protection.stops import QUIET_ACTIVE, Stop
from ....signals import CaptureError
from ....signals.capture import Array
from .evidence import LEAST_OUTPUT, Evidence, Played
from .limits import bounded, fact, shown
from .setup import Setup

_SUBJECT = "enter service"
TIMER_ACCURACY = 0.985  # 1.5 times the 1 % that IEEE 1547 asks of a unit's timers
_NEARLY_FULL, _FIRST_OUTPUT = 0.9, 0.003
_SMOOTHED_CYCLES, _STEP_CYCLES = 30, 10


def judge_reconnection(
    setup: Setup, evidence: Evidence, stops: Sequence[Stop], event: Played
) -> Iterator[Limit]:
    cycles, entry = evidence.cycles, setup.rules.enter_service
    outside, inside = event.segments[1], event.segments[-1]
    off = next((stop for stop in stops if stop.covers(outside.start + RESTORE_S)), None)
    if not off or off.until < outside.end:
        when = shown(off.until - outside.start if off else 0.0)
        complaint = f"it delivered with the grid outside the window, after {when} there"
        yield fact(_SUBJECT, "stays off", complaint)
        return
    yield fact(_SUBJECT, "stays off", "", f"it stayed off for {shown(outside.duration)}")

    span = cycles.span(off.until, inside.end - 0.1)
    time, power = cycles.time[span], cycles.active[span] * cycles.voltage[span]
    if len(power) < _SMOOTHED_CYCLES * HOPS or power.max() < LEAST_OUTPUT * evidence.active:
        raise CaptureError(
            f"the unit had not entered service {shown(inside.duration)} after the grid was fit; "
            "if it needs longer, raise setup.start_within"
        )
    fit = Moment(inside.start, event.end.uncertainty + cycles.period)
    idle = float(np.mean(cycles.active[cycles.span(outside.start + 1, outside.end)]))
    delay = _first_output(cycles, off, idle, entry.ramp).since(fit)
    yield bounded(_SUBJECT, "delay", delay, TIMER_ACCURACY * entry.delay)
    if not entry.ramp:
        return

    # As a share of the earlier output, so that the current probe's gain drops out.
    count = min(_SMOOTHED_CYCLES, round(0.02 * entry.ramp / cycles.period) + 1) * HOPS
    shares = _means(power, count) / evidence.active
    nearly = _NEARLY_FULL * min(1.0, float(shares.max()))
    reached = float(time[np.argmax(shares >= nearly) + count // 2])
    ramp_s = nearly * min(evidence.active, setup.power) * entry.ramp
    measured = Moment(reached, 0.002 * entry.ramp).since(fit)
    least = TIMER_ACCURACY * (entry.delay + ramp_s)
    yield bounded(_SUBJECT, "time to 90 % output", measured, least)
    if entry.largest_step:
        hops = _STEP_CYCLES * HOPS
        power = np.pad(power, (hops, 0))
        step = float((power[hops:] - power[:-hops]).max())
        step -= _STEP_CYCLES * cycles.period / entry.ramp
        yield bounded(_SUBJECT, "largest step", (max(step, 0), 0.01), None, entry.largest_step, "")


def _first_output(cycles: Cycles, off: Stop, idle: float, ramp_s: float) -> Moment:
    """A slow ramp takes seconds to rise above a quiet cycle, so it is followed back to zero."""
    span, count = cycles.span(off.start.time + 1, off.until), _SMOOTHED_CYCLES * HOPS
    time, active = cycles.time[span], cycles.active[span] - idle
    still = np.flatnonzero(_means(active, count) < _FIRST_OUTPUT)
    first = int(still[-1]) + count if len(still) else 0
    if len(time) - first < count:  # it rose quickly, and took as long again to double
        later = cycles.span(off.until, off.until + 1.5 * QUIET_ACTIVE * ramp_s)
        rising = np.count_nonzero(cycles.active[later] < 2 * QUIET_ACTIVE)
        unseen_s = int(rising) * cycles.period / HOPS
        return Moment(off.until - unseen_s, cycles.period + 0.4 * unseen_s)
    shows = float(time[first])
    (slope, level), errors = np.polyfit(time[first:] - shows, active[first:], 1, cov=True)
    if slope * (time[-1] - shows) < _FIRST_OUTPUT:  # a trickle, not a ramp
        return Moment(shows, _SMOOTHED_CYCLES * cycles.period)
    # Windows overlap, so the fit's own figure for its error is too small by about half.
    doubt = 8 * float(np.sqrt(errors[1, 1]) / slope)
    unseen_s = min(float(level / slope), 3 * _FIRST_OUTPUT * ramp_s)
    return Moment(shows - unseen_s, cycles.period + doubt)


def _means(values: Array, count: int) -> Array:
    sums = np.concatenate([[0.0], np.cumsum(values)])
    return (sums[count:] - sums[:-count]) / count
