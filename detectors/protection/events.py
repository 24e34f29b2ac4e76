"""Finds when the grid left its normal range and came back, from the voltage alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...signals.capture import Array
from .cycles import HOPS, Cycles, change, runs
from .steps import Moment, locate_step

RESTORE_S = 0.4
"""A unit that rides through is back within this time of the grid's return."""
_LOWEST_HOLD, _LASTING_CYCLES = 0.15, 12
_OTHER_STEP, _NEIGHBOURING_CYCLES = 0.03, 18
_LARGEST_TEST_STEP = 10
"""In least changes: what a trip test may add to the level that it holds."""


@dataclass(frozen=True)
class Band:
    """Where one trace counts as normal."""

    trace: Array
    nominal: float
    low: float
    high: float
    least_change: float
    """What stands out from the trace's noise and from a source's drift."""

    def holding(self, initial: float) -> "Band":
        """Widened to where the record begins, since a trip test begins close to its level."""
        low, high = initial - self.least_change, initial + self.least_change
        return replace(self, low=min(self.low, low), high=max(self.high, high))

    def outside(self) -> Array:
        """With a little hysteresis, so that a level close to an edge is one excursion."""
        slack, mask = self.least_change / 2, np.zeros(len(self.trace), bool)
        beyond = (self.trace < self.low) | (self.trace > self.high)
        for first, last in runs((self.trace < self.low + slack) | (self.trace > self.high - slack)):
            mask[first:last] = beyond[first:last].any()
        return mask


@dataclass(frozen=True)
class Event:
    start: Moment
    end: Moment | None
    """None if it outlasts the record."""
    band: Band
    """That of the quantity that moved."""
    ramped: bool


def bands_of(
    cycles: Cycles, voltage_level: float | None, frequency_level: float | None
) -> Iterator[tuple[Band, Band]]:
    """Ever narrower bands to try. A given level stands for the edge on its side of nominal."""
    hertz, lead_in = cycles.nominal_frequency, (-math.inf, cycles.time[2 * HOPS])
    jitter = cycles.v.noise * math.sqrt(cycles.v.dt * hertz) * hertz / (2 * math.pi)
    for volts, share in (((0.88, 1.1), 0.02), ((0.955, 1.045), 0.002)):
        voltage = Band(cycles.voltage, 1.0, *volts, 0.015)
        low, high = hertz * (1 - share), hertz * (1 + share)
        frequency = Band(cycles.frequency, hertz, low, high, max(0.08, 7 * jitter))
        yield (
            _with_level(voltage.holding(cycles.level(voltage.trace, *lead_in)), voltage_level),
            _with_level(frequency.holding(cycles.frequency_in(*lead_in)), frequency_level),
        )
        if voltage_level or frequency_level:
            return


