"""Chroma solar array simulators, which are also plain DC supplies."""

import contextlib

from ..links.link import InstrumentError
from .scpi_source import ScpiSource, TripBits
from .source import TRIP_MARGIN, PvSource


class ChromaPv(ScpiSource, PvSource):
    """Chroma 62000H-S. Its table commands are too uncertain to drive a live supply with."""

    maker = "chroma"
    features = ("curve",)
    joins_queries = False
    off_command, output_query = ":CONF:OUTP OFF", ":OUTP:STAT?"
    voltage_query, current_query = ":FETC:VOLT?", ":FETC:CURR?"
    status_query, clear_command = ":FETC:STAT?", ""  # switching off clears a trip
    _told_on = False

    @property
    def trip_bits(self) -> TripBits:
        return TripBits(
            {1: "over-voltage", 2: "over-current"},
            {4: "over-power", 8: "inhibit input", 16: "over-temperature"},
        )

    async def set_fixed(self, voltage: float, current_limit: float) -> None:
        self.guard(voltage, current_limit)
        await self.set_word(":OUTP:MODE", "CVCC")
        await self.set_number(":SOUR:VOLT", voltage)
        await self.set_number(":SOUR:CURR", current_limit)

    async def step_voltage(self, voltage: float) -> None:
        self.guard(voltage)
        await self.send(f":SOUR:VOLT {voltage:.9g}", repeatable=False)

    async def set_curve(self, voc: float, isc: float, vmp: float, imp: float) -> None:
        self.guard(voc, isc)
        for name, value in {"VOC": voc, "ISC": isc, "VMP": vmp, "IMP": imp}.items():
            await self.set_number(f":SAS:{name}", value)
        await self.set_word(":OUTP:MODE", "SAS")
        if await self.is_on():
            await self.send(":TRIG")

    async def protect(self, hold_s: float) -> None:
        limits = self.options.limits
        await self.set_number(":SOUR:VOLT:PROT:HIGH", TRIP_MARGIN * limits.voltage)
        await self.set_number(":SOUR:CURR:PROT:HIGH", TRIP_MARGIN * limits.current)

    async def trip(self) -> str:
        """Its status is unconfirmed, so it is asked only for an output that is wrongly off."""
        if self._told_on and not await self.is_on():
            with contextlib.suppress(InstrumentError):
                return await super().trip()
        return ""

    async def set_output(self, on: bool) -> None:
        self._told_on = on
        await self.send(f":CONF:OUTP {'ON' if on else 'OFF'}")
