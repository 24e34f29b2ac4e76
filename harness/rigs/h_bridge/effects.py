"""Shows from the capture that a switch really opened or shorted, whatever was acknowledged."""

import numpy as np

from ....signals import Capture, CaptureError, Injection
from ....signals.measure import rms
from ..liveness import block_levels

_LEAST_SHIFT = 0.02
"""Of a channel's RMS. A lost half-wave moves the output's mean by 45 % of that."""


def require_effect(capture: Capture, fault: Injection, hertz: float) -> None:
    """A sound bridge is symmetric, and one failed switch puts a direct voltage on its output.

    This says only that something happened, not what or when, so it does no detector's work.
    """
    cycle_s = 1 / hertz
    after = capture.window(fault.time + fault.uncertainty)
    before = capture.window(None, fault.time - fault.uncertainty)
    if "v_out" not in capture or after.duration < cycle_s:
        return
    offset = 0.0
    if before.duration >= cycle_s:
        offset = float(block_levels(before["v_out"], capture.dt, 0.0, cycle_s).mean())
    means = block_levels(after["v_out"], capture.dt, 0.0, cycle_s)[:3]
    if np.abs(means - offset).max() < _LEAST_SHIFT * rms(capture["v_out"]):
        raise CaptureError(
            f"{fault.fault} leaves no trace on v_out after {fault.time:.4g} s, so it cannot be "
            "shown to have happened; check what makes it, and that the bridge has a load"
        )