def find_events(cycles: Cycles, voltage: Band, frequency: Band) -> list[Event]:
    """Excursions too close together for a unit to restore its output between them are one."""
    by_voltage, spans = voltage.outside(), []
    for first, last in runs(by_voltage | frequency.outside()):
        if spans and cycles.time[first] - cycles.time[spans[-1][1]] < RESTORE_S:
            first = spans.pop()[0]
        spans.append((first, last))
    events, count = [], len(cycles.time)
    for first, last in spans:
        # A step of the voltage also throws the frequency, and for a little longer.
        moved = first + np.flatnonzero(by_voltage[first:last])
        band, opens = frequency, first + min(HOPS, (last - first) // 3)
        closing, closes = frequency, last - 1 - min(HOPS, (last - first) // 3)
        if len(moved) and moved[0] < first + 3 * HOPS:
            band, opens = voltage, int(moved[0])
        if len(moved) and moved[-1] >= last - 3 * HOPS:
            closing, closes = voltage, int(moved[-1])
        start, ramped = _edge(cycles, band, opens, -math.inf, cycles.time[closes], leaving=True)
        end = None
        if last < count - HOPS:
            end = _edge(cycles, closing, closes, start.time, math.inf, leaving=False)[0]
        events.append(Event(start, end, band, ramped))
    return events


def last_small_step(cycles: Cycles, event: Event, by: float) -> Moment | None:
    """A trip test holds the grid just inside a level, and then steps just beyond it."""
    band, end = event.band, event.end.time if event.end else math.inf
    span = cycles.span(event.start.time + 6 * cycles.period, min(by, end) - 2 * cycles.period)
    outwards = change(np.abs(band.trace - band.nominal), 2 * HOPS)
    for first, last in reversed(runs(outwards[span] > band.least_change)):
        rise = outwards[span.start + first : span.start + last + 2 * HOPS]
        index = span.start + first + int(np.mean(np.flatnonzero(rise > rise.max() / 2)))
        time, reach = float(cycles.time[index]), _LASTING_CYCLES * cycles.period
        before = cycles.level(band.trace, max(time - reach, event.start.time), time)
        after = cycles.level(band.trace, time, min(time + reach, end))
        if abs(after - before) < 0.6 * band.least_change:  # noise, since it did not last
            continue
        small = rise.max() < _LARGEST_TEST_STEP * band.least_change
        if small and cycles.voltage[index] > _LOWEST_HOLD and not _is_ramp(band, index):
            return locate_step(cycles, time, event.start.time, end).moment
        break
    return None


def _with_level(band: Band, level: float | None) -> Band:
    if level is None:
        return band
    return replace(band, high=level) if level > band.nominal else replace(band, low=level)


def _edge(
    cycles: Cycles, band: Band, index: int, since: float, until: float, leaving: bool
) -> tuple[Moment, bool]:
    """The time of a step or, for a ramp, that of the crossing; and whether it is a ramp."""
    if not _is_ramp(band, index):
        since, until = _alone(cycles, index, since, until)
        return locate_step(cycles, cycles.time[index], since, until).moment, False
    beyond = np.flatnonzero((band.trace < band.low) | (band.trace > band.high))
    inner = beyond[beyond >= index - HOPS] if leaving else beyond[beyond <= index + HOPS][::-1]
    index = int(inner[0]) if len(inner) else index
    near = cycles.span(cycles.time[index] - 0.1, cycles.time[index] + 0.1)
    time, values = cycles.time[near] - cycles.time[index], band.trace[near]
    known = np.isfinite(values)
    slope, value = np.polyfit(time[known], values[known], 1)
    scatter = float(np.std(values[known] - slope * time[known] - value))
    edge = band.high if value > band.nominal else band.low
    shift, doubt = np.array([edge - value, 2 * scatter]) / (slope or math.inf)
    moment = cycles.time[index] + np.clip(shift, -0.1, 0.1)
    return Moment(float(moment), cycles.period / 2 + min(abs(float(doubt)), 1.0)), True


def _alone(cycles: Cycles, index: int, since: float, until: float) -> tuple[float, float]:
    """Narrows a span to between the voltage's other steps, as in a recovery by stages."""
    first = max(index - _NEIGHBOURING_CYCLES * HOPS, 0)
    near = slice(first, index + _NEIGHBOURING_CYCLES * HOPS)
    for begins, ends in runs(np.abs(change(cycles.voltage[near], HOPS // 2)) > _OTHER_STEP):
        middle = float(cycles.time[first + (begins + ends) // 2])
        if first + begins > index + HOPS:
            until = min(until, middle)
        elif first + ends < index - HOPS:
            since = max(since, middle)
    return since, until


def _is_ramp(band: Band, index: int) -> bool:
    """A step has made most of its change within a few cycles, and a ramp has not."""

    def swing(cycles: int) -> float:
        values = band.trace[max(index - cycles * HOPS, 0) : index + cycles * HOPS]
        return float(np.ptp(values)) if np.isfinite(values).all() else math.inf

    return swing(3) < max(0.65 * swing(7), band.least_change)
