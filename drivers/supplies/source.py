"""The capabilities of programmable supplies, and the limits that guard them."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import Field

from ...signals.settings import Amperes, Settings, Volts
from ...signals.units import format_quantity
from ..instrument import Instrument, Need
from ..links.link import InstrumentError
from ..scpi import VisaOptions

TRIP_MARGIN = 1.05
"""Trip levels lie this far above the limits, so that a plan may use the whole of them."""


class Limits(Settings):
    """The most that a plan may ask of a supply. RMS values for a grid source."""

    voltage: Volts = Field(gt=0)
    current: Amperes = Field(gt=0)


class SourceOptions(VisaOptions):
    limits: Limits
    clear_trips: int = Field(default=2, ge=0)
    """How many trips in a row are cleared for the next case. With 0, only a person clears one."""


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
        await self.confirm_on()

    async def confirm_on(self) -> None:
        cause = await self.trip()
        if cause or not await self.is_on():
            self._tripped = True
            unknown = "it is off although it was switched on; its protection may have tripped"
            raise self._output_error(f"its protection has tripped ({cause})" if cause else unknown)

    async def make_safe(self) -> None:
        await self.set_output(False)
        if await self.is_on():
            raise self._output_error("it is still on")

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

    def _output_error(self, cause: str) -> InstrumentError:
        return InstrumentError(f"{self.role} at {self.options.address}: output: {cause}")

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


class GridSource(Source):
    """A single-phase AC source whose own sequencer times a list of steps."""

    power_rank = 20
    longest_list: int = 32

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
