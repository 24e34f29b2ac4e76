"""Which of a case's faults a relay or the operator makes, and whether the bench can and may."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ...drivers import Need
from ...drivers.switches.switch import Switch
from ..benches.bench import Bench
from ..benches.station import Station
from ..benches.ways import OPERATOR, Way
from ..documents.problems import explain
from .agenda import Agenda, Timing
from .fault import Fault, WiredFault

_NOT_WIRED_IN = {"fault", "at", "manual"}


class Wiring:
    """`ways` holds those faults by their place in the case. All others are made as usual."""

    def __init__(
        self, faults: Sequence[Any], bench: Bench, maker: Callable[[Any], str | None]
    ) -> None:
        self._faults, self._bench = faults, bench
        self.ways: dict[int, Way] = {}
        self.objections: list[str] = []
        for index, fault in enumerate(faults):
            try:
                way = self._choose(fault, maker(fault))
            except ValueError as error:
                self.objections.append(f"{error}{bench.see('faults', fault.fault.lower())}")
                way = Way(by=OPERATOR)  # so that nothing else is blamed for it too
            if way:
                self.ways[index] = way
        relays = [(way.by, way.relay) for way in self.by_relay.values()]
        for _, relay in {each for each in relays if relays.count(each) > 1}:
            self.objections.append(
                f"its relay {relay} would make two of the faults; inject one{bench.see('faults')}"
            )

    @property
    def by_relay(self) -> Mapping[int, Way]:
        return {index: way for index, way in self.ways.items() if way.relay}

    @property
    def by_hand(self) -> Mapping[int, Way]:
        return {index: way for index, way in self.ways.items() if not way.relay}

    def needs(self, voltage: float, current: float) -> dict[str, Need]:
        """Of each switch, given what a relay carries unless the bench says otherwise."""
        needs = {}
        for role in {way.by for way in self.by_relay.values()}:
            ways = [way for way in self.by_relay.values() if way.by == role]
            needs[role] = Need(
                Switch,
                max(way.carries.voltage if way.carries else voltage for way in ways),
                max(way.carries.current if way.carries else current for way in ways),
                channels=tuple(way.relay or "" for way in ways),
            )
        return needs

    def hazards(self) -> dict[str, str]:
        """No firmware softens a fault that is made from outside, so its worst form counts."""
        return {
            f"{self._faults[index].fault} by {'relay' if way.relay else 'hand'}": hazard
            for index, way in self.ways.items()
            for hazard in self._faults[index].hazards
        }

    async def ask_operator(self, station: Station, warning: str) -> None:
        """Call this while the outputs are off. The station sees to their removal."""
        for index, way in self.by_hand.items():
            name, how = self._faults[index].fault, way.instruction
            how = how or self._faults[index].instruction()
            await station.apply_by_hand(
                name,
                apply=f"{warning} apply {name}: {how}.",
                remove=f"{warning} remove {name} (it was: {how}).",
            )

    async def operate(self, station: Station, index: int) -> float:
        """Move a fault's relay, and return how long its contact may take yet."""
        way = self.ways[index]
        switch = station.get(way.by, Switch)
        await switch.operate(way.relay or "")
        return switch.options.operate_time

    async def operate_timed(self, station: Station, index: int, agenda: Agenda) -> Timing:
        """Move a fault's relay during a capture, and tell when its contact can have moved."""
        sent = agenda.now()
        travel_s = await self.operate(station, index)
        return Timing.between(sent.earliest, agenda.now().latest + travel_s, self._faults[index].at)

    async def confirm(self, station: Station) -> None:
        """Read back that the case's relays are operated, and that no other is."""
        for role, instrument in self._bench.instruments.items():
            if isinstance(instrument, Switch):
                relays = [way.relay or "" for way in self.by_relay.values() if way.by == role]
                await station.get(role, Switch).confirm(relays)

    def _choose(self, fault: Fault, usual: str | None) -> Way | None:
        offered = self._bench.faults.get(fault.fault.lower(), ())
        if isinstance(fault, WiredFault) and fault.manual:
            offered = [way for way in offered if way.by == OPERATOR] or [Way(by=OPERATOR)]
        misfits = []
        for way in offered:
            if not (misfit := next(_misfits(way, fault, usual), "")):
                return way if way.is_wired else None
            misfits.append(misfit)
        if misfits:
            raise ValueError(", and ".join(dict.fromkeys(misfits)))
        return None


def _misfits(way: Way, fault: Fault, usual: str | None) -> Iterator[str]:
    name, kind = fault.fault, type(fault)
    if not way.is_wired or not isinstance(fault, WiredFault):
        if way.is_wired or (usual and way.by != usual):
            others = ", a relay or the operator" if isinstance(fault, WiredFault) else ""
            made_by = f"the {usual}" if usual else "the rig itself"
            yield f"{name} can be made only by {made_by}{others}; change its entry under `faults`"
        return
    if getattr(fault, "duration", None):
        yield f"a relay or the operator leaves {name} on to the end; leave its `duration` out"
    if not (way.relay or way.instruction or way.gives):
        return  # the operator is told the plan's own parameters
    try:
        wired = kind.model_validate({**way.gives, "fault": name})
    except ValidationError as error:
        field, why = next(explain(error))
        yield f"what its {name} `gives` is wrong: {'.'.join(map(str, field))}: {why}"
        return
    if kind.size_field and kind.size_field not in wired.model_fields_set:
        yield f"it does not say how large its {name} is; add `gives: {{{kind.size_field}: ...}}`"
    for parameter in kind.model_fields.keys() - _NOT_WIRED_IN:
        if (has := getattr(wired, parameter)) != (asked := getattr(fault, parameter)):
            yield f"its {name} is wired for {parameter} {has}, not {asked}"
