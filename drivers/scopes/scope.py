"""The oscilloscope capability."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ...signals import Capture
from ...signals.errors import unknown
from ...signals.settings import Ohms, Ratio, Settings, field_error
from ...signals.units import parse_quantity
from ..instrument import Instrument, Need
from ..links.link import InstrumentError
from ..links.visa import VisaOptions

ScopeState = Literal["filling", "armed", "finished"]
"""`filling`: a trigger would still be lost. `armed`: waiting for one, or acquiring after it."""
TRIGGER_FEATURES = ("edge", "force", "pre_trigger")
_HEADROOM = 0.005  # of a record, since real ones begin a little early and end a little short
_SYNC_VOLTS = 8.0
_OFF_SCREEN = 0.1  # of a span; scopes take a trigger level up to an eighth beyond it


@dataclass(frozen=True)
class Edge:
    """A trigger on a captured channel, as it passes `level` in its own unit."""

    channel: str
    level: float
    rising: bool = True


TriggerChoice = Literal["sync", "force"] | Edge


def _volts_or_amperes(level: Any) -> float:
    with contextlib.suppress(ValueError):
        return parse_quantity(level, "A")
    return parse_quantity(level, "V")


class Probe(Settings):
    input: int = Field(ge=1, le=8)
    probe: Ratio = Field(default=1.0, gt=0)
    """Signal per volt at the input: 100 for a 100:1 probe, 10 for a 100 mV/A current probe."""
    termination: Ohms = 1e6
    """1 Mohm, or 50 ohm for a probe that needs it."""

    @field_validator("termination")
    @classmethod
    def _one_of_two(cls, ohms: float) -> float:
        if ohms not in (50, 1e6):
            raise ValueError("give 1 Mohm or 50 ohm")
        return ohms


class Trigger(Settings):
    source: str = "sync"
    """`sync` for the rig's sync pulse, `force`, or the channel whose edge starts the capture."""
    input: int | None = Field(default=None, ge=1, le=8)
    """The analog input that carries the sync pulse; the external input if left out."""
    level: Annotated[float, BeforeValidator(_volts_or_amperes, float | str)] = 1.5
    """At the tip of the probe."""
    slope: Literal["rising", "falling"] = "rising"
    probe: Ratio = Field(default=1.0, gt=0)
    """The ratio of the probe on the sync pulse."""

    @property
    def chosen(self) -> TriggerChoice:
        source = self.source.lower()
        if source in ("sync", "force"):
            return source
        return Edge(source, self.level, self.slope == "rising")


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
        if isinstance(edge := self.trigger.chosen, Edge) and edge.channel not in self.channels:
            choices = ["sync", "force", *self.channels]
            raise field_error("trigger", unknown("source", edge.channel, choices))
        return self


@dataclass(frozen=True)
class Span:
    """The values that one channel must be able to show."""

    low: float
    high: float
    unit: str


@dataclass(frozen=True)
class Acquisition:
    """From `before` seconds ahead of the trigger to `duration` after it, at `rate` or faster."""

    duration: float
    rate: float
    spans: Mapping[str, Span]
    trigger: TriggerChoice = "sync"
    before: float = 0.0
    high_resolution: bool = False
    """Average between samples where the scope can, so that ripple does not alias."""

    @property
    def samples(self) -> int:
        return round((self.before + self.duration) * self.rate)

    @property
    def features(self) -> tuple[str, ...]:
        """What it needs of a scope beyond a capture from the sync pulse on."""
        needed = (isinstance(self.trigger, Edge), self.trigger == "force", self.before > 0)
        return tuple(name for name, is_so in zip(TRIGGER_FEATURES, needed, strict=True) if is_so)

    @property
    def lead_s(self) -> float:
        """How long before the trigger a driver should begin the record, headroom included."""
        return self.before and self.before + _HEADROOM * (self.before + self.duration)

    @property
    def sweep_s(self) -> float:
        """The shortest record that a driver should ask for, headroom included."""
        return (self.lead_s + self.duration) * (1 + _HEADROOM)


class TriggerSetting(NamedTuple):
    input: int | None
    """None for the external input."""
    level: float
    """At the tip of the probe."""
    probe: float
    rising: bool


class Scope(Instrument):
    """Single-shot capture on the rig's sync pulse. Features: `edge`, `force` and `pre_trigger`."""

    options_type = ScopeOptions
    options: ScopeOptions
    deepest_record: int
    longest_sweep_s: float = math.inf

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
        if need.duration * (1 + 3 * _HEADROOM) > self.longest_sweep_s:
            reasons.append(f"records for under {self.longest_sweep_s:g} s, not {need.duration:g} s")
        if self.options.trigger.slope == "falling" and "edge" not in self.features:
            reasons.append("triggers only on a rising edge")
        return reasons

    def inputs_used(self, acquisition: Acquisition) -> dict[int, tuple[float, Span]]:
        """The probe ratio and span of each analog input, that of the sync pulse included."""
        wiring, sync = self.options.channels, self.options.trigger
        used = {wiring[n].input: (wiring[n].probe, span) for n, span in acquisition.spans.items()}
        if sync.input and acquisition.trigger == "sync":
            volts = max(_SYNC_VOLTS, 2 * abs(sync.level))
            used[sync.input] = sync.probe, Span(-volts, volts, "V")
        return used

    def is_terminated(self, number: int) -> bool:
        """Whether the bench wants 50 ohms on this input."""
        return any(
            p.input == number and p.termination == 50 for p in self.options.channels.values()
        )

    def trigger_setting(self, acquisition: Acquisition) -> TriggerSetting:
        """The edge to wait for. For a forced capture, it is one that lies off the screen."""
        edge, sync = acquisition.trigger, self.options.trigger
        if edge == "sync":
            return TriggerSetting(sync.input, sync.level, sync.probe, sync.slope == "rising")
        if edge == "force":
            name, span = next(iter(acquisition.spans.items()))
            edge = Edge(name, span.high + _OFF_SCREEN * (span.high - span.low))
        elif not (span := acquisition.spans.get(edge.channel)):
            raise InstrumentError(f"{self.role} triggers on {edge.channel}, so capture it too")
        elif not span.low < edge.level < span.high:
            raise InstrumentError(
                f"{self.role} cannot trigger at {edge.level:g} {span.unit}, as {edge.channel} "
                f"shows {span.low:g} to {span.high:g} {span.unit}; change the trigger's `level`"
            )
        wiring = self.options.channels[edge.channel]
        return TriggerSetting(wiring.input, edge.level, wiring.probe, edge.rising)

    async def force(self) -> None:
        """Trigger now, in a single exchange that is never repeated. It must be armed."""
        raise InstrumentError(f"{self.role} has no force mode")

    async def awaits_trigger(self) -> bool:
        """Whether it says that no trigger has come yet. False if it cannot tell."""
        return False

    @abstractmethod
    async def configure(self, acquisition: Acquisition) -> float:
        """Set up, and return how many seconds the record will really last after the trigger."""

    @abstractmethod
    async def arm(self) -> None: ...

    @abstractmethod
    async def state(self) -> ScopeState: ...

    @abstractmethod
    async def read(self, acquisition: Acquisition) -> Capture:
        """The finished record, with the trigger at time 0."""
