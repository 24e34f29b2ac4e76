"""AMETEK (California Instruments) grid simulators."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from ...signals.settings import Volts
from ..instrument import Need
from ..links.link import InstrumentError
from ..scpi import ScpiInstrument, number, switch
from .source import GridPoint, GridSource, SourceOptions

_COMMON_RANGES = (150.0, 300.0)  # any higher one depends on the model
_SHORTEST_DWELL_S = 1e-3
_TRIP_DELAY_S = 0.1
_NO_RAMPS = ":VOLT:SLEW:MODE FIX;:FREQ:SLEW:MODE FIX;:VOLT:SLEW MAX;:FREQ:SLEW MAX"
_ONE_PASS_ON_A_TRIGGER = {
    ":VOLT:MODE": "LIST",
    ":FREQ:MODE": "LIST",
    ":LIST:COUN": 1,
    ":LIST:STEP": "AUTO",
    ":TRIG:TRAN:SOUR": "BUS",
    ":TRIG:SYNC:SOUR": "IMM",
}


class AmetekGridOptions(SourceOptions):
    range: Volts | None = Field(default=None, gt=0)
    """The voltage range. By default 150 or 300 V if that holds the limit, or else as found."""
    regenerate: bool = True
    """Let the source absorb the inverter's power. Turn it off where a load bank does."""


def _finished(reply: str) -> bool:
    if reply.upper() not in ("IDLE", "ARM", "BUSY", "WTRIG"):
        raise ValueError("not a trigger state")
    return reply.upper() in ("IDLE", "ARM")  # firmware up to 0.31 ends in ARM


class AmetekGrid(ScpiInstrument, GridSource):
    """AMETEK MX and RS series, in single-phase mode."""

    maker = "ametek|california"
    options_type = AmetekGridOptions
    options: AmetekGridOptions
    longest_list = 31  # of 32, since one is added

    def objections(self, need: Need) -> list[str]:
        reasons, top = super().objections(need), self.options.range
        if top and need.voltage > top:
            reasons.append(f"is on its {top:g} V range, which cannot give {need.voltage:g} V")
        return reasons

    async def set_fixed(self, voltage: float, frequency: float) -> None:
        self.guard(voltage)
        await self.send(":ABOR;:VOLT:MODE FIX;:FREQ:MODE FIX")
        await self._select_range()
        await self._require_range(voltage)
        await self._set({":VOLT:AC": voltage, ":FREQ": frequency})

    async def load_list(self, points: Sequence[GridPoint]) -> None:
        if not 1 <= len(points) <= self.longest_list:
            raise self.link.error(
                ":LIST", f"it plays 1 to {self.longest_list} points, not {len(points)}"
            )
        for point in points:
            self.guard(point.voltage)
        await self._require_range(max(point.voltage for point in points))
        # It may call itself idle as the last point begins, so that one is kept short.
        points = [*points, GridPoint(points[-1].voltage, points[-1].frequency, _SHORTEST_DWELL_S)]
        lists = {
            ":LIST:VOLT": [point.voltage for point in points],
            ":LIST:FREQ": [point.frequency for point in points],
            ":LIST:DWEL": [point.dwell for point in points],
            ":LIST:REP": [0] * len(points),
        }
        await self.send(f":ABOR;{_NO_RAMPS}")
        await self._set(_ONE_PASS_ON_A_TRIGGER)
        for header, values in lists.items():
            await self.send(f"{header} {','.join(f'{value:.9g}' for value in values)}")
        await self.expect({f"{header}:POIN": len(points) for header in lists})
        await self.send(":ABOR;:INIT")

    async def start_list(self) -> None:
        await self.send("*TRG", repeatable=False)

    async def list_finished(self) -> bool:
        return await self.ask(":TRIG:STAT?", _finished)

    async def protect(self, hold_s: float) -> None:
        await self._select_range()  # first, since it bounds the current limit
        limit = self.options.limits.current
        trip = {":CURR": limit, ":CURR:PROT:DEL": _TRIP_DELAY_S, ":CURR:PROT:STAT": "ON"}
        await self._set(trip | ({":REG:STAT": "ON"} if self.options.regenerate else {}))

    async def set_output(self, on: bool) -> None:
        await self.send(":OUTP 1" if on else ":OUTP 0;:ABOR")

    async def is_on(self) -> bool:
        return await self.ask_twice(":OUTP?", switch)

    async def measure(self) -> tuple[float, float]:
        return await self.ask_reading(":MEAS:VOLT:AC?"), await self.ask_reading(":MEAS:CURR:AC?")

    async def _set(self, settings: Mapping[str, float | str]) -> None:
        """Set them on one line, and read them back on another."""
        commands = (
            f"{header} {value}" if isinstance(value, str) else f"{header} {value:.9g}"
            for header, value in settings.items()
        )
        await self.send(";".join(commands))
        await self.expect(settings)

    async def _select_range(self) -> None:
        """The range is its only ceiling on the voltage."""
        holding = (top for top in _COMMON_RANGES if top >= self.options.limits.voltage)
        wanted = self.options.range or next(holding, None)
        if not wanted or await self.ask_twice(":VOLT:RANG?", number) == wanted:
            return
        if await self.is_on():
            raise self.link.error(f":VOLT:RANG {wanted:g}", "the output must be off for that")
        if await self.ask_twice(":VOLT:AC?", number) > wanted:
            await self.send(":VOLT:AC 0")
        try:
            await self.set_number(":VOLT:RANG", wanted)
        except InstrumentError as error:
            remedy = "if it has no such range, name another as `range` in the bench file"
            raise InstrumentError(f"{error}; {remedy}") from error

    async def _require_range(self, voltage: float) -> None:
        if voltage > (top := await self.ask_twice(":VOLT:AC? MAX", number)):
            raise self.link.error(
                ":VOLT:AC? MAX",
                f"its range ends at {top:g} V, below {voltage:g} V; "
                "name a higher `range` in the bench file",
            )
