"""What may stand at the converter's two ends: a PV array in the sun, and an LCL filter."""

import math
from typing import NamedTuple

from ..compiled import kernel

_KNEE = 16.0
"""The voltage at the peak of power, over the one that multiplies the diodes' current by e."""


class Sun(NamedTuple):
    """Full until `at` seconds, and at the share `after` from `ramp` seconds later on."""

    after: float = 1.0
    at: float = 0.0
    ramp: float = 1.0


@kernel
def sunshine(sun: Sun, t: float) -> float:
    return 1 + (sun.after - 1) * min(max((t - sun.at) / sun.ramp, 0.0), 1.0)


@kernel
def array_current(volts: float, peak: tuple[float, float], sun: float) -> float:
    """Behind a blocking diode. In full sun its power peaks at the volts and amperes of `peak`."""
    diodes = math.exp(min(_KNEE * (volts / max(peak[0], 1e-3) - 1), 10.0)) / _KNEE
    return peak[1] * max(sun * (1 + 1 / _KNEE) - diodes, 0.0)


@kernel
def lcl_step(
    parts: tuple[float, float], state: tuple[float, float], fed: float, v_grid: float, h: float
) -> tuple[float, float, float]:
    """The capacitor's voltage, the grid's current and the voltage where they meet, after `h`.

    `parts` are the capacitance, which has a damping resistor in series, and the grid's inductance.
    """
    (capacitance, inductance), (volts, amperes) = parts, state
    volts += h * (fed - amperes) / capacitance
    node = volts + math.sqrt(inductance / capacitance) * (fed - amperes)
    return volts, amperes + h * (node - v_grid) / inductance, node
