"""Finds when a relay moved, on a scope channel that shows its contact."""

import numpy as np

from ...signals import Capture, CaptureError
from .agenda import RESPONSE_S, Timing

_LEAST_SWING_V = 1.0


def contact_timing(capture: Capture, channel: str, planned: float, by_host: Timing) -> Timing:
    """From the contact's first movement to the end of its bounce."""
    values, time = capture[channel], capture.time
    earliest, latest = planned + by_host.earliest, planned + by_host.latest + RESPONSE_S
    rest = float(np.median(values[: max(int(np.searchsorted(time, earliest)), 1)]))
    end = float(np.median(values[min(int(np.searchsorted(time, latest)), len(values) - 5) :]))
    if abs(end - rest) < _LEAST_SWING_V:
        raise CaptureError(
            f"the relay's contact does not show on {channel}, which goes from {rest:.2g} V to "
            f"{end:.2g} V; check the relay, its supply and that input"
        )
    moved = (values - rest) / (end - rest)
    first, last = time[np.argmax(moved > 0.5)], time[np.flatnonzero(moved < 0.5)[-1]]
    if not earliest - capture.dt <= first or last > latest:
        raise CaptureError(
            f"{channel} shows the contact moving from {first:.4g} to {last:.4g} s, but the relay "
            f"was due between {earliest:.4g} and {latest - RESPONSE_S:.4g} s; check the relay, "
            "and the switch's `operate_time`"
        )
    return Timing.between(float(first) - capture.dt, float(last) + capture.dt, planned)
