"""What the orchestrator knows of a rig."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field, model_validator

from ...db.records import Limit
from ...drivers import Instrument, Need
from ...signals import Capture, Injection, Settings
from ...signals.settings import Hertz, Seconds, field_error
from ..benches.bench import Bench
from ..benches.station import Station
from .fault import Fault
from .liveness import Healthy
from .wiring import Wiring

if TYPE_CHECKING:
    from ...emulators import Lab

MOST_SAMPLES = 20_000_000
"""In one channel of one capture."""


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
    `observe`, makes the bench safe whatever happened, and then calls `read`, `correct_log`,
    `check_capture` and `tidy_up`.
    """

    setup_type: ClassVar[type[Settings]]
    capture_type: ClassVar[type[CaptureSettings]]
    fault_types: ClassVar[tuple[type[Fault], ...]]
    units: ClassVar[Mapping[str, str]]
    """Every channel that it can capture, and its unit."""
    extras: ClassVar[Mapping[str, str]] = {}
    """Channels that it captures only when a detector or a check reads them, and their units."""
    generate_type: ClassVar[type[Settings] | None] = None
    """A plan's `generate` section, if the rig can make up cases of its own."""
    watched: frozenset[str] = frozenset()
    """What the case's detectors and checks read."""
    bench: Bench | None = None
    """Known from `fit` on. A plan is also checked, and replayed, with no bench."""

    def __init__(self, setup: Any, capture: Any, faults: Sequence[Any]) -> None:
        self.setup, self.capture, self.faults = setup, capture, faults

    @staticmethod
    def lab() -> "type[Lab] | None":
        """Its emulated bench, if it has one. Import it in here, as only emulated runs need it."""
        return None

    @classmethod
    def generated_cases(cls, setup: Any, generate: Any) -> Iterable[Mapping[str, Any]]:
        """The entries that `generate` adds to a plan's `cases`."""
        return ()

    @classmethod
    def emulation_for(cls, setup: Any) -> Mapping[str, Any]:
        """Defaults for a case's `emulation` section that follow from its `setup`."""
        return {}

    def channels(self) -> tuple[str, ...]:
        """The channels that this case captures."""
        return tuple(self.units)

    def unit(self, channel: str) -> str:
        return {**self.extras, **self.units}[channel]

    def watch(self, names: Iterable[str]) -> None:
        self.watched = frozenset(names)

    def fit(self, bench: Bench) -> None:
        """Learn which bench the case is for. This does no I/O."""
        self.bench = bench
        vars(self).pop("wiring", None)

    @cached_property
    def wiring(self) -> Wiring:
        """The faults that a relay or the operator makes."""
        return Wiring(self.faults, self.bench or Bench(), self.maker)

    def maker(self, fault: Any) -> str | None:
        """The role that makes `fault` unless the bench says otherwise, or None if unstated."""
        return None

    def highest(self) -> tuple[float, float]:
        """The most volts and amperes that a relay in this rig could have to switch."""
        needs = [Need(Instrument), *self.needs().values()]
        return max(need.voltage for need in needs), max(need.current for need in needs)

    def objections(self) -> Iterator[str]:
        """Why the bench given to `fit` cannot, or may not, carry out this case."""
        assert self.bench
        yield from self.wiring.objections
        needs = {**self.needs(), **self.wiring.needs(*self.highest())}
        yield from self.bench.objections(needs, {**self.wiring.hazards(), **self.hazards()})

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        """Each field that does not fit the others, such as ("inject", 0, "at"), and why."""
        for index, fault in enumerate(self.faults):
            if fault.at >= self.capture.duration:
                yield ("inject", index, "at"), f"the capture ends at {self.capture.duration:g} s"

    def cautions(self) -> Iterable[str]:
        """What `validate` and `run` should warn of. Each text is told once."""
        return ()

    def hazards(self) -> Mapping[str, str]:
        """What a bench must list under `allow`, by the fault or setting that calls for it."""
        return {fault.fault: hazard for fault in self.faults if (hazard := fault.hazard())}

    def powered_s(self) -> float:
        """How long the bench needs to be on, at most."""
        return 3 * self.capture.duration

    def bench_s(self) -> float:
        """How long the bench is expected to be on."""
        return self.capture.duration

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

    def healthy_levels(self) -> Mapping[str, Healthy]:
        """What each channel shows before any fault. One that shows far less is an error."""
        return {}

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:  # noqa: B027
        """Raise `CaptureError` if the capture shows that the case was not carried out as logged."""

    def judge(self, capture: Capture) -> Sequence[Limit]:
        """Limits of the rig's own, beside the plan's. Replays call it too, with no bench."""
        return ()

    async def tidy_up(self, station: Station) -> None:  # noqa: B027
        """Undo what making safe does not. Follows errors too."""
