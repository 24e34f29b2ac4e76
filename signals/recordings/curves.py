"""Recognises an I-V curve, by its columns' names or by its shape, and gives its key figures."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..capture import Array
from .labels import is_current_density, quantity_of
from .recording import CURVE_ROLES
from .table import Column, Table

_FEWEST_UNNAMED = 10
"""Points. Fewer could take a curve's shape by chance."""
_MOST_PAIRS = 16


@dataclass(frozen=True)
class Figures:
    """As positive numbers. One is None if the sweep stops too far short of it."""

    isc: float | None
    voc: float | None
    pmax: float
    vmp: float
    imp: float

    @property
    def fill_factor(self) -> float | None:
        return self.pmax / (self.isc * self.voc) if self.isc and self.voc else None


def curve_roles(table: Table, expected: bool) -> dict[str, Column]:
    """The voltage and current, if the table is an I-V curve."""
    volts, amperes, others = ([c for c in table.columns if _kind(c) == k] for k in ("V", "A", ""))
    if expected and volts and amperes:
        pair = volts + amperes
        return dict(zip(CURVE_ROLES, pair, strict=True)) if len(pair) == 2 else {}
    if len(volts) == len(amperes) == 1 and _falls(volts[0].values, amperes[0].values):
        return dict(zip(CURVE_ROLES, volts + amperes, strict=True))
    if not (volts and amperes) and len(others) > 2 and not _ends_in_power(others):
        return {}
    pairs = [(v, i) for v, i in product(volts or others[:2], amperes or others[:2]) if v is not i]
    fitting = [(v, i) for v, i in pairs[:_MOST_PAIRS] if _has_a_knee(v.values, i.values)]
    if not fitting:
        return {}
    voltage, current = fitting[0]
    if (current, voltage) in fitting and _is_turned(voltage.values, current.values):
        voltage, current = current, voltage
    if len(volts) != 1 or len(amperes) != 1:
        v, i = (repr(c.name or f"ch{table.columns.index(c) + 1}") for c in (voltage, current))
        table.notes.append(
            f"by its shape this is an I-V curve, with {v} as the voltage and {i} as the current; "
            f"--time or --rate reads it as a waveform"
        )
    return dict(zip(CURVE_ROLES, (voltage, current), strict=True))


def figures(volts: Array, amperes: Array) -> Figures:
    """The points may be in any order, of either sign, and run past both ends of the curve."""
    return _figures(*_upright(volts, amperes))


def _kind(column: Column) -> str:
    return "A" if is_current_density(column.unit) else quantity_of(column.name, column.unit)


def _upright(volts: Array, amperes: Array) -> tuple[Array, Array]:
    """In order of voltage, and turned so that the current is positive at 0 V and then falls."""
    whole = np.isfinite(volts) & np.isfinite(amperes)
    volts, amperes = volts[whole], amperes[whole]
    nearest = np.argsort(np.abs(volts))[: max(3, len(volts) // 50)]
    amperes = amperes * np.copysign(1, np.median(amperes[nearest]))
    lowest = np.argsort(amperes)[: max(1, len(volts) // 50)]
    volts = volts * np.copysign(1, np.median(volts[lowest]))
    order = np.lexsort((-amperes, volts))
    return volts[order], amperes[order]


def _figures(volts: Array, amperes: Array) -> Figures:
    best = int(np.argmax(np.where(volts > 0, volts * amperes, 0)))
    vmp, imp = float(volts[best]), float(amperes[best])
    isc = _intercept(volts[: best + 1], amperes[: best + 1], vmp)
    past = np.flatnonzero(amperes[best:] <= 0)
    end = best + int(past[0]) + 1 if len(past) else len(volts)
    voc = _intercept(amperes[best:end], volts[best:end], imp)
    return Figures(isc, voc, vmp * imp, vmp, imp)


def _intercept(x: Array, y: Array, scale: float) -> float | None:
    """`y` where `x` is zero, on a line through the points nearest to that."""
    distances = np.abs(x)
    if not len(x) or not distances.min() <= 0.3 * scale:
        return None
    reach = max(0.02 * scale, 2 * distances.min(), np.sort(distances)[:2][-1])
    x, y = x[distances <= reach], y[distances <= reach]
    spread = np.var(x)
    slope = np.mean((x - x.mean()) * (y - y.mean())) / spread if spread else 0.0
    return float(y.mean() - slope * x.mean())


def _falls(volts: Array, amperes: Array) -> bool:
    """Unlike a waveform, a sweep covers voltages of one sign, and loses current towards the top."""
    finite = np.isfinite(volts) & np.isfinite(amperes)
    if np.count_nonzero(finite) < 3:
        return False
    volts, amperes = volts[finite], amperes[finite]
    volts = volts * np.sign(volts[np.argmax(np.abs(volts))])
    top, bottom = volts.max(), volts.min()
    short_circuit = np.median(amperes[volts <= bottom + 0.2 * (top - bottom)])
    falls = amperes[np.argmax(volts)] * short_circuit < 0.8 * short_circuit**2
    return bool(-0.5 * top < bottom < 0.7 * top and falls)


def _has_a_knee(volts: Array, amperes: Array) -> bool:
    """One falling line from short to open circuit that bulges outwards, and ends steeply."""
    if np.count_nonzero(np.isfinite(volts) & np.isfinite(amperes)) < _FEWEST_UNNAMED:
        return False
    volts, amperes = _upright(volts, amperes)
    found = _figures(volts, amperes)
    if not (found.isc and found.voc and 0.27 < (found.fill_factor or 0) < 0.93):
        return False
    # Turned by 45 degrees, a curve is a gentle function, whatever steps and noise it has.
    v, i = volts / found.voc, amperes / found.isc
    inside = (v >= 0) & (i >= 0)
    place, height = (v - i)[inside], (v + i)[inside]
    order = np.argsort(place)
    steps = np.diff(place[order])
    if len(steps) < _FEWEST_UNNAMED / 2 or steps.max() > 0.7:
        return False
    rough = np.abs(np.diff(height[order])) > steps + 0.05
    rises = i - np.minimum.accumulate(i) > 0.15
    levels_off = v[-1] > 1.1 and i[-1] > 1 - v[-1]  # as a waveform does once it is switched off
    levels_off |= np.abs(i[np.abs(v) < 0.01] - 1).max(initial=0) > 0.1  # the same, turned round
    return bool(rough.mean() < 0.03 and rises[i > 0.5].mean() < 0.03 and not levels_off)


def _is_turned(first: Array, second: Array) -> bool:
    """The voltage is the one that is stepped, or else the one that gives more way at the knee."""
    stepped = [np.ptp(s := np.diff(each)) < 0.1 * abs(s.mean()) for each in (first, second)]
    if stepped[0] != stepped[1]:
        return bool(stepped[1])
    found = figures(first, second)
    assert found.isc and found.voc
    return found.isc > found.voc and found.vmp / found.voc > found.imp / found.isc


def _ends_in_power(columns: list[Column]) -> bool:
    first, second, third = (np.abs(column.values) for column in columns[:3])
    return bool(np.allclose(first * second, third, 0, 0.01 * np.fmax.reduce(third), True))
