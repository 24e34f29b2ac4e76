"""Chroma AC sources and grid simulators."""

from collections.abc import Sequence
from dataclasses import replace

from ..instrument import Need
from ..scpi import Value, WhereFitted
from .scpi_source import ScpiSource, TripBits
from .source import GridPoint, GridSource

_RANGES = {"LOW": 150.0, "HIGH": 300.0}
_TRIP_DELAY_S = 0.5  # it counts in halves of a second
_TENTH, _HUNDREDTH = 0.051, 0.0051  # what its rounding may change
_PLAIN_SINE: dict[str, Value] = {
    ":INST:COUP": WhereFitted("ALL"),
    ":INST:EDIT": WhereFitted("ALL"),
    ":VOLT:DC": 0,
    ":OUTP:COUP": WhereFitted("AC"),
    ":FUNC:SHAP:A": "SINE",
    ":FUNC:SHAP": "A",
}
_ONE_TIMED_PASS: dict[str, Value] = {
    ":LIST:COUP": WhereFitted("ALL"),
    ":LIST:BASE": "TIME",
    ":LIST:TRIG": WhereFitted("AUTO"),
    ":LIST:COUN": 1,
}


def _finished(reply: str) -> bool:
    if reply.upper() not in ("OFF", "RUNNING"):
        raise ValueError("not a trigger state")
    return reply.upper() == "OFF"


class ChromaGrid(ScpiSource, GridSource):
    """Chroma 61500 and 61800 series. The phases of a three-phase unit are all set alike."""

    maker = "chroma"
    joins_queries = False
    features = ("ramp", "phase_jump")
    shortest_dwell_s = 1e-4  # it would take less for the end of the list
    off_command, output_query = ":OUTP:STAT OFF", ":OUTP:STAT?"
    voltage_query, current_query = ":MEAS:VOLT:ACDC?", ":MEAS:CURR:AC?"

    @property
    def trip_bits(self) -> TripBits:
        return TripBits(
            {64: "over-current", 256: "over-voltage"},
            {3: "internal fault", 4: "over-power", 8: "over-temperature", 16: "short circuit"}
            | {32: "fan failure", 128: "input power"},
        )

    def objections(self, need: Need) -> list[str]:
        reasons = super().objections(need)
        if need.voltage > _RANGES["HIGH"]:
            reasons.append(f"gives at most {_RANGES['HIGH']:g} V, not {need.voltage:g} V")
        return reasons

    async def set_fixed(self, voltage: float, frequency: float) -> None:
        self.guard(voltage)
        await self._leave_list()
        await self.set_all(_PLAIN_SINE)
        await self._set_ceiling()
        await self.set_number(":VOLT:AC", round(voltage, 1))
        await self.set_number(":FREQ", frequency)

    async def load_list(self, points: Sequence[GridPoint]) -> None:
        self.guard_list(points)
        points = [_as_it_keeps(point) for point in points]
        await self._leave_list()
        await self.set_all(_ONE_TIMED_PASS)
        await self.set_word(":LIST:SHAP", ",".join("A" * len(points)))
        # Each point is a ramp, so a level starts where it ends.
        starts = [points[n - point.ramp] for n, point in enumerate(points)]
        await self.set_lists(
            {
                ":LIST:VOLT:AC:STAR": ([start.voltage for start in starts], _TENTH),
                ":LIST:VOLT:AC:END": ([point.voltage for point in points], _TENTH),
                ":LIST:VOLT:DC:STAR": ([0.0] * len(points), _TENTH),
                ":LIST:VOLT:DC:END": ([0.0] * len(points), _TENTH),
                ":LIST:FREQ:STAR": ([start.frequency for start in starts], _HUNDREDTH),
                ":LIST:FREQ:END": ([point.frequency for point in points], _HUNDREDTH),
                ":LIST:DEGR": (_start_angles(starts, points), _TENTH),
                ":LIST:DWEL": ([1000 * point.dwell for point in points], _TENTH),
            }
        )

    async def start_list(self) -> None:
        if not await self.is_on():  # or starting the list might switch it on again
            await self.confirm_on()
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
            await self.send(":OUTP:REL OFF")
            await self._leave_list()

    async def _leave_list(self) -> None:
        await self.send(":TRIG OFF")
        await self.send(":OUTP:MODE FIXED")

    async def _set_ceiling(self) -> None:
        limit = self.options.limits.voltage
        name = "LOW" if limit <= _RANGES["LOW"] else "HIGH"
        if await self.ask_twice(":VOLT:RANG?", str.upper) != name:
            await self.set_word(":VOLT:RANG", name)
        await self.set_number(":VOLT:LIM:AC", min(limit, _RANGES[name]))


def _as_it_keeps(point: GridPoint) -> GridPoint:
    volts, hertz = round(point.voltage, 1), round(point.frequency, 2)
    return replace(point, voltage=volts, frequency=hertz, dwell=round(point.dwell, 4))


def _start_angles(starts: Sequence[GridPoint], points: Sequence[GridPoint]) -> list[float]:
    """Each point begins at an angle of its own, so a smooth sine has to be worked out."""
    angles, degrees = [], 0.0
    for start, point in zip(starts, points, strict=True):
        degrees += point.phase_jump
        angles.append(round(degrees % 360, 1) % 360)
        degrees += 180 * (start.frequency + point.frequency) * point.dwell
    return angles
