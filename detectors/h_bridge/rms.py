"""The RMS indicator that Telidjane and Bakhti compare the CAF with."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...signals import Capture, Finding
from ...signals.events import ANOMALY
from ...signals.measure import block_means, rms
from ...signals.settings import Ratio
from ..detector import Detection, Inputs
from ..evidence import Line, Plot
from ..remembering import once
from .mains import AcDetector, unit_of


class Rms(AcDetector):
    """The change of each cycle's RMS from a healthy baseline's (dRMS)."""

    channel: str = "v_out"
    threshold: Ratio = Field(default=0.02, gt=0)

    def inputs(self) -> Inputs:
        return self.compared(self.channel)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        self.require_output(capture, self.channel, baseline[:1])
        hertz = self.fundamental(baseline[0], self.channel, cycles=1)
        self.model_copy(update={"frequency": hertz}).fundamental(capture, self.channel, cycles=1)
        reference = rms(once(_cycle_rms, baseline[0], self.channel, hertz))
        cycles = _cycle_rms(capture, self.channel, hertz)
        change = cycles / reference - 1
        ends = np.minimum(capture.start + np.arange(1, len(cycles) + 1) / hertz, capture.end)
        alarms = [
            Finding(ANOMALY, float(ends[k]), float(change[k]), decided=float(ends[k]))
            for k in np.flatnonzero(np.abs(change) > self.threshold)[:1]
        ]

        def plots() -> list[Plot]:
            limit = np.full(len(ends), self.threshold)
            lines = [Line("|dRMS|", ends, np.abs(change)), Line("threshold", ends, limit, "limit")]
            return [Plot("Change of RMS, cycle by cycle", lines=lines)]

        return Detection(
            alarms,
            {"rms": rms(cycles), "d_rms": rms(cycles) / reference - 1},
            plots=plots,
            units={"rms": unit_of(capture, self.channel), "d_rms": ""},
        )


def _cycle_rms(capture: Capture, channel: str, hertz: float) -> np.ndarray:
    per_cycle = min(capture.rate / hertz, len(capture))
    return np.sqrt(block_means(np.square(capture[channel]), per_cycle).clip(0))
