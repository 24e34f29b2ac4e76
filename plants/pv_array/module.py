"""PV modules: the two published ones, and any other from its datasheet."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...signals.errors import unknown
from ...signals.settings import Amperes, Ratio, Settings, Volts, field_error, quantity
from .cell import Cell

STC_IRRADIANCE, STC_TEMPERATURE = 1000.0, 25.0
ZERO_CELSIUS = 273.15
_STC_KELVIN = ZERO_CELSIUS + STC_TEMPERATURE
_STC_THERMAL_VOLTAGE = 8.617333262e-5 * _STC_KELVIN
TYPICAL_ISC_PER_KELVIN, TYPICAL_VOC_PER_KELVIN = 0.0005, -0.0032

_LEAST_LEAK, _OFF_PEAK = 0.003, 0.9
"""Shares of the current: what the shunt takes at Voc, and dP/dV at the rated peak."""
Irradiance = Annotated[float, quantity("W/m2"), Field(ge=0, le=2000)]
Celsius = Annotated[float, quantity("degC"), Field(ge=-50, le=120)]


@dataclass(frozen=True)
class Module:
    cell: Cell
    """At standard test conditions."""
    cells: int
    bypass_diodes: int
    bypass_voltage: float = 0.6
    isc_per_kelvin: float = TYPICAL_ISC_PER_KELVIN
    """As a share of the short-circuit current."""
    band_gap: float = 1.12
    """In volts. It sets how fast the open-circuit voltage falls with temperature."""
    half_cut: bool = False

    def cell_at(self, irradiance: float, temperature: float) -> Cell:
        """At W/m2 and degrees Celsius, by the laws in Lahiouel et al. (2023)."""
        cell, warmth = self.cell, (ZERO_CELSIUS + temperature) / _STC_KELVIN
        gain = 1 + self.isc_per_kelvin * (temperature - STC_TEMPERATURE)
        leakage = warmth**3 * math.exp(self.band_gap / cell.diode_voltage * (1 - 1 / warmth))
        light = cell.photocurrent * gain * irradiance / STC_IRRADIANCE
        return Cell(
            light, cell.saturation_current * leakage, cell.diode_voltage * warmth, *cell[3:]
        )


def _lahiouel() -> Module:
    cells, isc, voc, diode = 54, 8.21, 32.9, 1.3 * _STC_THERMAL_VOLTAGE
    cell = Cell(isc, isc / math.expm1(voc / cells / diode), diode, 0.221 / cells, 415 / cells)
    return Module(cell, cells, 1, 0.7, 0.0032 / isc, band_gap=1.1)


PRESETS = {
    "lahiouel": _lahiouel(),
    "telidjane": Module(Cell(5.1, 2.3e-8, 1.22 * _STC_THERMAL_VOLTAGE, 0.015, 9.0), 72, 4),
}


class Datasheet(Settings):
    """A module's ratings at 1000 W/m2 and 25 degC."""

    isc: Amperes = Field(ge=1e-3, le=100)
    voc: Volts = Field(gt=0)
    imp: Amperes = Field(gt=0)
    vmp: Volts = Field(gt=0)
    cells: int = Field(ge=1, le=500)
    """In series: half the number of cells in a half-cut module."""
    bypass_diodes: int = Field(default=3, ge=1, le=500)
    half_cut: bool = False
    """Each group under a bypass diode is two strings of half-cells in parallel."""
    isc_per_kelvin: Ratio = Field(default=TYPICAL_ISC_PER_KELVIN, ge=-0.002, le=0.003)
    """The temperature coefficient as a share of `isc`, such as `0.05 %`."""
    voc_per_kelvin: Ratio = Field(default=TYPICAL_VOC_PER_KELVIN, ge=-0.006, le=-0.001)
    """The temperature coefficient as a share of `voc`, such as `-0.32 %`."""

    @model_validator(mode="after")
    def _describes_a_module(self) -> Self:
        for peak, end in (("imp", "isc"), ("vmp", "voc")):
            if not 0.5 < getattr(self, peak) / getattr(self, end) < 1:
                raise field_error(peak, f"must lie between half of `{end}` and `{end}`")
        if not 0.4 <= (volts := self.voc / self.cells) <= 3:
            raise field_error("cells", f"this makes {volts:.2g} V a cell; count those in series")
        if self.bypass_diodes > self.cells:
            raise field_error("bypass_diodes", "there are more of them than cells")
        self.module()
        return self

    def module(self) -> Module:
        """The module whose curve passes through the rated points and peaks at the middle one."""
        voc = self.voc / self.cells
        # Four ratings cannot fix five parameters, so take the usual ideality or the nearest below.
        # Where none will do, the peak may lie a little off the rated point.
        tries = [(per_mille, True) for per_mille in range(46, 15, -1)]
        tries += [(per_mille, False) for per_mille in (40, 34, 28)]
        fits = (self._cell(voc * per_mille / 1000, peaks) for per_mille, peaks in tries)
        if (cell := next(filter(None, fits), None)) is None:
            raise ValueError("no one-diode curve peaks at this `vmp` and `imp`; check the ratings")
        band_gap = voc - 3 * cell.diode_voltage
        band_gap += _STC_KELVIN * (
            cell.diode_voltage * self.isc_per_kelvin - voc * self.voc_per_kelvin
        )
        return Module(
            cell, self.cells, self.bypass_diodes, 0.6, self.isc_per_kelvin, band_gap, self.half_cut
        )

    def _cell(self, diode: float, peaks: bool) -> Cell | None:
        from scipy.optimize import brentq

        volts = np.array([0, self.vmp, self.voc]) / self.cells
        amperes = np.array([self.isc, self.imp, 0])

        def through_the_points(series: float) -> list[float]:
            junction = volts + series * amperes
            terms = np.column_stack([np.ones(3), -np.expm1(junction / diode), -junction])
            return np.linalg.solve(terms, amperes).tolist()

        def slope_error(series: float) -> float:
            _, saturation, leak = through_the_points(series)
            leak += saturation / diode * math.exp((volts[1] + series * self.imp) / diode)
            return leak * (volts[1] - series * self.imp) - self.imp

        def leak_error(series: float) -> float:
            return through_the_points(series)[2] - _LEAST_LEAK * self.isc / volts[2]

        most, error = 0.99 * (volts[2] - volts[1]) / self.imp, slope_error if peaks else leak_error
        if error(0) * error(most) >= 0:
            return None
        series: Any = brentq(error, 0, most)
        photocurrent, saturation, leak = through_the_points(series)
        if saturation <= 0 or leak <= 0 or abs(slope_error(series)) > _OFF_PEAK * self.imp:
            return None
        return Cell(photocurrent, saturation, diode, series, 1 / leak)


def _preset_or_datasheet(value: Any) -> str | Datasheet:
    if isinstance(value, dict | Datasheet):
        return Datasheet.model_validate(value)
    if str(value).lower() not in PRESETS:
        raise ValueError(f"{unknown('module', value, PRESETS)} (or give its datasheet values)")
    return str(value).lower()


ModuleChoice = Annotated[str | Datasheet, BeforeValidator(_preset_or_datasheet)]


def module_of(choice: str | Datasheet) -> Module:
    return PRESETS[choice] if isinstance(choice, str) else choice.module()
