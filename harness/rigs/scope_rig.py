"""What rigs share whose scope captures a converter between its supplies."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

from ...detectors.own.alarms import POWERED_FOR
from ...drivers import Acquisition, Edge, Inverter, Need, Scope, Span
from ...drivers.framing.vendor_model import FAULT_SLOTS, Profile
from ...drivers.inverters.inverter import CONDITION, TimedFault
from ...drivers.supplies.source import Source
from ...signals import Capture, Injection
from ...signals.errors import unknown
from ..benches.station import Station
from ..benches.tasks import together
from . import conditions
from .agenda import RESPONSE_S, Agenda, Timing
from .base import Rig
from .contacts import contact_timing
from .liveness import require_unstuck
from .scope_capture import ScopeCapture
from .shot import Shot
from .stock import unset_settings

_LINE_VOLTS = (-3.0, 30.0)
"""What an input shows that carries a contact or a logic signal."""
_QUICKEST_POLL_S, _MOST_POLLS = 0.005, 1000


class ScopeRig(Rig):
    """A subclass adds its supplies to `needs`, and says what the converter is to do.

    The converter may have the vendor model, be a stock unit, or have no link at all.
    """

    profile: ClassVar[Profile] = Profile(0, (), {})
    """How the vendor model numbers this rig's settings and faults, if it knows them."""
    fixed_settings: ClassVar[tuple[str, ...]] = ()
    """The fields of `setup` that only the converter's vendor model can apply."""
    warning: ClassVar[str] = "The outputs are off. Check that nothing is still charged, then"
    """Leads each instruction to the operator."""
    extras = {"trip": "V", **conditions.CHANNELS}
    settle_s: float
    capture: ScopeCapture
    agenda: Agenda
    """Made by `inject`. What is added to it is done while the capture runs."""
    timings: dict[int, Timing]
    """When each fault came, by its place in the case. Those left out lasted throughout."""

    @abstractmethod
    def spans(self) -> Mapping[str, tuple[float, float]]:
        """Each channel's usual range. It must not depend on the faults, or it would betray them."""

    @abstractmethod
    async def set_up_supplies(self, station: Station) -> None: ...

    def source_levels(self) -> Mapping[str, float]:
        """The voltage that each supply must be measured to give before the capture begins."""
        return {}

    def converter_settings(self) -> Mapping[str, float]:
        return self.setup.model_dump()

    def converter_value(self, fault: Any) -> float:
        """What goes in the vendor model's value field for a fault that the converter inserts."""
        return getattr(fault, fault.size_field) if fault.size_field else 0.0

    def maker(self, fault: Any) -> str:
        return "inverter"

    def stands(self, fault: Any) -> bool:
        """Whether `fault` is there before the supplies come on, however it is made."""
        return False

    def channels(self) -> tuple[str, ...]:
        extras = (name for name in self.extras if name in self.watched)
        return tuple(dict.fromkeys((*(self.capture.channels or self.units), *extras)))

    def span(self, name: str) -> Span:
        usual = self.spans().get(name, _LINE_VOLTS)
        return self.capture.span(name, usual, self.units.get(name, "V"))

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        yield from super().problems()
        if len(self._inserted()) > FAULT_SLOTS:
            yield ("inject",), f"the converter holds at most {FAULT_SLOTS} faults"
        known = [*self.units, *self.extras]
        for field in ("channels", "ranges"):
            for name in set(getattr(self.capture, field) or ()) - set(known):
                yield ("capture", field), unknown("channel", name, known)
        for name in set(self.capture.ranges) & set(known):
            try:
                self.span(name)
            except ValueError as error:
                yield ("capture", "ranges", name), str(error)

    def needs(self) -> dict[str, Need]:
        shot = self._acquisition()
        wants = {"features": shot.features, "channels": tuple(shot.spans), "samples": shot.samples}
        needs = {"scope": Need(Scope, duration=self.capture.duration, **wants)}
        if self._polled or not self.bench or "inverter" in self.bench.entries:
            needs["inverter"] = Need(Inverter, features=(CONDITION,) * self._polled)
        return needs

    def objections(self) -> Iterator[str]:
        yield from super().objections()
        assert (bench := self.bench)
        for way in self.wiring.by_relay.values():
            if way.sense in self.units:
                yield f"its `sense` needs an input of its own, not {way.sense}{bench.see('faults')}"
        if self._programmable:
            return
        linked = "inverter" in bench.entries
        lack = "its inverter has no vendor model" if linked else "it has no link to the inverter"
        hint = ", or set `vendor_model: true` if it has one" * (
            linked and bool(self.profile.number)
        )
        for name in dict.fromkeys(self.faults[index].fault for index in self._inserted()):
            yield (
                f"{lack}, so nothing makes {name}; say what does under `faults`, as in "
                f"`{name}: {{relay: k1}}` or `{name}: operator`"
                f"{hint}{bench.see('faults')}"
            )
        if self.trigger() == "sync":
            yield (
                f"{lack}, so no sync pulse will come; give the scope `trigger: {{source: force}}`"
                f"{bench.see('instruments', 'scope')}"
            )
        yield from unset_settings(self.setup, self.fixed_settings, bench)

    def trigger(self) -> Literal["sync", "force"] | Edge:
        """As the bench says, but by force where no pulse or edge can come."""
        scope = self.bench.instruments.get("scope") if self.bench else None
        if not (self.bench and isinstance(scope, Scope)):
            return "sync" if self._programmable else "force"
        given = scope.options.trigger
        if isinstance(given.chosen, Edge):
            return given.chosen if self._timed() else "force"
        return given.chosen if self._programmable or "source" in given.model_fields_set else "force"

    def bench_s(self) -> float:
        return self._settle_s + self.capture.duration

    def powered_s(self) -> float:
        records = 3 if isinstance(self.trigger(), Edge) else 1
        return self._settle_s + records * super().powered_s()

    async def set_up(self, station: Station) -> None:
        await self.wiring.ask_operator(station, self.warning)
        self._shot = Shot(station, self._acquisition())
        await together(
            self._shot.configure(), self._set_up_converter(station), self.set_up_supplies(station)
        )
        for index in self.wiring.by_relay.keys() - self._timed():
            await station.clock.sleep(await self.wiring.operate(station, index))
        self._last_off = station.clock.now()

    async def arm(self, station: Station) -> None:
        await self.await_sources(station)
        await station.clock.sleep(self._settle_s)
        await self.check_settled(station)
        await self._shot.arm()

    async def await_sources(self, station: Station) -> None:
        # A short that is there already may rightly hold a supply in its current limit.
        if not any(self.faults[index].hazards for index in self.wiring.by_hand):
            for role, volts in self.source_levels().items():
                await station.get(role, Source).wait_for_voltage(volts)

    async def check_settled(self, station: Station) -> None:
        """A last look at the bench, before the scope is armed."""

    async def inject(self, station: Station) -> Sequence[Injection]:
        """Start the capture, and put the converter's and the relays' faults on the agenda."""
        inverter = station.get("inverter", Inverter) if "inverter" in self.needs() else None
        before = await inverter.condition() if inverter and self._polled else None
        poll_every_s = max(_QUICKEST_POLL_S, self.capture.duration / _MOST_POLLS)
        self.timings, self._polls = {}, None
        self.agenda = await self._shot.start(partial(_start_sequence, station), poll_every_s)
        if inverter and before:
            self._polls = conditions.Conditions(inverter, before, self.agenda.now)
            self.agenda.polls.append(self._polls.poll)
        if inverter and (inserted := self._inserted()):
            start = Timing(0.0, 0.0)
            if self.trigger() != "sync":
                start = await self.agenda.timed(0.0, inverter.start_sequence())
            doubt = start.uncertainty + inverter.timing_uncertainty_s
            self.timings |= dict.fromkeys(inserted, Timing(start.delay, doubt))
            due = max(self.faults[index].at for index in inserted) + start.latest + RESPONSE_S
            counted = partial(inverter.confirm_inserted, len(inserted))
            self.agenda.add(min(due + self.agenda.origin.uncertainty, self._end), counted)
        for index in self.wiring.by_relay.keys() & self._timed():
            self.agenda.add(self.faults[index].at, partial(self._operate, station, index))
        return self.log()

    async def observe(self, station: Station) -> None:
        await self._shot.finish(self.agenda)
        await self.wiring.confirm(station)
        if self._programmable and (self._inserted() or self.trigger() == "sync"):
            await station.get("inverter", Inverter).confirm_inserted(len(self._inserted()))

    async def read(self, station: Station) -> Capture:
        capture = await self._shot.read()
        if not self.watched.isdisjoint(self.extras):
            powered_s = self.agenda.origin.latest + self.lag_s - self._last_off
            capture = replace(capture, readings={**capture.readings, POWERED_FOR: powered_s})
        if self._polls:
            return self._polls.added_to(capture, self._shot.lag_s)
        return capture

    def correct_log(self, log: Sequence[Injection], capture: Capture) -> Sequence[Injection]:
        for index, timing in self.timings.items():
            self.timings[index] = Timing.between(timing.earliest - self.lag_s, timing.latest)
        for index, way in self.wiring.by_relay.items():
            if way.sense and index in self.timings:
                at, by_host = self.faults[index].at, self.timings[index]
                self.timings[index] = contact_timing(capture, way.sense, at, by_host)
        return self.log()

    def log(self) -> list[Injection]:
        """The faults that have come so far."""
        log, timed = [], self._timed()
        for index, fault in enumerate(self.faults):
            if timing := self.timings.get(index):
                log.append(fault.injected(fault.at + timing.delay, timing.uncertainty))
            elif index not in timed:
                log.append(fault.injected(0.0, 0.0))
        return log

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:
        require_unstuck(capture, self.units)

    @property
    def lag_s(self) -> float:
        """By how much an edge's lateness may have put the host's times too late in the capture."""
        return self._shot.lag_s

    @property
    def _programmable(self) -> bool:
        return bool(self.profile.number) and (not self.bench or self.bench.has_vendor_model)

    @property
    def _polled(self) -> bool:
        return any(name in conditions.CHANNELS for name in self.channels())

    @property
    def _settle_s(self) -> float:
        own = self.settle_s if self.capture.settle is None else self.capture.settle
        return max(own, self.bench.settle_s if self.bench else 0.0)

    @property
    def _end(self) -> float:
        return self.capture.duration + self.agenda.origin.uncertainty

    def _timed(self) -> list[int]:
        """The places of the faults that begin while the capture runs."""
        by_hand = self.wiring.by_hand
        return [n for n, f in enumerate(self.faults) if n not in by_hand and not self.stands(f)]

    def _inserted(self) -> list[int]:
        """The places of the faults that are left to the converter's firmware."""
        usual = (n for n in range(len(self.faults)) if n not in self.wiring.ways)
        return [n for n in usual if self.maker(self.faults[n]) == "inverter"]

    def _acquisition(self) -> Acquisition:
        trigger, before = self.trigger(), 0.0
        names = [name for name in self.channels() if name not in conditions.CHANNELS]
        relays = self.wiring.by_relay
        names += [way.sense for n, way in relays.items() if way.sense and n in self._timed()]
        if isinstance(trigger, Edge):
            names.append(trigger.channel)
            before = min(self.faults[index].at for index in self._timed())
        spans = {name: self.span(name) for name in names or list(self.units)[:1]}
        return Acquisition(
            self.capture.duration - before, self.capture.rate, spans, trigger, before
        )

    async def _set_up_converter(self, station: Station) -> None:
        if "inverter" not in self.needs():
            return
        inverter = station.get("inverter", Inverter)
        inverter.expects_trip = not self.watched.isdisjoint(self.extras)
        if self._programmable:
            inserted = (self.faults[index] for index in self._inserted())
            faults = [
                TimedFault(each.fault, each.at, self.converter_value(each)) for each in inserted
            ]
            await inverter.configure(self.profile, self.converter_settings(), faults)

    async def _operate(self, station: Station, index: int) -> None:
        self.timings[index] = await self.wiring.operate_timed(station, index, self.agenda)


async def _start_sequence(station: Station) -> None:
    await station.get("inverter", Inverter).start_sequence()
