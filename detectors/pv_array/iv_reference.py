"""What a healthy array is like, how surely that is known, and how light and heat change it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...plants.pv_array.array import Field
from ...plants.pv_array.module import (
    STC_IRRADIANCE,
    STC_TEMPERATURE,
    TYPICAL_ISC_PER_KELVIN,
    TYPICAL_VOC_PER_KELVIN,
    ZERO_CELSIUS,
    Module,
)
from ...signals import Capture
from ...signals.capture import Array
from .iv_curve import Sweep, read_sweep
from .iv_model import Diode, alike, curve_of, least_squares, misses

_USUAL = Diode(1.0, 1.0, 0.05, 0.06, 0.02)
_USUAL_SPREAD = Diode(0.2, 0.2, 0.015, 0.1, 0.1)
"""Both in units of the curve's own Isc and Voc."""
_FIT_FLOOR = 0.004
_DATASHEET_ERROR, _MISMATCH = 0.01, 0.035
_USUAL_TEMPERATURE = 40.0
_VOLTS_PER_CELL = 0.62
"""At standard conditions."""


class Conditions(NamedTuple):
    """In W/m2 and degC; None where unknown."""

    irradiance: float | None
    temperature: float | None


@dataclass(frozen=True, eq=False)
class Reference:
    sweep: Sweep
    conditions: Conditions
    diode: Diode
    covariance: Array
    quirks: Array
    """At each place of the sweep, what one diode cannot follow and noise does not explain."""
    cells: float
    """In each string."""
    isc_per_kelvin: float = TYPICAL_ISC_PER_KELVIN
    voc_per_kelvin: float = TYPICAL_VOC_PER_KELVIN
    voc_per_kelvin_error: float = 0.15
    """As a share of itself."""
    mismatch: float = 0.0
    """How far unequal modules may tilt and step the flat part of the curve, as a share of Isc."""

    @classmethod
    def measured(cls, sweep: Sweep, conditions: Conditions) -> "Reference":
        ohms = sweep.voc / sweep.isc
        units = np.array([sweep.isc, sweep.voc, sweep.voc, ohms, 1 / ohms])
        usual, spread = units * _USUAL, units * _USUAL_SPREAD
        error = np.sqrt(sweep.variance + _FIT_FLOOR**2)

        def missed(unknowns: Array) -> Array:
            return misses(sweep, curve_of(alike(Diode(*(usual + spread * unknowns)).cell())))

        fit = least_squares(lambda x: np.concatenate([missed(x) / error, x]), np.zeros(len(units)))
        covariance = np.linalg.inv(fit.jacobian.T @ fit.jacobian) * np.outer(spread, spread)
        left = missed(fit.unknowns)
        real = max(0.0, 1 - 2 / np.mean(left**2 / (sweep.variance + 1e-12) + 1e-12))
        diode = Diode(*(usual + spread * fit.unknowns).tolist())
        warming = (
            0.0 if conditions.temperature is None else conditions.temperature - STC_TEMPERATURE
        )
        cells = max(sweep.voc / (_VOLTS_PER_CELL * (1 + TYPICAL_VOC_PER_KELVIN * warming)), 2.0)
        return cls(sweep, conditions, diode, covariance, real * left, cells)

    @classmethod
    def rated(cls, module: Module, modules: int, strings: int) -> "Reference":
        """From a datasheet, trusted like a somewhat noisy measurement of its own curve."""
        field = Field.uniform(module, modules, strings)
        curve = field.curve()
        volts, amperes = curve.at(np.linspace(0, 1, 200))
        sweep = read_sweep(Capture.of(1.0, v_pv=volts, i_pv=amperes))
        sweep = replace(sweep, variance=sweep.variance + _DATASHEET_ERROR**2)
        return replace(
            cls.measured(sweep, Conditions(STC_IRRADIANCE, STC_TEMPERATURE)),
            cells=module.cells * modules,
            isc_per_kelvin=module.isc_per_kelvin,
            voc_per_kelvin=(field.heated(20).curve().voc / curve.voc - 1) / 20,
            voc_per_kelvin_error=0.08,
            mismatch=_MISMATCH * (1 - 1 / modules) ** 3,
        )

    def translate(self, diode: Diode, light: float, warming: float) -> Diode:
        """`diode` in `light` times the reference's irradiance, and `warming` kelvin hotter."""
        before = self.conditions.temperature
        before = _USUAL_TEMPERATURE if before is None else before
        fall = self.voc_per_kelvin / (1 + self.voc_per_kelvin * (before - STC_TEMPERATURE))
        diode_voltage = diode.diode_voltage * (1 + warming / (ZERO_CELSIUS + before))
        return Diode(
            diode.photocurrent * light * (1 + self.isc_per_kelvin * warming),
            diode.voltage * (1 + fall * warming) + diode_voltage * math.log(light),
            diode_voltage,
            diode.resistance,
            diode.leakage * math.sqrt(light),  # between the usual models: fixed, or as the light
        )

    def scatter(self, light: float) -> Array:
        """Turns five unit errors into how far a healthy array may be from `diode`."""
        diode, change = self.diode, abs(math.log(light))
        ohms = diode.voltage / diode.photocurrent
        drift = Diode(
            diode.photocurrent * 0.7 * self.mismatch,
            diode.voltage * (0.002 + 0.004 * change),
            diode.diode_voltage * (0.02 + 0.05 * change + 2 * self.mismatch),
            abs(diode.resistance) * (0.08 + 0.1 * change) + (0.002 + self.mismatch / 4) * ohms,
            abs(diode.leakage) * (0.15 + 0.5 * change) + (0.005 + self.mismatch) / ohms,
        )
        return np.linalg.cholesky(self.covariance + np.diag(np.square(drift)))
