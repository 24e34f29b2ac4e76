"""A DC supply that a YAML file describes."""

import re
import statistics
from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from ...signals.settings import field_error
from ..links.transcript import Transcript
from ..replies import number
from ..supplies.scpi_source import ScpiSource
from ..supplies.source import TRIP_MARGIN, PvSource, SourceOptions
from .description import (
    ONE_OR_MORE,
    BareCommand,
    Command,
    Description,
    FixedCommands,
    Query,
    knowing,
)
from .instrument import DescribedInstrument, chosen_field

_CURVE: tuple[str, ...] = ("voc", "isc", "vmp", "imp")
_Query = Annotated[Query, knowing()]
_Protection = Annotated[Command, knowing("trip_voltage", "trip_current", "hold")]


class SupplyDescription(Description):
    voltage: Annotated[Command, knowing("voltage")]
    current: Annotated[Command, knowing("current")]
    """The current limit."""
    curve: Annotated[tuple[Annotated[Command, knowing(*_CURVE)], ...], ONE_OR_MORE] = ()
    """Plays a PV curve, in place of `voltage` and `current`."""
    fixed: FixedCommands = ()
    """Leaves the curve again, before `voltage` and `current`."""
    protect: Annotated[tuple[_Protection, ...], ONE_OR_MORE]
    """Programs its own protection. An empty list says that it has none."""
    switch_on: BareCommand
    switch_off: BareCommand
    is_on: _Query
    measure_voltage: _Query
    measure_current: _Query
    trips: dict[str, _Query] = Field(default_factory=dict)
    """For each cause that may be cleared, the query that tells whether it has tripped."""
    clear_trip: FixedCommands = ()

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        on, off = _words(self.switch_on), _words(self.switch_off)
        if on == off or off[-1] == "ON" or on[-1] in ("OFF", "0"):
            raise field_error("switch_off", "it and `switch_on` look the same, or swapped")
        levels = [("voltage", "voltage", [self.voltage]), ("current", "current", [self.current])]
        levels += [("curve", name, [*self.curve]) for name in _CURVE if self.curve]
        for field, name, commands in levels:
            if not any(command.confirms(name) for command in commands):
                remedy = f"as in 'HEADER {{{name}}}', or with `send` and `ask`"
                raise field_error(field, f"it must send {{{name}}} and read it back, {remedy}")
        if self.curve and not self.fixed:
            raise field_error("curve", "add `fixed`, the commands that leave the curve again")
        for field in ("greeting", "prepare", "curve", "fixed", "protect", "clear_trip"):
            lines = (getattr(line, "send", line) for line in getattr(self, field))
            if any(_words(line) == on for line in lines):
                raise field_error(field, "this would switch it on; leave that to `switch_on`")
        return self


def _words(command: str) -> list[str]:
    words = re.findall(r"\w+", command.upper()) or [command]
    return [*words[:-1], "ON" if words[-1] == "1" else words[-1]]


class DescribedSupplyOptions(SourceOptions):
    description: SkipJsonSchema[SupplyDescription] = Field(exclude=True)


class DescribedSupply(DescribedInstrument, ScpiSource, PvSource):
    """A plain SCPI supply, or any DC supply that a YAML file describes."""

    options_type = DescribedSupplyOptions
    options: DescribedSupplyOptions

    def __init__(self, role: str, options: Any, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self._says = self.options.description
        self.off_command = self._says.switch_off
        self.features = ("curve",) if self._says.curve else ()

    async def set_fixed(self, voltage: float, current_limit: float) -> None:
        self.guard(voltage, current_limit)
        says, levels = self._says, {"voltage": voltage, "current": current_limit}
        await self.perform([*says.prepare, *says.fixed, says.current, says.voltage], levels)

    async def step_voltage(self, voltage: float) -> None:
        self.guard(voltage)
        line = self.filled(self._says.voltage.send, {"voltage": voltage})
        await self.send(line, repeatable=False)

    async def set_curve(self, voc: float, isc: float, vmp: float, imp: float) -> None:
        if not self._says.curve:
            return await super().set_curve(voc, isc, vmp, imp)
        self.guard(voc, isc)
        points: dict[str, float] = dict(zip(_CURVE, (voc, isc, vmp, imp), strict=True))
        return await self.perform([*self._says.prepare, *self._says.curve], points)

    async def protect(self, hold_s: float) -> None:
        limits = self.options.limits
        volts, amperes = TRIP_MARGIN * limits.voltage, TRIP_MARGIN * limits.current
        levels = {"trip_voltage": volts, "trip_current": amperes, "hold": hold_s}
        await self.perform(self._says.protect, levels)

    async def set_output(self, on: bool) -> None:
        await self.send(self._says.switch_on if on else self._says.switch_off)

    async def is_on(self) -> bool:
        return await self.ask_flag(self._says.is_on)

    async def measure(self) -> tuple[float, float]:
        return await self.measure_voltage(), await self._reading(self._says.measure_current)

    async def measure_voltage(self) -> float:
        return await self._reading(self._says.measure_voltage)

    async def trip(self) -> str:
        trips = self._says.trips.items()
        return ", ".join([cause for cause, query in trips if await self.ask_flag(query)])

    async def clear_trip(self) -> None:
        await self.perform(self._says.clear_trip)

    async def _reading(self, query: Query) -> float:
        def parse(reply: str) -> float:
            return number(chosen_field(query, reply))

        return statistics.median([await self.ask(query.ask, parse) for _ in range(3)])
