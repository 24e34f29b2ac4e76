"""The base of every detector."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ..signals.capture import Array, Capture
from ..signals.errors import CaptureError
from ..signals.events import Finding
from ..signals.settings import Settings
from .evidence import Plot

TRUTH = "true_"
"""Channels named like this hold what was really injected, and never reach a detector."""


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
        return self.detect(_usable(capture, inputs), baseline)


def _usable(capture: Capture, inputs: Inputs) -> Capture:
    declared = (*inputs.channels, *inputs.optional)
    capture = capture.only(name for name in capture.channels if not name.startswith(TRUTH))
    for name in declared:
        if name in capture or name in inputs.channels:
            capture.require(name, inputs.clipping.get(name, 0.0))
    return capture.only(declared)
