"""An array of equal modules, with its own irradiance and temperature at every cell."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...signals.capture import Array
from .circuit import Circuit, Curve, trace
from .module import STC_IRRADIANCE, STC_TEMPERATURE, Module


@dataclass(frozen=True, eq=False)
class Field:
    """`irradiance` (W/m2) and `temperature` (degC) are indexed by string, module and cell."""

    module: Module
    irradiance: Array
    temperature: Array
    shorted_groups: int = 0
    """How many of the first string's groups of cells, each under one bypass diode, are shorted."""

    @classmethod
    def uniform(
        cls,
        module: Module,
        modules: int = 1,
        strings: int = 1,
        irradiance: float = STC_IRRADIANCE,
        temperature: float = STC_TEMPERATURE,
    ) -> "Field":
        ones = np.ones((strings, modules, module.cells))
        return cls(module, irradiance * ones, temperature * ones)

    def shaded(
        self,
        shade: float,
        strings: int | None = None,
        modules: int | None = None,
        cells: int | None = None,
    ) -> "Field":
        """With that share of the light taken from the first so many; all where None."""
        if cells is not None and self.module.half_cut:
            shade /= 2  # roughly: the twin of each shaded half-cell still carries its half
        irradiance = self.irradiance.copy()
        irradiance[:strings, :modules, :cells] *= 1 - shade
        return replace(self, irradiance=irradiance)

    def mismatched(self, spread: float) -> "Field":
        """With the modules' currents spread evenly about their rating, by this much RMS."""
        modules = self.irradiance.shape[1]
        steps = np.arange(modules) - (modules - 1) / 2
        gains = 1 + spread * steps / (steps.std() or 1.0)
        return replace(self, irradiance=self.irradiance * gains[:, None])

    def shorted(self, modules: int = 0, diodes: int = 0) -> "Field":
        groups = modules * self.module.bypass_diodes + diodes
        return replace(self, shorted_groups=self.shorted_groups + groups)

    def heated(self, kelvin: float) -> "Field":
        return replace(self, temperature=self.temperature + kelvin)

    def with_resistances(self, series_factor: float = 1.0, shunt_factor: float = 1.0) -> "Field":
        cell = self.module.cell
        cell = cell._replace(
            series_resistance=cell.series_resistance * series_factor,
            shunt_resistance=cell.shunt_resistance * shunt_factor,
        )
        return replace(self, module=replace(self.module, cell=cell))

    def without_strings(self, count: int) -> "Field":
        """With the last `count` strings disconnected."""
        return replace(
            self, irradiance=self.irradiance[:-count], temperature=self.temperature[:-count]
        )

    def circuit(self) -> Circuit:
        module, diodes = self.module, self.module.bypass_diodes
        spans = [
            slice(*pair) for pair in pairwise(module.cells * k // diodes for k in range(diodes + 1))
        ]
        weather = (self.irradiance + 1j * self.temperature).tolist()  # one hashable number a cell
        groups = [[_tally(row[span]) for row in string for span in spans] for string in weather]
        groups[0] = groups[0][: max(len(groups[0]) - self.shorted_groups, 0)]
        strings = _tally([_tally(string) for string in groups if string])
        kinds = {at for string, _ in strings for group, _ in string for at, _ in group}
        cells = {at: module.cell_at(at.real, at.imag) for at in kinds}
        return [
            ([([(cells[at], n) for at, n in group], m) for group, m in string], count)
            for string, count in strings
        ]

    def curve(self) -> Curve:
        if not (circuit := self.circuit()):
            return Curve(np.zeros(2), np.zeros(2))
        return trace(circuit, self.module.bypass_voltage)


def _tally(parts: list[Any]) -> tuple[tuple[Any, int], ...]:
    """Each distinct part, and how many there are of it."""
    if parts and parts.count(parts[0]) == len(parts):  # as is usual, and quicker than hashing each
        return ((parts[0], len(parts)),)
    return tuple([(part, parts.count(part)) for part in dict.fromkeys(parts)])
