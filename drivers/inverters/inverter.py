"""The capability of a converter under test that can insert its own faults."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..framing.vendor_model import Profile
from ..instrument import Instrument


@dataclass(frozen=True)
class TimedFault:
    """A fault that the converter inserts `delay` seconds after its sync pulse."""

    name: str
    delay: float
    value: float = 0.0


class Inverter(Instrument):
    """Set-up, a fault sequencer whose sync pulse triggers the scope, and measurements."""

    power_rank = 30
    timing_uncertainty_s = 1e-6
    """How far from its delay the sequencer may insert a fault."""

    @abstractmethod
    async def configure(
        self, profile: Profile, settings: Mapping[str, float], faults: Sequence[TimedFault]
    ) -> None:
        """Load the settings and the fault sequence, and read both back."""

    @abstractmethod
    async def start_sequence(self) -> None:
        """Give the sync pulse and start timing the faults. Never repeated."""

    @abstractmethod
    async def confirm_inserted(self, count: int) -> None:
        """Raise `InstrumentError` unless exactly `count` faults have taken effect."""

    @abstractmethod
    async def measure(self) -> dict[str, float]:
        """The converter's own readings in SI units, without those that it lacks."""
