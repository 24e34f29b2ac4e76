"""The capabilities of programmable supplies, and the limits that guard them."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import Field

from ...signals.settings import Amperes, Seconds, Settings, Volts
from ...signals.units import format_quantity
from ..instrument import Instrument, Need
from ..links.link import InstrumentError, OutputOffError, UnreachableError
from ..links.visa import VisaOptions

TRIP_MARGIN = 1.05
"""Trip levels lie this far above the limits, so that a plan may use the whole of them."""
_RELAY_S = 3.0
"""How long an output may take to show that it has been switched."""
_LEVEL_TOLERANCE, _METER_ERROR = 0.03, 5e-4  # of the level, and of the bench's limit
_STILL_RISING, _BETWEEN_READINGS_S = 0.002, 0.1  # by that share of the level, in that time


class Limits(Settings):
    """The most that a plan may ask of a supply. RMS values for a grid source."""

    voltage: Volts = Field(gt=0)
    current: Amperes = Field(gt=0)


class SourceOptions(VisaOptions):
    limits: Limits
    clear_trips: int = Field(default=2, ge=0)
    """How many trips in a row are cleared for the next case. With 0, only a person clears one."""
    ramp_timeout: Seconds = Field(default=10.0, gt=0, le=600)
    """How long the measured voltage may take to reach its level."""


class Source(Instrument):
    """A supply. It comes on only after its own protection is programmed and read back."""

    options_type = SourceOptions
    options: SourceOptions
    _tripped, _trips_in_a_row = False, 0

    def objections(self, need: Need) -> list[str]:
        return super().objections(need) + self._excesses(need.voltage, need.current)

    def guard(self, voltage: float, current: float = 0.0) -> None:
        """Drivers call this before sending a level, as a second line behind plan validation."""
        if excesses := self._excesses(voltage, current):
            raise InstrumentError(f"{self.role} {' and '.join(excesses)}")

    async def switch_on(self, hold_s: float) -> None:
        await self._recover()
        await self.protect(hold_s)
        await self.set_output(True)
        if not await self.clock.wait_for(self._is_on_untripped, _RELAY_S):
            raise self._output_error(
                f"it did not come on within {_RELAY_S:g} s; its protection may have tripped, "
                "or an interlock may be open"
            )

    async def confirm_on(self) -> None:
        if not await self._is_on_untripped():
            raise self._output_error(
                "it is off although it was switched on, and it reports no trip; "
                "somebody may have switched it off, so find out why before running again",
                OutputOffError,
            )

    async def wait_for_voltage(self, voltage: float, at_least: float | None = None) -> None:
        """Wait until it measures `voltage` or, where the load decides, from `at_least` up to it.

        A voltage that had to be waited for, or that the load decides, must also stop rising.
        """
        slack = _LEVEL_TOLERANCE * abs(voltage) + _METER_ERROR * self.options.limits.voltage
        lowest = voltage - slack if at_least is None else at_least
        found, before = await self.measure_voltage(), -math.inf
        if at_least is None and lowest <= found <= voltage + slack:
            return
        deadline = self.clock.now() + self.options.ramp_timeout
        while not lowest <= found <= min(voltage + slack, before + _STILL_RISING * abs(voltage)):
            if found < lowest:
                await self.confirm_on()
            if self.clock.now() >= deadline:
                wanted = (
                    f"{voltage:g} V"
                    if at_least is None
                    else f"a steady {at_least:g} to {voltage:g} V"
                )
                raise self._output_error(
                    f"it measures {found:.4g} V instead of {wanted} after "
                    f"{self.options.ramp_timeout:g} s; check its load and current limit, "
                    "or raise `ramp_timeout` if it ramps slowly"
                )
            await self.clock.sleep(_BETWEEN_READINGS_S)
            found, before = await self.measure_voltage(), found

    async def make_safe(self) -> None:
        """What counts is that it reads back as off, whatever became of the command."""

        async def is_off() -> bool:
            return not await self.is_on()

        trouble = ""
        try:
            await self.set_output(False)
        except UnreachableError:
            raise
        except InstrumentError as error:
            trouble = f", after this: {error}"
            await self.switch_off_plainly()
        if not await self.clock.wait_for(is_off, _RELAY_S):
            raise self._output_error(f"it is still on{trouble}")

    async def trip(self) -> str:
        """Which protection holds the output off, or "" if none does or it cannot tell."""
        return ""

    async def clear_trip(self) -> None:
        """Release the latch. The output has been confirmed off."""

    @abstractmethod
    async def protect(self, hold_s: float) -> None:
        """Program the instrument's own protection from the bench's limits, and read it back."""

    @abstractmethod
    async def set_output(self, on: bool) -> None: ...

    @abstractmethod
    async def is_on(self) -> bool: ...

    @abstractmethod
    async def measure(self) -> tuple[float, float]:
        """Volts and amperes at the terminals."""

    async def measure_voltage(self) -> float:
        """Override this where it takes fewer exchanges than `measure`."""
        return (await self.measure())[0]

    async def switch_off_plainly(self) -> None:
        """Send the simplest command that could work, after `set_output` has failed."""

    async def _is_on_untripped(self) -> bool:
        is_on, cause = await self.is_on(), await self.trip()  # in this order, no trip is missed
        if cause:
            self._tripped = True
            raise self._output_error(f"its protection has tripped ({cause})")
        return is_on

    async def _recover(self) -> None:
        """Clear a trip, unless trips keep coming or the bench leaves that to a person."""
        cause = await self.trip()
        if not (cause or self._tripped):
            self._trips_in_a_row = 0
            return
        if self._trips_in_a_row >= self.options.clear_trips:
            raise self._output_error(
                f"it stays off after a trip ({cause or 'cause unknown'}), as `clear_trips` is "
                f"{self.options.clear_trips}; find the cause, clear it by hand and run again"
            )
        self.transcript.note(self.role, "!", f"clearing a trip ({cause or 'cause unknown'})")
        await self.make_safe()  # clearing restores the output to how it was programmed
        await self.clear_trip()
        self._tripped, self._trips_in_a_row = False, self._trips_in_a_row + 1

    def _output_error(
        self, cause: str, kind: type[InstrumentError] = InstrumentError
    ) -> InstrumentError:
        return kind(f"{self.role} at {self.options.address}: output: {cause}")

    def _excesses(self, voltage: float, current: float) -> list[str]:
        limits = self.options.limits
        return [
            f"is limited to {format_quantity(limit, unit)}, not {format_quantity(asked, unit)}"
            for asked, limit, unit in (
                (voltage, limits.voltage, "V"),
                (current, limits.current, "A"),
            )
            if not abs(asked) <= limit
        ]


class PvSource(Source):
    """A DC supply or solar array simulator. Features: `curve` and `table`."""

    power_rank = 10

    @abstractmethod
    async def set_fixed(self, voltage: float, current_limit: float) -> None:
        """Be a plain DC supply."""

    @abstractmethod
    async def step_voltage(self, voltage: float) -> None:
        """Change the fixed voltage in a single exchange, so that its time is well known."""

    async def set_curve(self, voc: float, isc: float, vmp: float, imp: float) -> None:
        """Play the instrument's own curve through the three points of a datasheet."""
        raise InstrumentError(f"{self.role} has no curve mode")

    async def set_table(self, voltages: Sequence[float], currents: Sequence[float]) -> None:
        """Play a curve whose voltage rises strictly from 0 and whose current falls to 0."""
        raise InstrumentError(f"{self.role} has no table mode")


