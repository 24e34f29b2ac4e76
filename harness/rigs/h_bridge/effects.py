"""Shows from the capture that current flows, and that a switch really opened or shorted."""

import numpy as np

from ....drivers import Span
from ....signals import Capture, CaptureError, Injection
from ....signals.measure import rms
from ..liveness import Healthy, block_levels, require_alive

_LEAST_SHIFT = 0.02
"""Of a channel's RMS. A lost half-wave moves the output's mean by 45 % of that."""
_CLEAR, _FAINT = 0.02, 0.002
"""Shares of the span of `i_dc`. Below the first, a probe's offset can hide the mean."""


def require_current(capture: Capture, until: float, drawn: float, span: Span, hertz: float) -> None:
    """The load is unknown, so `i_dc` is held against what the supply measured."""
    share, block_s = drawn / (span.high - span.low), 1 / hertz
    if "i_dc" not in capture or share < _FAINT:
        return
    if share < _CLEAR:
        # A single phase draws its power at twice its frequency, and no offset hides that.
        turn = np.exp(4j * np.pi * hertz * capture.time)
        ripple = abs((capture["i_dc"] - capture["i_dc"].mean()) @ turn) / len(capture)
        block_s = until if until > block_s else capture.duration
        noise = capture["i_dc"].std() / np.sqrt(block_s * capture.rate)
        if ripple > drawn / 10 or 6 * noise > drawn:
            return
    require_alive(capture, "i_dc", Healthy(drawn, block_s=block_s), until)


def require_pulses(capture: Capture, supply: float, hertz: float) -> None:
    """Any third of a cycle holds a pulse that is a quarter of the carrier's period wide."""
    if "v_leg_a" not in capture or capture.duration < 1 / (3 * hertz):
        return
    if (peak := capture["v_leg_a"].max()) < supply / 2:
        raise CaptureError(
            f"channel 'v_leg_a' is dead or far too small: it reaches {peak:.3g} V on a supply of "
            f"{supply:g} V; check its probe, its input and its `probe` ratio in the bench file"
        )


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
