"""A solar cell: one diode, two resistances and Bishop's avalanche term.

    Vd = V + Rs I
    I = Iph - I0 (exp(Vd / (A Vt)) - 1) - (Vd / Rp) (1 + a (1 - Vd / Vb)^-n)

J. W. Bishop, Solar Cells 25 (1988).
"""

import math
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel

_CONVERGED_V = 1e-5  # the size of the last step, which leaves an error near its cube
_MOST_STEPS = 200


class Cell(NamedTuple):
    """In amperes, volts and ohms."""

    photocurrent: float
    saturation_current: float
    diode_voltage: float
    """The ideality factor times kT/q."""
    series_resistance: float
    shunt_resistance: float
    avalanche_fraction: float = 0.002
    breakdown_voltage: float = -15.0
    avalanche_exponent: float = 3.4

    def voltage(self, currents: Array) -> Array:
        """At each current. Sorted currents are the quickest."""
        junction = junction_voltages(np.array(self), currents, 0.0)
        return junction - self.series_resistance * currents

    def current(self, voltages: Array) -> Array:
        """At each voltage. The series resistance must be above zero."""
        conductance = 1 / self.series_resistance
        junction = junction_voltages(np.array(self), -conductance * voltages, conductance)
        return conductance * (junction - voltages)


@kernel
def current_and_slopes(cell: Array, junction: float) -> tuple[float, float, float]:
    """The current and its first two derivatives at a voltage across the junction itself."""
    per_volt, leakage = 1 / cell[2], 1 / cell[4]
    diode = cell[1] * math.exp(junction * per_volt)
    avalanche = first = second = 0.0
    if cell[5]:
        nearness = 1 / (cell[6] - junction)
        avalanche = cell[5] * math.exp(cell[7] * math.log(cell[6] * nearness))
        first = avalanche * cell[7] * nearness
        second = first * (cell[7] + 1) * nearness
    return (
        cell[0] - diode + cell[1] - junction * leakage * (1 + avalanche),
        -diode * per_volt - (1 + avalanche + junction * first) * leakage,
        -diode * per_volt**2 - (2 * first + junction * second) * leakage,
    )


@kernel
def _step(excess: float, fall: float, bend: float) -> float:
    """Newton's step with Halley's correction for curvature, held within a factor of two."""
    square = fall * fall
    return excess * fall / min(max(square - excess * bend / 2, square / 2), 2 * square)


@kernel
def junction_voltages(cell: Array, loads: Array, conductance: float) -> Array:
    """The junction voltages at which the cell gives `load + conductance * junction` amperes.

    Newton's method from the last answer, bisecting when a step would leave the bracket.
    """
    junctions, junction, slope, bend = np.empty(len(loads)), math.inf, -1.0, 0.0
    for index, load in enumerate(loads):
        # The diode alone, or the resistances alone, would take the surplus at these voltages.
        surplus = cell[0] - load
        low, high = min(surplus / (1 / cell[4] + conductance), 0.0), 0.0
        if surplus > 0:
            high = cell[2] * math.log1p(surplus / cell[1])
        if cell[5]:
            low = max(low, cell[6] * (1 - 1e-4))  # any nearer, and tiny steps pass for convergence
        junction += _step(loads[index - 1] - load, conductance - slope, bend)
        junction = min(max(junction, low), high)
        for _ in range(_MOST_STEPS):
            current, slope, bend = current_and_slopes(cell, junction)
            excess = current - load - conductance * junction
            low, high = (junction, high) if excess > 0 else (low, junction)
            step = _step(excess, conductance - slope, bend)
            junction += step
            if abs(step) < _CONVERGED_V:
                break
            if not low < junction < high:
                junction = (low + high) / 2
        junctions[index] = junction
    return junctions
