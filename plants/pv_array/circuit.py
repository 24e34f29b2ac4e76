"""Cells in series under bypass diodes, and strings in parallel behind blocking diodes.

Each level lists its distinct parts with how many there are, so that equal cells are solved once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel
from .cell import Cell, current_and_slopes, junction_voltages

Group = Sequence[tuple[Cell, float]]
"""The cells that share a bypass diode."""
String = Sequence[tuple[Group, float]]
Circuit = Sequence[tuple[String, float]]


class Curve(NamedTuple):
    """From short circuit to open circuit."""

    voltage: Array
    current: Array

    @property
    def isc(self) -> float:
        return float(self.current[0])

    @property
    def voc(self) -> float:
        return float(self.voltage[-1])

    @property
    def pmax(self) -> float:
        return float((self.voltage * self.current).max())

    def at(self, progress: Array) -> "Curve":
        """The points at these shares of the way, which count voltage and current alike."""
        own = (self.voltage / self.voc + 1 - self.current / self.isc) / 2
        return Curve(np.interp(progress, own, self.voltage), np.interp(progress, own, self.current))


def trace(circuit: Circuit, bypass_voltage: float, detail: int = 176) -> Curve:
    """The circuit's I-V curve, with about `detail` points for each distinct cell."""
    strings = [_string_curve(string, count, bypass_voltage, detail) for string, count in circuit]
    if len(strings) == 1:
        return strings[0]
    voltage = np.sort(np.concatenate([[0.0], *(string.voltage[1:] for string in strings)]))
    return Curve(voltage, np.add.reduce([np.interp(voltage, *string) for string in strings]))


def _string_curve(string: String, count: float, bypass_voltage: float, detail: int) -> Curve:
    distinct = list({cell: None for group, _ in string for cell, _ in group})
    counts = np.zeros((len(string), len(distinct) + 1))
    for row, (group, groups) in enumerate(string):
        counts[row, -1] = groups
        for cell, alike in group:
            counts[row, distinct.index(cell)] += alike
    cells = np.array([[*cell] for cell in distinct], float)
    points = _telling_points(cells, detail)
    falling = points[:, 0].argsort(kind="stable")[::-1]
    volts, amperes = _in_series(cells, counts, bypass_voltage, points.take(falling, axis=0))
    return Curve(volts, count * amperes)


@kernel
def _telling_points(cells: Array, detail: int) -> Array:
    """Currents that follow each cell's knee and, for the weaker ones, its reverse bias.

    A row holds the current, the cell that it was chosen for, and that cell's junction voltage.
    """
    points, found, most = np.empty((2 * detail * len(cells) + 2, 3)), 2, 0.0
    for cell in cells:
        most = max(most, cell[0])
    points[0], points[1] = (0.0, -1.0, 0.0), (most, -1.0, 0.0)
    for kind, cell in enumerate(cells):
        top = cell[2] * math.log1p(cell[0] / cell[1])
        for step in range(-detail // 2 if cell[0] < most else 1, detail):
            share = step / detail
            junction = top * share * (2 - share) if step > 0 else -1.96 * share * cell[6]
            current = current_and_slopes(cell, junction)[0]
            points[found] = current, float(kind), junction
            found += 0 < current < most
    return points[:found]


@kernel
def _in_series(
    cells: Array, counts: Array, bypass_voltage: float, points: Array
) -> tuple[Array, Array]:
    """A row of `counts` says how many of each cell a group has, and then how many such groups."""
    amperes, cell_volts = points[:, 0].copy(), np.empty((len(cells), len(points)))
    for kind, cell in enumerate(cells):
        junctions, others = points[:, 2].copy(), np.flatnonzero(points[:, 1] != kind)
        junctions[others] = junction_voltages(cell, amperes[others], 0.0)
        cell_volts[kind] = junctions - cell[3] * amperes
    volts, first = np.zeros(len(amperes)), 0
    for point in range(len(amperes)):
        for row in range(len(counts)):
            group = 0.0
            for kind in range(len(cells)):
                group += counts[row, kind] * cell_volts[kind, point]
            volts[point] += counts[row, -1] * max(group, -bypass_voltage)
        first = point if volts[point] <= 0 else first
    if first + 1 < len(volts):  # move the last point in reverse bias to short circuit
        share = min(volts[first], 0.0) / (volts[first] - volts[first + 1])
        amperes[first] += share * (amperes[first + 1] - amperes[first])
    volts[first] = 0.0
    return volts[first:], amperes[first:]
