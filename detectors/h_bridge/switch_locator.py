"""Finds when a full bridge lost its half-wave symmetry, and has the switch named."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from ...signals import Capture, CaptureError
from ...signals.settings import Ratio
from ..detector import Detection, Inputs
from ..evidence import Line, Plot
from .first_cycle import first_cycle_fault
from .mains import NOISE_CLIPPING, AcDetector
from .naming import BLOCKS, Bridge
from .opening import USUAL_HZ, Opening, find_opening
from .watch import Watch

_UNITS = {"v_out": "V", "v_leg_a": "V", "i_dc": "A"}
_ALONE = (
    "without v_leg_a, v_out is taken to be DC-coupled, free of offset and the right way round; "
    "AC coupling can hide a short that began before the record"
)


class SwitchLocator(AcDetector):
    """Onset, mode and switch of an open or shorted transistor in a full bridge."""

    threshold: Ratio = Field(default=0.1, gt=0)
    """The output's mean over its fundamental's amplitude, above which there is a fault."""

    def inputs(self) -> Inputs:
        clipping = {"v_out": NOISE_CLIPPING, "v_leg_a": 10 * NOISE_CLIPPING, "i_dc": 1.0}
        return Inputs(("v_out",), optional=("v_leg_a", "i_dc"), clipping=clipping, units=_UNITS)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        self.require_output(capture, "v_out")
        opening = find_opening(capture, self.frequency)
        prompt = None
        if "v_leg_a" in capture:
            unsettled = capture.window(None, opening.end) if opening else capture
            prompt = first_cycle_fault(unsettled, self.frequency or USUAL_HZ, self.threshold)
        try:
            hertz = opening.hertz if opening else self.fundamental(capture, "v_out", cycles=2)
            known = self.model_copy(update={"frequency": hertz})
            known.fundamental(capture, "v_out", cycles=1 if opening else 2)
        except CaptureError:
            if prompt:
                return Detection([prompt])
            raise
        bridge = Bridge.of(capture, hertz)
        watch = Watch(bridge, opening or Opening(hertz, capture.end, False), self.threshold)
        findings = list(watch.findings())
        if prompt:
            findings = [prompt, *findings[1:]]
        findings = watch.trusted(findings)
        if not findings:
            known.fundamental(capture, "v_out", cycles=2)
            if not watch.bridge.wiring:  # "healthy" needs the probes to agree in some cycle
                watch.bridge = bridge.calibrated(len(bridge.output))
        wiring, offset = watch.bridge.wiring, watch.offset[BLOCKS:]
        notes = [*watch.notes, *(wiring.notes() if wiring else ())]

        def plots() -> list[Plot]:
            ends = capture.start + (np.arange(len(offset)) + BLOCKS) / (hertz * BLOCKS)
            limit = Line("threshold", ends, np.full(len(ends), self.threshold), "limit")
            lines = [Line("|mean| / fundamental", ends, np.abs(offset)), limit]
            return [Plot("Offset of the last cycle", lines=lines)]

        return Detection(
            findings,
            {"frequency": hertz, "offset": float(offset[np.argmax(np.abs(offset))])},
            notes=notes if "v_leg_a" in capture else [*notes, _ALONE],
            plots=plots,
            units={"frequency": "Hz", "offset": ""},
        )
