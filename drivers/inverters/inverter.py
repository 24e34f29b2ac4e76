"""The capability of a converter under test, which may be able to insert its own faults."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..framing.vendor_model import Profile
from ..instrument import Instrument, Need
from ..links.link import InstrumentError

VENDOR_MODEL = "vendor_model"
"""The feature that a case needs for `configure`, `start_sequence` and `confirm_inserted`."""
CONDITION = "condition"
"""The feature that a case needs for `condition`."""


@dataclass(frozen=True)
class TimedFault:
    """A fault that the converter inserts `delay` seconds after its sync pulse."""

    name: str
    delay: float
    value: float = 0.0


@dataclass(frozen=True)
class Condition:
    """What a converter says of itself, in the words of `framing.sunspec`."""

    state: str | None
    """None if the converter does not say."""
    events: frozenset[str] = frozenset()

    @property
    def alarms(self) -> frozenset[str]:
        """Its events, and `fault` while that is its state."""
        return self.events | {"fault"} if self.state == "fault" else self.events


@dataclass(frozen=True)
class TripSetting:
    """The converter claims to trip once it has been beyond `level` for `time_s`."""

    kind: str
    """`under_voltage`, `over_voltage`, `under_frequency` or `over_frequency`."""
    level: float
    """A share of the nominal voltage, or hertz."""
    time_s: float


class Inverter(Instrument):
    """Measurements and, with the vendor model, set-up and a fault sequencer with a sync pulse."""

    power_rank = 30
    timing_uncertainty_s = 1e-6
    """How far from its delay the sequencer may insert a fault."""
    has_vendor_model = True
    """As the bench file says, until `connect` finds that it is missing."""
    reports_condition = False
    """Whether `condition` works, as far as is known before or after `connect`."""
    expects_trip = False
    """Set while the converter's own alarm is judged, so that a trip does not spoil the case."""

    def objections(self, need: Need) -> list[str]:
        others = tuple(name for name in need.features if name not in (VENDOR_MODEL, CONDITION))
        found = super().objections(replace(need, features=others))
        if VENDOR_MODEL in need.features and not self.has_vendor_model:
            found.append(
                "is a stock unit, with no vendor model (SunSpec 64950) to take settings or insert "
                "faults; make the fault by relay or by hand, or set `vendor_model: true` if its "
                "firmware has the model"
            )
        if CONDITION in need.features and not self.reports_condition:
            found.append("reports neither its state nor its events; use a trip line instead")
        return found

    async def condition(self) -> Condition:
        """Its state and events, taken at one moment between the call and its return."""
        raise InstrumentError(f"{self.role}: this driver cannot read the converter's state")

    async def trip_settings(self) -> list[TripSetting]:
        """The trip stages that it says are in force. Empty if it does not offer them."""
        return []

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
