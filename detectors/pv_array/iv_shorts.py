"""Cells that give no voltage. A short takes whole modules, or whole groups under a bypass diode."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...plants.pv_array.circuit import Circuit, Curve
from .iv_hypotheses import Hypothesis, Weather
from .iv_model import alike

MODULE_SHORT, BYPASS_SHORT = "module_short", "bypass_short"
SHORTS = MODULE_SHORT, BYPASS_SHORT
_HANDICAP, _WITHOUT_TEMPERATURE, _EACH_MORE, _UNBLOCKED = 3.2, 12.0, 2.5, 2.5
_MOST_MODULES, _MOST_LOST = 4, 0.7
_GROUP_CELLS, _MODULE_CELLS, _EITHER_CELLS = (17.0, 29.0), (52.0, 400.0), (29.0, 52.0)
"""What a bypass diode usually spans, what one or more modules do, and what lies between."""
_POINTS = 60


class Layout(NamedTuple):
    """Of a string. `modules` is None where it is not known."""

    cells: float
    modules: int | None
    bypass_diodes: int


def shorts(layout: Layout, strings: int | None, knows_heat: bool) -> Iterator[Hypothesis]:
    """Each lies in one string, which others may feed if there are no blocking diodes."""
    # A fed string of unknown layout can lose just what heat would, so that needs more evidence.
    unblocked = _UNBLOCKED * (1 if layout.modules else 5)
    for count in (strings,) if strings else (1, 2):
        for fault, (least, most), rarity in _losses(layout):
            if least > _MOST_LOST:
                continue
            handicap = rarity + (_HANDICAP if knows_heat else _WITHOUT_TEMPERATURE)
            ranges = [(least, min(most, _MOST_LOST))] if least < most else []
            fixed = () if ranges else (least,)
            for build, extra in [(_blocked, 0.0), (_unblocked, unblocked)][:count]:
                yield Hypothesis(
                    fault,
                    partial(_with, build, count, fixed),
                    ranges,
                    handicap + extra,
                    partial(_size, fault, layout, least),
                )


def _losses(layout: Layout) -> Iterator[tuple[str, tuple[float, float], float]]:
    """Each name, the least and most of the string that it takes, and how rare it is."""
    modules, diodes = layout.modules, layout.bypass_diodes
    if modules is None:
        both = f"{BYPASS_SHORT}|{MODULE_SHORT}"
        spans = {BYPASS_SHORT: _GROUP_CELLS, MODULE_SHORT: _MODULE_CELLS, both: _EITHER_CELLS}
        for fault, (least, most) in spans.items():
            yield fault, (least / layout.cells, most / layout.cells), 1.0 + 2 * (fault == both)
        return
    for lost in range(1, min(modules - 1, _MOST_MODULES) + 1):
        yield MODULE_SHORT, (lost / modules, lost / modules), _EACH_MORE * (lost > 1)
    for lost in range(1, min(diodes, 3)):
        share = lost / (modules * diodes)
        yield BYPASS_SHORT, (share, share), 2 * _EACH_MORE * (lost > 1)


def _size(fault: str, layout: Layout, lost: float, *_: object) -> float | None:
    """How many modules or diodes, if the layout is known."""
    if layout.modules is None:
        return None
    return round(lost * layout.modules * (layout.bypass_diodes if fault == BYPASS_SHORT else 1))


def _with(
    build: Callable[[int, Weather, float], Circuit | Curve],
    strings: int,
    fixed: tuple[float, ...],
    weather: Weather,
    *fitted: float,
) -> Circuit | Curve:
    return build(strings, weather, *fixed, *fitted)


def _blocked(strings: int, weather: Weather, lost: float) -> Circuit:
    cell = weather(1, 0).cell(1, strings)
    return [*alike(cell, 1 - lost), *alike(cell, 1, strings - 1)]


def _unblocked(strings: int, weather: Weather, lost: float) -> Curve:
    diode = weather(1, 0)
    cell = diode.cell(1, strings)
    cell = cell._replace(series_resistance=max(cell.series_resistance, 1e-4))
    volts = 1.01 * diode.voltage * np.linspace(0, 1, _POINTS) ** 0.5
    amperes = cell.current(volts / (1 - lost)) + (strings - 1) * cell.current(volts)
    voc, flowing = np.interp(0, -amperes, volts), amperes > 0
    return Curve(np.append(volts[flowing], voc), np.append(amperes[flowing], 0.0))
