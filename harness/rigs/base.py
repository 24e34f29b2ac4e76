"""What the orchestrator knows of a rig."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field, model_validator

from ...drivers import Need
from ...signals import Capture, Injection, Settings
from ...signals.settings import Hertz, Seconds, field_error
from ..benches.station import Station

if TYPE_CHECKING:
    from ...emulators import Lab

MOST_SAMPLES = 20_000_000
"""In one channel of one capture."""


class Fault(Settings):
    """One entry under `inject`. A subclass covers the faults that share its parameters."""

    names: ClassVar[tuple[str, ...]]
    size_field: ClassVar[str] = ""
    """The parameter that says how severe the fault is, if any does."""
    hazards: ClassVar[tuple[str, ...]] = ()
    """Whatever `hazard` can return."""

    fault: str
    at: Seconds = Field(default=0.0, ge=0)
    """When it starts, counted from the start of the capture."""

    def hazard(self) -> str | None:
        """What a bench must list under `allow` before this may be injected."""
        return None

    def neutral(self, parameter: str, setup: Any) -> float:
        """The value of `parameter` that is no fault at all, from which `sensitivity` counts."""
        return 1.0 if parameter == "factor" else 0.0

    def injected(self, time: float, uncertainty: float) -> Injection:
        """Its entry in the injection log, given when it really happened."""
        size = getattr(self, self.size_field) if self.size_field else None
        return Injection(self.fault, time, uncertainty, size)


class CaptureSettings(Settings):
    """A plan's `capture` section. A rig's subclass gives it defaults."""

    duration: Seconds = Field(gt=0)
    rate: Hertz = Field(gt=0)

    @model_validator(mode="after")
    def _of_a_workable_length(self) -> Self:
        if not 2 <= self.duration * self.rate <= MOST_SAMPLES:
            raise field_error(
                "duration",
                f"this makes {self.duration * self.rate:.3g} samples at {self.rate:g} Hz; "
                f"a capture holds 2 to {MOST_SAMPLES}",
            )
        return self


class Rig(ABC):
    """One case on one kind of hardware. Creating it does no I/O.

    The orchestrator calls `set_up`, switches the instruments on, calls `arm`, `inject` and
    `observe`, makes the bench safe whatever happened, and then calls `read` and `tidy_up`.
    """

    setup_type: ClassVar[type[Settings]]
    capture_type: ClassVar[type[CaptureSettings]]
    fault_types: ClassVar[tuple[type[Fault], ...]]
    units: ClassVar[Mapping[str, str]]
    """Every channel that it can capture, and its unit."""

    def __init__(self, setup: Any, capture: Any, faults: Sequence[Any]) -> None:
        self.setup, self.capture, self.faults = setup, capture, faults

    @staticmethod
    def lab() -> "type[Lab] | None":
        """Its emulated bench, if it has one. Import it in here, as only emulated runs need it."""
        return None

    def channels(self) -> tuple[str, ...]:
        """The channels that this case captures."""
        return tuple(self.units)

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        """Each field that does not fit the others, such as ("inject", 0, "at"), and why."""
        for index, fault in enumerate(self.faults):
            if fault.at >= self.capture.duration:
                yield ("inject", index, "at"), f"the capture ends at {self.capture.duration:g} s"

    def hazards(self) -> Mapping[str, str]:
        """What a bench must list under `allow`, by the fault or setting that calls for it."""
        return {fault.fault: hazard for fault in self.faults if (hazard := fault.hazard())}

    def powered_s(self) -> float:
        """How long the bench needs to be on, at most."""
        return 3 * self.capture.duration

    @abstractmethod
    def needs(self) -> Mapping[str, Need]:
        """What it asks of the instrument in each role, the highest levels included."""

    @abstractmethod
    async def set_up(self, station: Station) -> None:
        """Configure the instruments, whose outputs are all off."""

    async def arm(self, station: Station) -> None:  # noqa: B027
        """Let the plant settle, and get ready to capture."""

    @abstractmethod
    async def inject(self, station: Station) -> Sequence[Injection]:
        """Start the capture and the faults, and return what is injected when."""

    @abstractmethod
    async def observe(self, station: Station) -> None:
        """Wait for the capture to end, and confirm that the faults took effect."""

    @abstractmethod
    async def read(self, station: Station) -> Capture:
        """Fetch the capture. The outputs are off again."""

    def correct_log(self, log: Sequence[Injection], capture: Capture) -> Sequence[Injection]:
        """The injection log again, where the capture times a fault better than the host could."""
        return log

    async def tidy_up(self, station: Station) -> None:  # noqa: B027
        """Undo what making safe does not, such as a manual fault. Follows errors too."""
