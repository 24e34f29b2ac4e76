"""Holds what a unit did about each event against what the code demands."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ....db.records import Limit
from ....detectors.protection.cycles import HOPS
from ....detectors.protection.events import RESTORE_S
from ....detectors.protection.steps import Moment
from ....detectors.protection.stops import RESTORED, Stop, find_stops, passive_share, restored_at
from ....signals import CaptureError
from ....signals.units import format_quantity
from .demands import Demand, demand
from .evidence import Evidence, Played
from .faults import Excursion, GridEvent, PhaseJump
from .programme import AFTERMATH_S
from .setup import Setup

CLEARING_TIME, LATCH_TIME = "clearing time", "latched within"
_TIMER_ACCURACY = 0.985  # 1.5 times the 1 % that IEEE 1547 asks of a unit's timers
_NEARLY_FULL, _FIRST_OUTPUT = 0.9, 0.003
_SETTLING_CYCLES = 2


def judge_events(setup: Setup, events: Sequence[GridEvent], evidence: Evidence) -> list[Limit]:
    stops, limits = find_stops(evidence.cycles, passive_share(setup.rated_power)), []
    for event, played in zip(events, evidence.events, strict=True):
        respond = partial(Response, setup, evidence, stops, played)
        if isinstance(event, Excursion):
            asked = demand(setup.rules, event)
            limits += respond(asked.stage or "ride-through").to_excursion(asked)
        elif isinstance(event, PhaseJump):
            assert setup.rules.phase_jump
            limits += respond("phase jump").to_phase_jump(setup.rules.phase_jump.pause)
        else:
            limits += respond("enter service").to_reconnection()
    return limits


def bounded(
    subject: str,
    name: str,
    measured: tuple[float, float],
    low: float | None = None,
    high: float | None = None,
    unit: str = "s",
) -> Limit:
    """Passes only if the whole of a value and its uncertainty lies within the bounds."""
    value, doubt = measured
    least, most = -math.inf if low is None else low, math.inf if high is None else high
    message = f"{name} is {_shown(value, unit)} +/- {_shown(doubt, unit, 2)}"
    if least <= value - doubt and value + doubt <= most:
        return Limit(subject, name, "pass", message, value, low, high, unit, doubt)
    nearer = least if value - least < most - value else most
    if value + doubt < least or value - doubt > most:
        message += f", {'below' if value < least else 'above'} {_shown(nearer, unit)}"
        return Limit(subject, name, "fail", message, value, low, high, unit, doubt)
    message += f", which is inconclusive: too close to {_shown(nearer, unit)} to tell"
    return Limit(subject, name, "error", message, value, low, high, unit, doubt)


class Response:
    """What the unit did from one event's start until the next."""

    def __init__(
        self, setup: Setup, evidence: Evidence, stops: Sequence[Stop], event: Played, subject: str
    ) -> None:
        self._setup, self._evidence, self._event, self._subject = setup, evidence, event, subject
        self._cycles = evidence.cycles
        self._last = event.until - _SETTLING_CYCLES * self._cycles.period
        self._stops = [s for s in stops if s.until > event.start.time and s.start.time < self._last]

    def to_excursion(self, demand: Demand) -> Iterator[Limit]:
        region, voltage = demand.region, self._event.segments[0].voltage
        if demand.must in ("trip", "latch"):
            yield self._trip(demand)
        elif demand.must != "cease":
            yield self._no_trip(RESTORE_S)
        if not region or demand.must not in ("ride_through", "cease"):
            return
        if region.stop_within:
            yield self._stopped(region.stop_within)
        if region.low.unit == "pu" and demand.must == "ride_through":
            yield self._restored(RESTORE_S)
            if not region.may_stop:
                yield self._current_kept(RESTORED / max(voltage, 1.0))
        elif not region.may_stop and self._setup.power >= _NEARLY_FULL:  # else droop may end it
            stopped = "its output stopped" if self._stops else ""
            yield self._fact("keeps delivering", stopped, "it delivered throughout")

    def to_phase_jump(self, pause_s: float) -> Iterator[Limit]:
        yield self._no_trip(pause_s)
        event = self._event
        if event.end.time - event.start.time > pause_s + 0.2:
            until = event.end.time - _SETTLING_CYCLES * self._cycles.period
            yield self._restored(pause_s, event.start, until, "restore time after the jump")
        yield self._restored(pause_s)

    def to_reconnection(self) -> Iterator[Limit]:
        cycles, entry = self._cycles, self._setup.rules.enter_service
        outside, inside = self._event.segments[1], self._event.segments[-1]
        off = self._covering(outside.start + RESTORE_S)
        if not off or off.until < outside.end:
            when = off.until if off else outside.start
            message = f"it delivered at {_shown(when)}, while the grid was outside the window"
            yield self._fact("stays off", message, "")
            return
        yield self._fact("stays off", "", f"it stayed off for {_shown(outside.duration)}")
        span = cycles.span(off.until, inside.end - 0.1)
        time, power = cycles.time[span], (cycles.active * cycles.voltage)[span]
        if not len(power) or power.max() < 0.2 * self._evidence.active:
            raise CaptureError(
                f"the unit had not entered service {_shown(inside.duration)} after the grid was "
                "fit; if it needs longer, raise setup.start_within"
            )
        doubt = self._event.end.uncertainty + 2 * cycles.period
        began = self._first_output(off, cycles.level(cycles.active, outside.start + 1, outside.end))
        unseen_s = _FIRST_OUTPUT * entry.ramp  # on a ramp, before its output shows
        delay = began - unseen_s - inside.start, doubt + unseen_s
        yield bounded(self._subject, "delay", delay, _TIMER_ACCURACY * entry.delay)
        if not entry.ramp:
            return
        # A unit that never gets there within the record is slow enough.
        nearly = _NEARLY_FULL * min(self._evidence.active, float(np.percentile(power, 99)))
        reached = float(time[np.argmax(power >= nearly)]) - inside.start
        least = _TIMER_ACCURACY * (entry.delay + nearly * entry.ramp)
        gain_doubt = 0.005 * entry.ramp
        yield bounded(self._subject, "time to 90 % output", (reached, doubt + gain_doubt), least)
        if entry.largest_step:
            hops = 10 * HOPS
            power = np.concatenate([np.zeros(hops), power])
            step = float((power[hops:] - power[:-hops]).max()) - 10 * cycles.period / entry.ramp
            measured = max(step, 0.0), 0.01
            yield bounded(self._subject, "largest step", measured, high=entry.largest_step, unit="")

    def _first_output(self, off: Stop, idle: float) -> float:
        """A slow ramp takes seconds to rise above a quiet cycle, so it is followed back."""
        cycles, count = self._cycles, 30 * HOPS
        span = cycles.span(max(off.until - 60, off.start.time + 1), off.until)
        if span.stop - span.start <= count:
            return off.until
        means = np.convolve(cycles.active[span], np.ones(count) / count, "valid")
        still = np.flatnonzero(means < idle + _FIRST_OUTPUT)
        return float(cycles.time[span][still[-1] + count - 1 if len(still) else 0])

    def _trip(self, demand: Demand) -> Limit:
        event, off = self._event, self._covering(self._last)
        assert demand.latest
        name = CLEARING_TIME if demand.must == "trip" else LATCH_TIME
        latest, length = demand.latest + self._setup.time_allowance, event.end.since(event.start)
        if not off:
            how = "its output stopped, but came back" if self._stops else "its output never stopped"
            message = f"it did not trip in an event of {_shown(length.time)}: {how}"
            return Limit(self._subject, name, "fail", message, None, None, latest, "s")
        ceased = off.start.since(event.start)
        if demand.must == "latch":  # it latched before the grid came back, and no current followed
            return bounded(self._subject, name, max(ceased, length), high=latest)
        return bounded(self._subject, name, ceased, demand.earliest, latest)

    def _no_trip(self, pause_s: float) -> Limit:
        event = self._event
        off = self._covering(event.end.time + pause_s) or self._covering(self._last)
        off = off or next(filter(self._reconnected, self._stops), None)
        complaint = off and (
            f"its output stopped {_shown(off.start.time - event.start.time)} into the event, "
            + (
                f"for {_shown(off.until - off.start.time)}"
                if self._reconnected(off)
                else f"and was still off {_shown(pause_s)} after it"
            )
        )
        held = _shown(event.end.time - event.start.time)
        return self._fact("no trip", complaint or "", f"it did not trip in {held}")

    def _stopped(self, within_s: float) -> Limit:
        event, name = self._event, "time to stop"
        if off := self._covering(event.end.time - _SETTLING_CYCLES * self._cycles.period):
            return bounded(self._subject, name, off.start.since(event.start), high=within_s)
        message = "its output did not stop, or did not stay off while the event lasted"
        return Limit(self._subject, name, "fail", message, None, None, within_s, "s")

    def _restored(
        self,
        within_s: float,
        since: Moment | None = None,
        until: float = 0,
        name: str = "restore time",
    ) -> Limit:
        since, until = since or self._event.end, until or self._last
        if back := restored_at(self._cycles, self._evidence.active, since.time, until):
            return bounded(self._subject, name, back.since(since), high=within_s)
        message = f"its output was below 80 % even {_shown(until - since.time)} later"
        return Limit(self._subject, name, "fail", message, None, None, within_s, "s")

    def _current_kept(self, least: float) -> Limit:
        cycles, event = self._cycles, self._event
        guard = min(_SETTLING_CYCLES * cycles.period, 0.4 * (event.end.time - event.start.time))
        during = cycles.total[cycles.span(event.start.time + guard, event.end.time - guard)]
        kept = float(during.min()) / self._evidence.total
        return bounded(self._subject, "share of current kept", (kept, 0.01), least, unit="")

    def _reconnected(self, stop: Stop) -> bool:
        """Whether it could be a trip and a return, both within the event."""
        return stop.start.time + AFTERMATH_S < stop.until < self._event.end.time

    def _covering(self, time: float) -> Stop | None:
        return next((stop for stop in self._stops if stop.covers(time)), None)

    def _fact(self, name: str, complaint: str, otherwise: str) -> Limit:
        return Limit(self._subject, name, "fail" if complaint else "pass", complaint or otherwise)


def _shown(value: float, unit: str = "s", digits: int = 6) -> str:
    if not unit:
        return f"{100 * value:.3g} %"
    return (
        f"{value:.{digits}g} s"
        if abs(value) >= 10
        else format_quantity(float(f"{value:.{digits}g}"), unit)
    )
