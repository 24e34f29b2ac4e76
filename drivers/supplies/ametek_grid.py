"""AMETEK (California Instruments) grid simulators."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate

from pydantic import Field

from ...signals.settings import Volts
from ..instrument import Need
from ..links.link import InstrumentError
from ..replies import number, whole
from ..scpi import RefusedError, Rounded, Value, WhereFitted
from .scpi_source import ScpiSource, TripBits
from .source import GridPoint, GridSource, SourceOptions, list_features

_COMMON_RANGES = (150.0, 300.0)  # any higher one depends on the model
_TRIP_DELAY_S, _INITIATING_S = 0.1, 3.0
_LAST_TO_END_IN_ARM = 0.31  # a firmware version
_PLAIN_SINE: dict[str, Value] = {
    ":INST:COUP": WhereFitted("ALL"),
    ":MODE": WhereFitted("AC"),  # without it, a model has no DC
    ":FUNC": WhereFitted("SIN"),
    ":FUNC:MODE": WhereFitted("FIX"),
    ":PHAS:MODE": WhereFitted("FIX"),
    ":VOLT:MODE": "FIX",
    ":FREQ:MODE": "FIX",
    ":VOLT:SLEW:MODE": "FIX",
    ":FREQ:SLEW:MODE": "FIX",
    ":VOLT:SLEW": Rounded("MAX"),
    ":FREQ:SLEW": Rounded("MAX"),
}
_ONE_PASS_ON_A_TRIGGER: dict[str, Value] = {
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


def _trigger_state(reply: str) -> str:
    if reply.upper() not in ("IDLE", "ARM", "BUSY", "WTRIG"):
        raise ValueError("not a trigger state")
    return reply.upper()


class AmetekGrid(ScpiSource, GridSource):
    """AMETEK MX and RS series. The phases of a three-phase unit are all set alike."""

    maker = "ametek|california"
    options_type = AmetekGridOptions
    options: AmetekGridOptions
    features = ("ramp", "phase_jump", "list_sync")
    longest_list = 31  # of 32, since one is added
    voltage_query, current_query = ":MEAS:VOLT:AC?", ":MEAS:CURR:AC?"
    _phases = 0

    @property
    def trip_bits(self) -> TripBits:
        return TripBits(
            {1: "output voltage fault", 2: "over-current"},
            {8: "over-temperature", 512: "inhibit input"},
        )

    def objections(self, need: Need) -> list[str]:
        reasons, top = super().objections(need), self.options.range
        if top and need.voltage > top:
            reasons.append(f"is on its {top:g} V range, which cannot give {need.voltage:g} V")
        return reasons

    async def set_fixed(self, voltage: float, frequency: float) -> None:
        self.guard(voltage)
        await self.send(":ABOR")
        await self.set_all(_PLAIN_SINE)
        await self._select_range()
        await self._require_range(voltage)
        await self._set_each_phase({":VOLT:AC": voltage, ":FREQ": frequency})

    async def load_list(self, points: Sequence[GridPoint]) -> None:
        async def is_initiated() -> bool:
            return await self.ask(":TRIG:STAT?", _trigger_state) != "IDLE"

        self.guard_list(points)
        await self._require_range(max(point.voltage for point in points))
        # It may call itself idle as the last point begins, so that one is kept short.
        last, used = points[-1], list_features(points)
        points = [*points, GridPoint(last.voltage, last.frequency, self.shortest_dwell_s)]
        volts, hertz = [p.voltage for p in points], [p.frequency for p in points]
        lists = {
            ":LIST:VOLT": (volts, 0.051),
            ":LIST:FREQ": (hertz, 0.0051),
            ":LIST:DWEL": ([point.dwell for point in points], 0.00051),
            ":LIST:REP": ([0.0] * len(points), 0.0),
        }
        slewing = "LIST" if "ramp" in used else "FIX"
        modes: dict[str, Value] = {":VOLT:SLEW:MODE": slewing, ":FREQ:SLEW:MODE": slewing}
        modes[":PHAS:MODE"] = WhereFitted("FIX")
        await self.send(":ABOR")
        if "ramp" in used:
            for node, levels in (("VOLT", volts), ("FREQ", hertz)):
                fastest = await self.ask_twice(f":{node}:SLEW? MAX", number)
                lists[f":LIST:{node}:SLEW"] = _slews(points, levels, fastest), 0.0051
        if "phase_jump" in used:
            start = await self.ask_twice(":PHAS?", number)
            angles = accumulate(point.phase_jump for point in points)
            lists[":LIST:PHAS"] = [(start + angle + 180) % 360 - 180 for angle in angles], 0.051
            modes[":PHAS:MODE"] = "LIST"
        await self.set_all(_ONE_PASS_ON_A_TRIGGER | modes)
        await self.set_lists(lists)
        await self.send(":ABOR;:INIT")
        if not await self.clock.wait_for(is_initiated, _INITIATING_S):
            raise self.link.error(":INIT", "it stays idle, so its list would never start")

    async def enable_list_sync(self) -> None:
        await self.set_all(
            {":OUTP:TTLT:MODE": WhereFitted("TRIG"), ":OUTP:TTLT:SOUR": "BOT", ":OUTP:TTLT": "ON"}
        )

    async def start_list(self) -> None:
        await self.send("*TRG", repeatable=False)

    async def list_finished(self) -> bool:
        state = await self.ask(":TRIG:STAT?", _trigger_state)
        version = re.search(r"(\d+\.\d+)[^,]*$", self.link.identity)
        ends_in_arm = version is not None and float(version[1]) <= _LAST_TO_END_IN_ARM
        return state == "IDLE" or (state == "ARM" and ends_in_arm)

    async def protect(self, hold_s: float) -> None:
        await self._select_range()  # first, since it bounds the current limit
        limit = self.options.limits.current
        trip = {":CURR": limit, ":CURR:PROT:DEL": _TRIP_DELAY_S, ":CURR:PROT:STAT": "ON"}
        await self._set_each_phase(trip | ({":REG:STAT": "ON"} if self.options.regenerate else {}))

    async def set_output(self, on: bool) -> None:
        await self.send(":OUTP 1" if on else ":OUTP 0;:ABOR")

    async def _set_each_phase(self, settings: Mapping[str, Value]) -> None:
        """A query answers for the selected phase alone. The first is left selected."""
        self._phases = self._phases or await self._count_phases()
        for phase in range(self._phases, 0, -1):
            await self.set_all({":INST:NSEL": WhereFitted(phase), **settings})

    async def _count_phases(self) -> int:
        for phase in (3, 2):
            try:
                await self.send(f":INST:NSEL {phase}")
            except RefusedError:
                continue
            if await self.ask_twice(":INST:NSEL?", whole) == phase:
                return phase
        return 1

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


def _slews(points: Sequence[GridPoint], levels: Sequence[float], fastest: float) -> list[float]:
    """The rate at which each level is approached."""
    changes = [abs(level - before) for before, level in zip([0, *levels], levels, strict=False)]
    return [
        change / point.dwell if point.ramp and change else fastest
        for point, change in zip(points, changes, strict=True)
    ]
