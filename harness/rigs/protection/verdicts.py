"""Holds what a unit did about each event against what the code demands."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ....db.records import Limit
from ....detectors.protection.events import RESTORE_S
from ....detectors.protection.steps import Moment
from ....detectors.protection.stops import RESTORED, Stop, find_stops, passive_share, restored_at
from .demands import Demand, demand, unconfirmed
from .evidence import Evidence, Played
from .faults import Excursion, GridEvent, PhaseJump
from .limits import bounded, fact, shown
from .programme import AFTERMATH_S
from .reconnection import TIMER_ACCURACY, judge_reconnection
from .setup import Setup

CLEARING_TIME, LATCH_TIME, NO_TRIP = "clearing time", "time to latch", "no trip"
UNCONFIRMED = " (rests on an unconfirmed figure)"
_NEARLY_FULL = 0.9
_SETTLING_CYCLES = 2


def judge_events(setup: Setup, events: Sequence[GridEvent], evidence: Evidence) -> list[Limit]:
    stops, limits = find_stops(evidence.cycles, passive_share(setup.rated_power)), []
    for event, played in zip(events, evidence.events, strict=True):
        respond = partial(Response, setup, evidence, stops, played)
        if isinstance(event, Excursion):
            asked = demand(setup.rules, event)
            judged = respond(asked.stage or "ride-through").to_excursion(asked)
        elif isinstance(event, PhaseJump):
            assert setup.rules.phase_jump
            judged = respond("phase jump").to_phase_jump(setup.rules.phase_jump.pause)
        else:
            judged = judge_reconnection(setup, evidence, stops, played)
        mark = UNCONFIRMED * bool(unconfirmed(setup.rules, event))
        limits += (replace(limit, message=limit.message + mark) for limit in judged)
    return limits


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
        # Above the nominal frequency, droop rightly takes power away and is slow to give it back.
        drooping = self._event.segments[0].frequency > self._setup.rules.frequency
        if demand.must == "ride_through" and not (region.low.unit == "Hz" and drooping):
            yield self._restored(RESTORE_S)
            if not region.may_stop:
                yield self._current_kept(RESTORED / max(voltage, 1.0))
        elif not region.may_stop and self._setup.power >= _NEARLY_FULL:  # else droop may end it
            stopped = "its output stopped" if self._stops else ""
            yield fact(self._subject, "keeps delivering", stopped, "it delivered throughout")

    def to_phase_jump(self, pause_s: float) -> Iterator[Limit]:
        yield self._no_trip(pause_s)
        event = self._event
        if event.end.time - event.start.time > pause_s + 0.2:
            until = event.end.time - _SETTLING_CYCLES * self._cycles.period
            yield self._restored(pause_s, event.start, until, "restore time after the jump")
        yield self._restored(pause_s)

    def _trip(self, demand: Demand) -> Limit:
        event = self._event
        off = next(filter(self._kept_its_delay, self._stops), self._covering(self._last))
        assert demand.latest
        name = CLEARING_TIME if demand.must == "trip" else LATCH_TIME
        latest, length = demand.latest + self._setup.time_allowance, event.end.since(event.start)
        if not off:
            how = "its output stopped, but came back" if self._stops else "it kept delivering"
            message = f"it did not trip in an event of {shown(length.time)}: {how}"
            return Limit(self._subject, name, "fail", message, None, None, latest, "s")
        ceased = off.start.since(event.start)
        if demand.must == "latch":  # it latched before the grid came back, and no current followed
            limit = bounded(self._subject, name, max(ceased, length), high=latest)
            return replace(limit, message=limit.message.replace(" is ", " is at most ", 1))
        return bounded(self._subject, name, ceased, demand.earliest, latest)

    def _no_trip(self, pause_s: float) -> Limit:
        event = self._event
        off = self._covering(event.end.time + pause_s) or self._covering(self._last)
        off = off or next(filter(self._reconnected, self._stops), None)
        if not off:
            held = shown(event.end.time - event.start.time)
            return fact(self._subject, NO_TRIP, "", f"it did not trip in {held}")
        into = shown(max(off.start.time - event.start.time, 0))
        until = f"and was still off {shown(pause_s)} after it"
        if self._reconnected(off):
            until = f"for {shown(off.until - off.start.time)}"
        return fact(self._subject, NO_TRIP, f"its output stopped {into} into the event, {until}")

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
        message = f"its output was below 80 % even {shown(until - since.time)} later"
        return Limit(self._subject, name, "fail", message, None, None, within_s, "s")

    def _current_kept(self, least: float) -> Limit:
        cycles, event = self._cycles, self._event
        guard = min(_SETTLING_CYCLES * cycles.period, 0.4 * (event.end.time - event.start.time))
        during = cycles.total[cycles.span(event.start.time + guard, event.end.time - guard)]
        kept = float(during.min()) / self._evidence.total
        return bounded(self._subject, "share of current kept", (kept, 0.01), least, unit="")

    def _kept_its_delay(self, stop: Stop) -> bool:
        """A ramp can trip a unit with the grid fit for service, so that it rightly returns soon."""
        cycles, entry = self._cycles, self._setup.rules.enter_service
        since = stop.until - TIMER_ACCURACY * entry.delay
        if not stop.start.time <= since < self._last - TIMER_ACCURACY * entry.delay:
            return False
        span = cycles.span(since, stop.until)
        windows = (cycles.voltage[span], entry.voltage), (cycles.frequency[span], entry.frequency)
        return all(low <= trace.min() and trace.max() <= high for trace, (low, high) in windows)

    def _reconnected(self, stop: Stop) -> bool:
        """Whether it could be a trip and a return, both within the event."""
        return stop.start.time + AFTERMATH_S < stop.until < self._event.end.time

    def _covering(self, time: float) -> Stop | None:
        return next((stop for stop in self._stops if stop.covers(time)), None)
