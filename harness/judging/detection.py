"""A detector with its settings and what is expected of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...detectors import Detection, Detector
from ...signals import Capture
from .expectations import Expect


@dataclass(frozen=True)
class DetectorEntry:
    """A detector as a case uses it. Without `expect` it is scored but not judged."""

    name: str
    detector: Detector
    expect: Expect | None

    def examine(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        return self.detector.examine(capture, baseline[: self.detector.inputs().baselines])
