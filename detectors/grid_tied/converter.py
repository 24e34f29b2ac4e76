"""What both observers know of the grid-tied converter, and what they ask of a reference."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ...signals.measure import frequency, rms
from ...signals.settings import Farads, Henries, Ohms
from ..detector import Detector
from ..remembering import once
from .probes import require_alive, require_same_wiring

STATES = ("i_pv", "v_bus", "i_grid")
DUTIES = ("duty_boost", "duty_bridge")
SOURCES = ("v_pv", "v_grid")
UNITS = {name: "V" if name[0] == "v" else "A" for name in (*STATES, *SOURCES)}
UNITS |= dict.fromkeys(DUTIES, "")
_MAINS_HZ = (40.0, 70.0)
_SLOWEST_RATE = 5e3
OPENING_S = 0.045  # the rig allows no step as early as this
TOLERANCES = dict.fromkeys(("v_pv", "v_grid", "i_pv", "v_bus", "duty_bridge"), 0.05) | {
    "duty_boost": 0.2,
    "i_grid": 0.5,
}
"""How far a channel's RMS may start from the reference's. Component faults move the last two."""


class ConverterDetector(Detector):
    """The fields are the components' nominal values."""

    boost_inductance: Henries = Field(default=5e-3, gt=0)
    boost_resistance: Ohms = Field(default=0.1, gt=0)
    bus_capacitance: Farads = Field(default=1e-3, gt=0)
    filter_inductance: Henries = Field(default=10e-3, gt=0)
    filter_resistance: Ohms = Field(default=0.2, gt=0)


def grid_frequency(capture: Capture, seconds: float = OPENING_S) -> float:
    """In Hz at the start, from the bridge's duty, so that it needs no probe on the grid."""
    try:
        duty = capture["duty_bridge"][: round(seconds * capture.rate)]
        return frequency(duty, capture.dt, _MAINS_HZ)
    except CaptureError as error:
        raise CaptureError(f"channel 'duty_bridge': {error}") from None


def require_comparable(
    capture: Capture,
    reference: Capture,
    shortest_s: float,
    tolerances: Mapping[str, float] = TOLERANCES,
) -> float:
    """Refuse a pair that did not begin in the same steady state. Gives the grid's frequency."""
    usual = require_sound_reference(reference, shortest_s)
    hertz = _checked_frequency(capture, OPENING_S)
    compared = [("the sample rate", capture.rate, reference.rate, 0.01)]
    compared.append(("the grid frequency", hertz, usual, 0.03))
    for name in capture.channels:
        first = rms(capture[name][: round(2 * capture.rate / max(hertz, 2 / OPENING_S))])
        healthy = rms(reference[name][: round(2 * reference.rate / usual)])
        compared.append((f"the RMS of {name}", first, healthy, tolerances[name]))
    for what, here, there, tolerance in compared:
        if not abs(here - there) < tolerance * there:
            raise CaptureError(
                f"{what} starts at {here:.4g}, but is {there:.4g} in the healthy reference; take "
                "both with the same settings and probes, and start the capture before any step"
            )
    require_same_wiring(capture, reference, (max(hertz, 2 / OPENING_S), usual))
    return hertz


def require_sound_reference(reference: Capture, shortest_s: float) -> float:
    """Gives the grid's frequency."""
    try:
        return once(_checked_frequency, reference, shortest_s)
    except CaptureError as error:
        raise CaptureError(f"in the healthy reference, {error}") from None


def require_length(capture: Capture, shortest_s: float) -> None:
    if capture.duration < shortest_s - capture.dt:
        raise CaptureError(f"the record lasts {capture.duration:g} s; it needs {shortest_s:g} s")


def _checked_frequency(capture: Capture, shortest_s: float) -> float:
    if capture.rate < 0.99 * _SLOWEST_RATE:
        raise CaptureError(f"the record has {capture.rate:g} samples a second; it needs 5000")
    require_length(capture, shortest_s)
    for duty in DUTIES:
        if not -0.2 < capture[duty].min() <= capture[duty].max() < 1.2:
            raise CaptureError(f"channel '{duty}' must run from 0 to 1; check its scale")
    require_alive(capture, hertz := grid_frequency(capture))
    return hertz


def trailing_mean(values: Array, length: int) -> Array:
    """The mean of each sample and those before it. The first full window stands in at the start."""
    sums, length = np.cumsum(values), min(length, len(values))
    means = np.empty_like(sums)
    means[:length], means[length:] = sums[length - 1], sums[length:] - sums[:-length]
    return means / length
