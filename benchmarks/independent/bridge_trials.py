"""What a scope makes of a bridge's waveforms, and how the locator's answer to that is counted."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from bridges import simulated, strange_design
from faultlab.detectors.h_bridge.switch_locator import SwitchLocator
from faultlab.signals import Capture, CaptureError

from .spice_bridges import CHANNELS, DT, END_S, FAULTS, KINDS, SETTLED_S

_AC_CORNER_HZ, _OFFSET = 10.0, 0.09


class View(NamedTuple):
    """`part` is `onset` for the whole record, `healthy` for what precedes the fault, or `after`."""

    channels: tuple = CHANNELS
    part: str = "onset"
    rate: float = 200e3
    flaw: str = ""
    """`reversed`, `offset` or `ac`, on the channel `flawed`."""
    flawed: str = "v_out"


class OurBridge:
    """A random design on our own plant, to set beside the circuit of the same number."""

    def __init__(self, number):
        random = np.random.default_rng([number, 2])
        self.kind, self.fault = KINDS[number // 8 % 5], FAULTS[number % 8]
        self._design = strange_design(random, self.kind, number)
        self.volts, self.hertz = self._design[1].dc_voltage, self._design[1].frequency
        self.at, self._shoots = random.uniform(0.065, 0.085), random.random() < 0.5

    def waves(self):
        return simulated(*self._design, self.fault, self.at, self._shoots, END_S, DT)


def recorded(bridge, view):
    """With 8 bits, gain errors of 1 %, and noise 30 to 60 dB below the supply."""
    random, step = np.random.default_rng(int(1e9 * bridge.at)), round(1 / (view.rate * DT))
    spans = {"onset": (SETTLED_S, END_S), "healthy": (SETTLED_S, bridge.at)}
    first, last = (round(time / DT) for time in spans.get(view.part, (bridge.at + 0.012, END_S)))
    noise, seen = 0.7 * 10 ** (-random.uniform(30, 60) / 20), {}
    for name, values in bridge.waves().items():
        full = np.abs(values[first:]).max() if name == "i_dc" else bridge.volts
        if name == view.flawed and view.flaw:
            values = _FLAWS[view.flaw](values, full)
        values = values[first:last:step] * random.normal(1, 0.01)
        values += full * random.normal(random.normal(0, 0.004), noise, len(values))
        seen[name] = np.round(values * 85 / full) * full / 85
    return Capture.of(step * DT, **{name: seen[name] for name in view.channels})


def _ac_coupled(values, _):
    keep = np.exp(-2 * np.pi * _AC_CORNER_HZ * DT)
    return lfilter([keep, -keep], [1, -keep], values - values[: round(SETTLED_S / DT)].mean())


_FLAWS = {
    "reversed": lambda values, _: -values,
    "offset": lambda values, full: values + _OFFSET * full,
    "ac": _ac_coupled,
}


def outcome(bridge, view):
    """One word for the answer, and the seconds from the fault to its decision if there was one.

    Any finding that leaves the true fault out makes the answer `wrong`, whatever else was found.
    """
    try:
        findings = SwitchLocator().examine(recorded(bridge, view)).findings
    except CaptureError:
        return "refused", None
    if not findings:
        return "silent", None
    names = [finding.fault for finding in findings]
    delay = findings[0].decided - (bridge.at - SETTLED_S) * (view.part == "onset")
    if view.part == "healthy" or delay < 0:
        return "alarm", None
    if any(name != "anomaly" and bridge.fault not in name.split("|") for name in names):
        return "wrong", delay
    return "exact" if names == [bridge.fault] else "doubt", delay
