"""Finds when a unit's output stopped, despite its filter capacitor, noise and offset."""

import math
from dataclasses import dataclass

import numpy as np

from .cycles import HOPS, Cycles, change, runs
from .sines import fit
from .steps import Moment

QUIET_ACTIVE = 0.02
"""Of the rated current. IEEE 1547 allows no active power at all, which cannot be measured."""
RESTORED = 0.8
"""Of the earlier active current."""
_METHOD_S = 0.003
_SMOOTHING_S = 0.0005
_VOLTAGE_EDGE = 0.1
_SHORTEST_STOP = 3  # hops; with the window's own length, two cycles


@dataclass(frozen=True)
class Stop:
    """A time without output."""

    start: Moment
    until: float
    """Infinite if it outlasts the record."""

    def covers(self, time: float) -> bool:
        return self.start.time <= time < self.until


def passive_share(rated_power: float) -> float:
    """How much of the rated current a stopped unit's filter may carry (IEEE 1547-2018)."""
    return 0.03 if rated_power >= 500e3 else 0.1


def find_stops(cycles: Cycles, passive: float) -> list[Stop]:
    """Each stop that begins within the record."""
    noise = cycles.i.noise * math.sqrt(2 * cycles.i.dt / cycles.period)
    most = passive * np.maximum(cycles.voltage, 1.0) + 3 * noise  # as a capacitor's current rises
    quiet = (cycles.active < max(QUIET_ACTIVE, 5 * noise)) & (cycles.total < most)
    edges = np.abs(change(cycles.voltage, HOPS // 2))
    for first, last in runs(~quiet):  # a step of the voltage charges the capacitor
        inside = first > 0 and last < len(quiet)
        if inside and last - first <= 2 * HOPS and edges[first:last].max() > _VOLTAGE_EDGE:
            quiet[first:last] = True
    stops = []
    for first, last in runs(quiet):
        if first > 0 and last - first >= _SHORTEST_STOP:
            ends = float(cycles.time[last - 1]) + cycles.period / 2
            start = _last_current(cycles, first, ends, edges, passive)
            stops.append(Stop(start, ends if last < len(quiet) else math.inf))
    return stops


def restored_at(cycles: Cycles, earlier: float, since: float, until: float) -> Moment | None:
    """From when on the active current stays at 80 % of `earlier`, up to `until`."""
    span = cycles.span(since, until)
    low = np.flatnonzero(cycles.active[span] < RESTORED * earlier)
    if span.start >= span.stop or (len(low) and span.start + low[-1] == span.stop - 1):
        return None
    time = float(cycles.time[span.start + low[-1] + 1]) if len(low) else since
    return Moment(time, 0.75 * cycles.period)


def _last_current(
    cycles: Cycles, index: int, ends: float, edges: np.ndarray, passive: float
) -> Moment:
    """The last sample that stands out from what flows once the unit has stopped."""
    period, wave, quiet = cycles.period, cycles.i, float(cycles.time[index])
    since, until, least = quiet, min(quiet + 4 * period, ends), QUIET_ACTIVE
    near = cycles.span(quiet - period, until)
    if edges[near].max() > _VOLTAGE_EDGE:  # the capacitor's current follows the voltage
        edge = float(cycles.time[near][edges[near].argmax()])
        if edge > quiet + period:
            until = edge - 0.3 * period
        elif edge > quiet - 0.8 * period:
            least += passive
    time, values = wave.between(since, until)
    passing = fit(time, values, cycles.frequency_in(since, until + 2 * period), free=False)

    width = max(round(_SMOOTHING_S / wave.dt), 1)
    time, values = wave.between(quiet - 2 * period, until)
    rest = np.abs(np.convolve(values - passing(time), np.ones(width) / width, "same"))
    scatter = max(float(np.sqrt(np.mean(rest[time >= since] ** 2))), wave.noise / math.sqrt(width))
    threshold = max(least, 5 * scatter)
    flowing = np.flatnonzero((rest > threshold) & (time < quiet))
    if not len(flowing) or time[flowing[-1]] < quiet - 1.25 * period:  # it faded away
        return Moment(quiet, period + _METHOD_S)
    last = float(time[flowing[-1]])
    peak = rest[(time > last - period / 2) & (time <= last)].max()
    # So long may a current of that size hide below the threshold, around a zero crossing.
    hidden = period * math.asin(threshold / peak) / math.pi
    return Moment(last, max(_METHOD_S, hidden + wave.dt))
