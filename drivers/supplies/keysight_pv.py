"""Keysight solar array simulators, which are also plain DC supplies."""

import math
from collections.abc import Sequence

from ..scpi import Value, WhereFitted
from .scpi_source import ScpiSource, TripBits
from .source import TRIP_MARGIN, PvSource, SourceOptions

_LONGEST_WATCHDOG_S = 3600
_CLEARABLE = {1: "over-voltage", 2: "over-current", 2048: "watchdog"}
_FOR_A_PERSON = {4: "power failure", 16: "over-temperature", 512: "inhibit input"}
# On an N8900, 8 only says that it is at its power limit, with the output still on.
_N8900 = TripBits(_CLEARABLE, _FOR_A_PERSON | {32: "a fault in a paralleled unit"})
_RP7900 = TripBits(
    _CLEARABLE,
    _FOR_A_PERSON
    | {
        8: "over-power",
        32: "reverse over-power",
        64: "reversed sense leads",
        4096: "excessive output dynamics",
    },
)
_PROMPT_AND_STIFF: dict[str, Value] = {
    ":VOLT:MODE": WhereFitted("FIX"),
    ":VOLT:SLEW:MAX": WhereFitted("ON"),
    ":VOLT:RES:STAT": WhereFitted("OFF"),
}
_TABLE_ROUNDING = 1e-3


class KeysightPvOptions(SourceOptions):
    watchdog: bool | None = None
    """Use the I/O watchdog, which cuts the output if the harness dies. Default: on an RP7900."""
    trip_on_current_limit: bool = False
    """Switch off on reaching a fixed supply's current limit, instead of holding that current."""


class KeysightPv(ScpiSource, PvSource):
    """Keysight N8900APV and RP7900 PV simulators, told apart by their identity."""

    maker = "^(?!.*([DM]SO|EDU)).*(keysight|agilent)"
    options_type = KeysightPvOptions
    options: KeysightPvOptions
    features = ("curve", "table")
    _follows_a_curve = False

    @property
    def trip_bits(self) -> TripBits:
        return _RP7900 if self._is_rp7900() else _N8900

    async def set_fixed(self, voltage: float, current_limit: float) -> None:
        self.guard(voltage, current_limit)
        await self._set_mode(WhereFitted("FIX"))  # only some models simulate an array
        if not self._is_rp7900():
            return await self.set_all({":VOLT": voltage, ":CURR": current_limit})
        # CURR counts only in current priority. Changing the priority resets the rest.
        await self.set_word(":FUNC", "VOLT")
        limits = {":CURR:LIM": current_limit, ":CURR:LIM:NEG": -current_limit}
        return await self.set_all(_PROMPT_AND_STIFF | limits | {":VOLT": voltage})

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
        await self._unscale({":SAS:CURV:SHAP": WhereFitted("SPAC")})

    async def set_table(self, voltages: Sequence[float], currents: Sequence[float]) -> None:
        self.guard(max(voltages), max(currents))
        await self._set_mode("TABL")
        columns = {":SAS:TABL1:VOLT": voltages, ":SAS:TABL1:CURR": currents}
        await self.set_lists({h: ([*v], _TABLE_ROUNDING * max(v)) for h, v in columns.items()})
        await self.send(":SAS:TABL:ACT 1")
        await self._unscale({})

    async def protect(self, hold_s: float) -> None:
        trips = self.options.trip_on_current_limit and not self._follows_a_curve
        limits = self.options.limits
        settings: dict[str, Value] = {
            ":VOLT:PROT:LEV": TRIP_MARGIN * limits.voltage,
            ":CURR:PROT:STAT": "ON" if trips else "OFF",
        }
        if self._is_rp7900():  # a delay would also hold up switching off
            settings |= {":OUTP:DEL:RISE": WhereFitted(0), ":OUTP:DEL:FALL": WhereFitted(0)}
        else:
            settings[":CURR:PROT:LEV"] = WhereFitted(TRIP_MARGIN * limits.current)
        if self._has_watchdog() and hold_s <= _LONGEST_WATCHDOG_S:
            settings |= {":OUTP:PROT:WDOG:DEL": math.ceil(hold_s), ":OUTP:PROT:WDOG": "ON"}
        else:
            settings[":OUTP:PROT:WDOG"] = WhereFitted("OFF")
        await self.set_all(settings)

    async def set_output(self, on: bool) -> None:
        await self.send(f":OUTP {on:d}")
        if not on and self._has_watchdog():
            await self.send(":OUTP:PROT:WDOG OFF")

    async def _set_mode(self, mode: str | WhereFitted) -> None:
        await self.set_all({":SAS:MODE": mode})
        self._follows_a_curve = isinstance(mode, str)

    async def _unscale(self, more: dict[str, Value]) -> None:
        await self.set_all(more | {":SAS:SCAL:CURR": 100, ":SAS:SCAL:VOLT": 100})

    def _is_rp7900(self) -> bool:
        return "RP79" in self.link.identity.upper()

    def _has_watchdog(self) -> bool:
        return self._is_rp7900() if self.options.watchdog is None else self.options.watchdog


class KeysightRp7900(KeysightPv):
    """Keysight RP7900 regenerative supplies. It refuses any other model."""

    maker = "RP79"