@dataclass(frozen=True)
class GridPoint:
    """One entry of a grid source's list: RMS volts and hertz, held for `dwell` seconds."""

    voltage: float
    frequency: float
    dwell: float
    ramp: bool = False
    """Go there in a straight line from the point before, over the whole dwell."""
    phase_jump: float = 0.0
    """Degrees by which the angle leaps ahead as the point begins."""


def list_features(points: Sequence[GridPoint]) -> tuple[str, ...]:
    """What a grid source must be able to do to play `points`."""
    needed = {"ramp": any(p.ramp for p in points), "phase_jump": any(p.phase_jump for p in points)}
    return tuple(name for name, is_needed in needed.items() if is_needed)


class GridSource(Source):
    """A single-phase AC source whose own sequencer times a list of steps.

    Features: `ramp`, `phase_jump` and `list_sync`.
    """

    power_rank = 20
    longest_list: int = 32
    shortest_dwell_s: float = 1e-3

    def guard_list(self, points: Sequence[GridPoint]) -> None:
        """Drivers call this before sending a list."""
        if not 1 <= len(points) <= self.longest_list:
            raise self._output_error(f"it plays 1 to {self.longest_list} points, not {len(points)}")
        if points[0].ramp:
            raise self._output_error("a list cannot begin with a ramp")
        for point in points:
            self.guard(point.voltage)
            if not point.dwell >= self.shortest_dwell_s * (1 - 1e-6):
                cause = f"a point lasts {self.shortest_dwell_s:g} s or more, not {point.dwell:g} s"
                raise self._output_error(cause)

    async def enable_list_sync(self) -> None:
        """Give a pulse on the trigger output whenever a list starts."""
        raise InstrumentError(f"{self.role} has no list_sync mode")

    @abstractmethod
    async def set_fixed(self, voltage: float, frequency: float) -> None:
        """Stop any list and give a steady sine."""

    @abstractmethod
    async def load_list(self, points: Sequence[GridPoint]) -> None:
        """Get ready to play `points` once. The last one should be the nominal level."""

    @abstractmethod
    async def start_list(self) -> None:
        """Start in a single exchange, which is never repeated."""

    @abstractmethod
    async def list_finished(self) -> bool: ...
