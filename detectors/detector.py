"""The base of every detector."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field

from ..signals.capture import Array, Capture
from ..signals.errors import CaptureError
from ..signals.events import Finding
from ..signals.measure import rms
from ..signals.settings import Settings
from .evidence import Plot

TRUTH = "true_"
"""Channels named like this hold what was really injected, and never reach a detector."""
_FAR_TOO_SMALL = 0.02
"""Of the healthy reference's RMS."""
_STUCK_SAMPLES = 1000


@dataclass(frozen=True)
class Inputs:
    """What a detector reads. It is handed nothing else."""

    channels: tuple[str, ...]
    optional: tuple[str, ...] = ()
    baselines: int = 0
    """How many healthy captures the harness takes for it, on the same bench and settings."""
    baseline_optional: bool = False
    clipping: Mapping[str, float] = field(default_factory=dict)
    """The fraction of a channel's samples that may be out of range; none unless listed."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit that it reads each channel in. Names in `v_` and `i_` are in V and A anyway."""
    steady: tuple[str, ...] = ()
    """The channels that may rest at one value, such as a trip line, without being dead."""
    readings: tuple[str, ...] = ()
    """The single measurements that the bench must take with the capture."""
    baseline_s: float | None = None
    """The longest baseline that it has use for. Otherwise one as long as the capture."""

    def unit(self, channel: str) -> str:
        """The unit that it reads a channel in, or "" if it does not say."""
        return self.units.get(channel, {"v_": "V", "i_": "A"}.get(channel[:2], ""))


@dataclass(frozen=True)
class Detection:
    """A detector's answer. No findings means healthy."""

    findings: Sequence[Finding] = ()
    metrics: Mapping[str, float] = field(default_factory=dict)
    """Figures that are stored, and that a plan can put limits on."""
    traces: Mapping[str, Array] = field(default_factory=dict)
    """Estimates on the capture's time axis. Each is compared with `true_NAME`, if captured."""
    residuals: Sequence[str] = ()
    """The residuals whose findings are also scored one by one."""
    notes: Sequence[str] = ()
    plots: Callable[[], Sequence[Plot]] = tuple
    """Called only when somebody asks to see the evidence."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each metric and trace, with "" for a plain number."""


class Detector(Settings):
    """A subclass's fields are its settings in a plan. One instance may serve many captures."""

    @abstractmethod
    def inputs(self) -> Inputs: ...

    @abstractmethod
    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        """Raise `CaptureError` if the capture cannot support an answer."""

    def examine(self, capture: Capture, baseline: Sequence[Capture] = ()) -> Detection:
        """Check the captures against `inputs`, strip them of all else, and detect."""
        inputs = self.inputs()
        if inputs.baselines and not baseline and not inputs.baseline_optional:
            raise CaptureError("it needs a healthy reference; give one with --reference")
        try:
            baseline = [_usable(healthy, inputs) for healthy in baseline]
        except CaptureError as error:
            raise CaptureError(f"in the healthy reference, {error}") from None
        capture = _usable(capture, inputs)
        detection = self.detect(capture, baseline)
        findings = getattr(detection, "findings", None)
        # A stuck sensor may be the very fault, so only the answer "healthy" is held back.
        if isinstance(findings, Sized) and not len(findings):
            _require_alive(capture, baseline, inputs)
        return detection


def _usable(capture: Capture, inputs: Inputs) -> Capture:
    declared = (*inputs.channels, *inputs.optional)
    capture = capture.only(name for name in capture.channels if not name.startswith(TRUTH))
    for name in declared:
        if name in capture or name in inputs.channels:
            capture.require(name, inputs.clipping.get(name, 0.0))
    return capture.only(declared)


def _require_alive(capture: Capture, baseline: Sequence[Capture], inputs: Inputs) -> None:
    """Refuse what is dead whatever the plant. Rigs and detectors know more, and check more."""
    names = [name for name in inputs.channels if name not in inputs.steady]
    for name in names if baseline else ():
        unit = inputs.unit(name)
        if unit in ("V", "A") and rms(capture[name]) < _FAR_TOO_SMALL * rms(baseline[0][name]):
            raise CaptureError(
                f"channel '{name}' is dead: {rms(capture[name]):.3g} {unit} RMS against "
                f"{rms(baseline[0][name]):.3g} {unit} in the healthy reference; check its probe"
            )
    channels = [capture.channels[name] for name in names]
    digitised = len(capture) >= _STUCK_SAMPLES and all(each.rails for each in channels)
    if channels and digitised and all(each.codes.min() == each.codes.max() for each in channels):
        raise CaptureError(f"channel '{names[0]}' is stuck at one value; check its probe")
