"""The curves that a healthy array and each fault would give, and fitting them to a sweep."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...plants.pv_array.cell import Cell
from ...plants.pv_array.circuit import Circuit, Curve, trace
from ...signals.capture import Array
from .iv_curve import Sweep

_BYPASS_V = 0.6
_DETAIL = 40
_MOST_STEPS = 25
_SETTLED = 0.1
"""A fit ends when its cost, a chi-square, falls by less than this."""


class Diode(NamedTuple):
    """A whole healthy array as one diode, in amperes, volts, ohms and siemens."""

    photocurrent: float
    voltage: float
    """Where the diode alone takes the photocurrent: close to Voc."""
    diode_voltage: float
    resistance: float
    leakage: float

    def cell(self, cells: float = 1.0, strings: float = 1.0) -> Cell:
        """One cell of the array, which has `strings` strings of `cells` each."""
        photocurrent, voltage = max(self.photocurrent, 1e-9), max(self.voltage, 1e-9)
        diode = min(max(self.diode_voltage, voltage / 100), voltage)
        ohms = strings / cells
        return Cell(
            photocurrent / strings,
            photocurrent / strings / math.expm1(voltage / diode),
            diode / cells,
            max(self.resistance, -diode / photocurrent / 2) * ohms,
            ohms / max(self.leakage, 1e-4 * photocurrent / voltage),
            avalanche_fraction=0.0,
        )


def curve_of(circuit: Circuit | Curve) -> Curve:
    return circuit if isinstance(circuit, Curve) else trace(circuit, _BYPASS_V, _DETAIL)


def alike(cell: Cell, cells: float = 1.0, strings: float = 1.0) -> Circuit:
    """Equal strings of equal cells."""
    return [([([(cell, cells)], 1)], strings)] if strings else []


def misses(sweep: Sweep, curve: Curve) -> Array:
    """How far the sweep's heights lie above the curve's."""
    volts, amperes = curve.voltage / sweep.voc, curve.current / sweep.isc
    place = volts - amperes
    # Beyond its ends the curve runs on level, and straight down.
    beyond = np.maximum(place[0] - sweep.place, 0) + np.maximum(sweep.place - place[-1], 0)
    return sweep.height - np.interp(sweep.place, place, volts + amperes) + beyond


class Fit(NamedTuple):
    cost: float
    unknowns: Array
    jacobian: Array


def least_squares(
    residuals: Callable[[Array], Array], start: Array, to_beat: float = math.inf
) -> Fit:
    """Levenberg-Marquardt for unknowns of order 1. It gives up once `to_beat` is out of reach.

    scipy's stops on relative changes; one on the chi-square itself saves most of the work.
    """
    unknowns, now, damping = start, residuals(start), 0.01
    cost, identity, jacobian = float(now @ now), np.eye(len(start)), np.empty(0)
    for _ in range(_MOST_STEPS):
        jacobian = np.array([residuals(unknowns + 1e-3 * row) - now for row in identity]).T / 1e-3
        curvature, gradient, gain = jacobian.T @ jacobian, jacobian.T @ now, 0.0
        while damping < 1e7:
            step = np.linalg.solve(curvature + damping * identity, gradient)
            if (trial := residuals(unknowns - step)) @ trial < cost:
                gain = cost - float(trial @ trial)
                unknowns, now, cost, damping = unknowns - step, trial, cost - gain, damping / 10
                break
            damping = max(10 * damping, 0.3)
        if gain < _SETTLED + 0.01 * cost or cost - 4 * gain > to_beat:
            break
    return Fit(cost, unknowns, jacobian)
