"""Chroma AC sources and grid simulators."""

from collections.abc import Sequence

from ..instrument import Need
from ..scpi import ScpiInstrument, number, switch
from .source import GridPoint, GridSource

_RANGES = {"LOW": 150.0, "HIGH": 300.0}
_TRIP_DELAY_S = 0.1
_SHORTEST_DWELL_S = 1e-4
_ROUNDING = 0.051  # it keeps tenths of a volt and of a millisecond


def _finished(reply: str) -> bool:
    if reply.upper() not in ("OFF", "RUNNING"):
        raise ValueError("not a trigger state")
    return reply.upper() == "OFF"


class ChromaGrid(ScpiInstrument, GridSource):
    """Chroma 61500 and 61800 series, in single-phase mode."""

    maker = "chroma"
    joins_queries = False

    def objections(self, need: Need) -> list[str]:
        reasons = super().objections(need)
        if need.voltage > _RANGES["HIGH"]:
            reasons.append(f"gives at most {_RANGES['HIGH']:g} V, not {need.voltage:g} V")
        return reasons

    async def set_fixed(self, voltage: float, frequency: float) -> None:
        self.guard(voltage)
        await self._leave_list()
        await self._set_ceiling()
        await self.set_number(":VOLT:AC", round(voltage, 1))
        await self.set_number(":FREQ", frequency)

    async def load_list(self, points: Sequence[GridPoint]) -> None:
        if not 1 <= len(points) <= self.longest_list:
            cause = f"it plays 1 to {self.longest_list} points, not {len(points)}"
            raise self.link.error(":LIST", cause)
        for point in points:
            self.guard(point.voltage)
            if point.dwell < _SHORTEST_DWELL_S:  # it would take that for the end of the list
                raise self.link.error(":LIST:DWEL", f"{point.dwell:g} s is below 0.1 ms")
        await self._leave_list()
        for command in ("COUP ALL", "BASE TIME", "TRIG AUTO", "COUN 1"):
            await self.send(f":LIST:{command}")
        await self.send(f":LIST:SHAP {','.join('A' * len(points))}")
        volts, hertz = [point.voltage for point in points], [point.frequency for point in points]
        # Each point is a ramp, so a level starts where it ends.
        for header, values in (
            (":LIST:VOLT:AC:STAR", volts),
            (":LIST:VOLT:AC:END", volts),
            (":LIST:FREQ:STAR", hertz),
            (":LIST:FREQ:END", hertz),
            (":LIST:DWEL", [1000 * point.dwell for point in points]),
        ):
            await self._set_list(header, values)

    async def start_list(self) -> None:
        await self.send(":OUTP:MODE LIST;:TRIG ON", repeatable=False)

    async def list_finished(self) -> bool:
        return await self.ask(":TRIG:STAT?", _finished)

    async def protect(self, hold_s: float) -> None:
        await self._set_ceiling()
        await self.set_number(":CURR:LIM", self.options.limits.current)
        await self.set_number(":CURR:DEL", _TRIP_DELAY_S)

    async def set_output(self, on: bool) -> None:
        if on:
            await self.send(":OUTP:REL ON")
        await self.send(f":OUTP:STAT {'ON' if on else 'OFF'}")
        if not on:
            await self._leave_list()

    async def is_on(self) -> bool:
        return await self.ask_twice(":OUTP:STAT?", switch)

    async def measure(self) -> tuple[float, float]:
        return await self.ask_reading(":MEAS:VOLT:ACDC?"), await self.ask_reading(":MEAS:CURR:AC?")

    async def _leave_list(self) -> None:
        await self.send(":TRIG OFF")
        await self.send(":OUTP:MODE FIXED")

    async def _set_ceiling(self) -> None:
        limit = self.options.limits.voltage
        name = "LOW" if limit <= _RANGES["LOW"] else "HIGH"
        if await self.ask_twice(":VOLT:RANG?", str.upper) != name:
            await self.set_word(":VOLT:RANG", name)
        await self.set_number(":VOLT:LIM:AC", min(limit, _RANGES[name]))

    async def _set_list(self, header: str, values: Sequence[float]) -> None:
        await self.send(f"{header} {','.join(f'{value:.9g}' for value in values)}")
        stored = await self.ask_twice(f"{header}?", lambda text: list(map(number, text.split(","))))
        if len(stored) != len(values) or any(
            abs(found - wanted) > _ROUNDING for found, wanted in zip(stored, values, strict=True)
        ):
            raise self.link.error(header, f"it reads back as {stored}")
