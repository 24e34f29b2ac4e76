"""What SCPI supplies share: the output, the meter, and a status register that names a trip."""

from collections.abc import Mapping
from typing import NamedTuple

from ..replies import switch, whole
from ..scpi import ScpiInstrument
from .source import Source


class TripBits(NamedTuple):
    """The bits of a status register that hold the output off, and what each means."""

    clearable: Mapping[int, str]
    for_a_person: Mapping[int, str]


class ScpiSource(ScpiInstrument, Source):
    """Mix into a capability: `class MySupply(ScpiSource, PvSource)`."""

    off_command = ":OUTP 0"
    """The simplest command that switches off."""
    output_query = ":OUTP?"
    voltage_query = ":MEAS:VOLT?"
    current_query = ":MEAS:CURR?"
    status_query = ":STAT:QUES:COND?"
    clear_command = ":OUTP:PROT:CLE"

    @property
    def trip_bits(self) -> TripBits:
        return TripBits({}, {})

    async def make_safe(self) -> None:
        self.link.last_resort = self.off_command
        try:
            await super().make_safe()
        finally:
            self.link.last_resort = ""

    async def switch_off_plainly(self) -> None:
        await self.link.tell(self.off_command)

    async def is_on(self) -> bool:
        return await self.ask_twice(self.output_query, switch)

    async def measure(self) -> tuple[float, float]:
        return await self.measure_voltage(), await self.ask_reading(self.current_query)

    async def measure_voltage(self) -> float:
        return await self.ask_reading(self.voltage_query)

    async def trip(self) -> str:
        bits, (clearable, for_a_person) = await self._status(), self.trip_bits
        return ", ".join(why for bit, why in {**clearable, **for_a_person}.items() if bits & bit)

    async def clear_trip(self) -> None:
        if await self._status() & sum(self.trip_bits.for_a_person):
            cause = f"{await self.trip()} is for a person to look into and clear"
            raise self.link.error(self.status_query, cause)
        if self.clear_command:
            await self.send(self.clear_command)

    async def _status(self) -> int:
        if not any(self.trip_bits):
            return 0
        return await self.ask_twice(self.status_query, lambda reply: whole(reply.split(",")[0]))
