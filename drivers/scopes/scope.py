"""The oscilloscope capability."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...signals import Capture
from ...signals.settings import Ratio, Settings, Volts, field_error
from ..instrument import Instrument, Need
from ..scpi import VisaOptions

ScopeState = Literal["filling", "armed", "finished"]
"""`filling`: a trigger would still be lost. `armed`: waiting for one, or acquiring after it."""


class Probe(Settings):
    input: int = Field(ge=1, le=8)
    probe: Ratio = Field(default=1.0, gt=0)
    """Signal per volt at the input: 100 for a 100:1 probe, 10 for a 100 mV/A current probe."""


class Trigger(Settings):
    input: int | None = Field(default=None, ge=1, le=8)
    """The analog input that carries the rig's sync pulse; the external input if left out."""
    level: Volts = 1.5


class ScopeOptions(VisaOptions):
    channels: dict[str, Probe] = Field(default_factory=dict)
    """Which input each of the rig's channels is wired to."""
    trigger: Trigger = Trigger()
    read_twice: bool = True
    """Read each waveform until two copies agree. Nothing else reveals a corrupt sample."""

    @field_validator("channels")
    @classmethod
    def _in_lower_case(cls, channels: dict[str, Probe]) -> dict[str, Probe]:
        return {name.lower(): probe for name, probe in channels.items()}

    @model_validator(mode="after")
    def _one_signal_per_input(self) -> Self:
        inputs = [probe.input for probe in self.channels.values()] + [self.trigger.input]
        for taken in inputs:
            if inputs.count(taken) > 1:
                raise field_error("channels", f"input {taken} is wired to two signals")
        return self


@dataclass(frozen=True)
class Span:
    """The values that one channel must be able to show."""

    low: float
    high: float
    unit: str


_SYNC_SPAN = Span(-8.0, 8.0, "V")


@dataclass(frozen=True)
class Acquisition:
    """At least `duration` seconds from the trigger on, at `rate` samples a second or more."""

    duration: float
    rate: float
    spans: Mapping[str, Span]

    @property
    def samples(self) -> int:
        return round(self.duration * self.rate)


class Scope(Instrument):
    """Single-shot capture on the rising edge of the rig's sync pulse."""

    options_type = ScopeOptions
    options: ScopeOptions
    deepest_record: ClassVar[int]

    @property
    def inputs(self) -> int:
        return 4

    def objections(self, need: Need) -> list[str]:
        reasons, wired = super().objections(need), self.options.channels
        if len(need.channels) > self.inputs:
            reasons.append(f"has {self.inputs} inputs, too few for {', '.join(need.channels)}")
        elif missing := [name for name in need.channels if name not in wired]:
            reasons.append(f"has no input wired to {', '.join(missing)}; add it under channels")
        highest = max([self.options.trigger.input or 0, *(p.input for p in wired.values())])
        if highest > self.inputs >= len(need.channels):
            reasons.append(f"has {self.inputs} inputs, so there is no input {highest}")
        if need.samples > self.deepest_record:
            reasons.append(f"holds {self.deepest_record} samples, not {need.samples}")
        return reasons

    def inputs_used(self, acquisition: Acquisition) -> dict[int, tuple[float, Span]]:
        """The probe ratio and span of each analog input, that of the sync pulse included."""
        wiring, sync = self.options.channels, self.options.trigger.input
        used = {wiring[n].input: (wiring[n].probe, span) for n, span in acquisition.spans.items()}
        return used | ({sync: (1.0, _SYNC_SPAN)} if sync else {})

    @abstractmethod
    async def configure(self, acquisition: Acquisition) -> float:
        """Set up, and return how many seconds the record will really last."""

    @abstractmethod
    async def arm(self) -> None: ...

    @abstractmethod
    async def state(self) -> ScopeState: ...

    @abstractmethod
    async def read(self, acquisition: Acquisition) -> Capture:
        """The finished record, with the trigger at time 0."""
