"""Keysight solar array simulators, which are also plain DC supplies."""

import math
from collections.abc import Sequence

from ..scpi import ScpiInstrument, number, switch
from .source import TRIP_MARGIN, PvSource, SourceOptions

_LONGEST_WATCHDOG_S = 3600
# The bits of the questionable status register that hold the output off.
_CLEARABLE = {1: "over-voltage", 2: "over-current", 2048: "watchdog"}
_FOR_A_PERSON = {
    4: "power failure",
    8: "over-power",
    16: "over-temperature",
    32: "reverse over-power",
    64: "reversed sense leads",
    512: "inhibit input",
    4096: "excessive output dynamics",
}
_TABLE_ROUNDING = 1e-3


class KeysightPvOptions(SourceOptions):
    watchdog: bool | None = None
    """Use the I/O watchdog, which cuts the output if the harness dies. Default: on an RP7900."""
    trip_on_current_limit: bool = False
    """Switch off on reaching a fixed supply's current limit, instead of holding that current."""


class KeysightPv(ScpiInstrument, PvSource):
    """Keysight N8900APV and RP7900 PV simulators."""

    maker = "keysight|agilent"
    options_type = KeysightPvOptions
    options: KeysightPvOptions
    features = ("curve", "table")
    _follows_a_curve = False

    async def set_fixed(self, voltage: float, current_limit: float) -> None:
        self.guard(voltage, current_limit)
        await self._set_mode("FIX")
        await self.send(f":VOLT {voltage:.9g};:CURR {current_limit:.9g}")
        await self.expect({":VOLT": voltage, ":CURR": current_limit})

    async def step_voltage(self, voltage: float) -> None:
        self.guard(voltage)
        await self.send(f":VOLT {voltage:.9g}", repeatable=False)

    async def set_curve(self, voc: float, isc: float, vmp: float, imp: float) -> None:
        self.guard(voc, isc)
        await self._set_mode("CURV")
        # On one line, or each value is checked against the three old ones.
        points = {"IMP": imp, "ISC": isc, "VMP": vmp, "VOC": voc}
        await self.send(":SAS:CURV:" + ";".join(f"{n} {value:.9g}" for n, value in points.items()))
        await self.expect({f":SAS:CURV:{name}": value for name, value in points.items()})
        await self._unscale()

    async def set_table(self, voltages: Sequence[float], currents: Sequence[float]) -> None:
        self.guard(max(voltages), max(currents))
        await self._set_mode("TABL")
        for header, values in ((":SAS:TABL1:VOLT", voltages), (":SAS:TABL1:CURR", currents)):
            await self.send(f"{header} {','.join(f'{value:.9g}' for value in values)}")
            if (stored := await self.ask_twice(f"{header}:POIN?", int)) != len(values):
                raise self.link.error(header, f"it holds {stored} of {len(values)} points")
            held = await self.ask_twice(
                f"{header}?", lambda reply: [*map(number, reply.split(","))]
            )
            slack = _TABLE_ROUNDING * max(values)
            if len(held) != stored or any(
                abs(a - b) > slack for a, b in zip(held, values, strict=True)
            ):
                raise self.link.error(header, "the table reads back differently")
        await self.send(":SAS:TABL:ACT 1")
        await self._unscale()

    async def protect(self, hold_s: float) -> None:
        # There is no trip level for current: the limit setting, or the curve, is the ceiling.
        trips = self.options.trip_on_current_limit and not self._follows_a_curve
        volts, state = TRIP_MARGIN * self.options.limits.voltage, "ON" if trips else "OFF"
        await self.send(f":VOLT:PROT:LEV {volts:.9g};:CURR:PROT:STAT {state}")
        await self.expect({":VOLT:PROT:LEV": volts, ":CURR:PROT:STAT": state})
        if self._has_watchdog() and hold_s <= _LONGEST_WATCHDOG_S:
            await self.set_number(":OUTP:PROT:WDOG:DEL", math.ceil(hold_s))
            await self.set_word(":OUTP:PROT:WDOG", "ON")

    async def trip(self) -> str:
        bits = await self.ask_twice(":STAT:QUES:COND?", int)
        return ", ".join(why for bit, why in (_CLEARABLE | _FOR_A_PERSON).items() if bits & bit)

    async def clear_trip(self) -> None:
        if await self.ask_twice(":STAT:QUES:COND?", int) & sum(_FOR_A_PERSON):
            cause = f"{await self.trip()} is for a person to look into and clear"
            raise self.link.error(":OUTP:PROT:CLE", cause)
        await self.send(":OUTP:PROT:CLE")

    async def set_output(self, on: bool) -> None:
        await self.send(f":OUTP {on:d}")
        if not on and self._has_watchdog():
            await self.send(":OUTP:PROT:WDOG OFF")

    async def is_on(self) -> bool:
        return await self.ask_twice(":OUTP?", switch)

    async def measure(self) -> tuple[float, float]:
        return await self.ask_reading(":MEAS:VOLT?"), await self.ask_reading(":MEAS:CURR?")

    async def _set_mode(self, mode: str) -> None:
        await self.set_word(":SAS:MODE", mode)
        self._follows_a_curve = mode != "FIX"

    async def _unscale(self) -> None:
        await self.send(":SAS:SCAL:CURR 100;VOLT 100")
        await self.expect({":SAS:SCAL:CURR": 100, ":SAS:SCAL:VOLT": 100})

    def _has_watchdog(self) -> bool:
        if self.options.watchdog is None:
            return "RP79" in self.link.identity
        return self.options.watchdog
