"""Each explanation of a curve: what it does to the healthy array, and how far it may go."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ...plants.pv_array.cell import Cell
from ...plants.pv_array.circuit import Circuit, Curve
from .iv_model import Diode, alike

HEALTHY = "healthy"
_HEAVY_FROM = 0.375
_SHADE = (0.1, 0.92)
_NO_CURRENT = 0.96
"""A module that looks this dark may as well be shorted."""

Weather = Callable[[float, float], Diode]
"""The healthy array in a share of today's light, and some kelvin above today's temperature."""


class Hypothesis(NamedTuple):
    fault: str
    build: Callable[..., Circuit | Curve]
    """From a `Weather` and the parameters."""
    ranges: Sequence[tuple[float, float]] = ()
    """Of each parameter. The first is the severity."""
    handicap: float = 0.0
    """Added to its chi-square, since more freedom fits noise better."""
    size: Callable[[Diode, float], float | None] = lambda _, severity: severity
    """The severity in the terms of the rig's fault, given the healthy array."""
    beyond: tuple[float, str] = (math.inf, "")
    """A severity from which it goes by another name, and that name."""

    def name(self, severity: float) -> str:
        return self.beyond[1] if severity >= self.beyond[0] else self.fault


NO_FAULT = Hypothesis(HEALTHY, lambda weather: alike(weather(1, 0).cell()))


def faults(
    cells: float, strings: int | None, knows_light: bool, knows_heat: bool
) -> Iterator[Hypothesis]:
    """Those that can be told from the weather. Without `strings`, one and two are tried."""
    yield Hypothesis("F06", _series, [(0.03, 1.5)], 9, _series_factor)
    yield Hypothesis("F07", _shunt, [(0.05, 2.0)], 9, _shunt_factor)
    if knows_heat:
        # Heat contradicts the stated temperature, so a short that fits nearly as well comes first.
        yield Hypothesis("F05", lambda weather, rise: alike(weather(1, rise).cell()), [(8, 60)], 11)
    if knows_light:
        yield Hypothesis("F03", _total_shade, [_SHADE], 7, beyond=(_HEAVY_FROM, "F01"))
    for count in (strings,) if strings else (1, 2):
        if knows_light and count > 1:
            yield Hypothesis(
                "F04", partial(_string_shade, count), [_SHADE], 6.5, beyond=(_HEAVY_FROM, "F02")
            )
            for lost in range(1, count):
                build = partial(_open_strings, 1 - lost / count)
                yield Hypothesis("F08", build, (), 4, lambda *_, lost=lost: lost)
        if cells > 45:
            ranges = [(0.08, 1.0), (25 / cells, 1 - min(20 / cells, 0.15))]
            build = partial(_module_shade, cells, count)
            yield Hypothesis(
                "module_shade", build, ranges, 13, beyond=(_NO_CURRENT, "module_shade|module_short")
            )
        ranges = [(0.05, 1.0), (min(6, cells / 3), min(40, cells)), (-4, 2)]
        yield Hypothesis("cell_shade", partial(_cell_shade, cells, count), ranges, 14)


def _series(weather: Weather, added: float) -> Circuit:
    diode = weather(1, 0)
    return alike(diode._replace(resistance=diode.resistance + added * _ohms(diode)).cell())


def _series_factor(diode: Diode, added: float) -> float:
    return 1 + added / max(diode.resistance / _ohms(diode), 1e-3)


def _shunt(weather: Weather, added: float) -> Circuit:
    diode = weather(1, 0)
    return alike(diode._replace(leakage=diode.leakage + added / _ohms(diode)).cell())


def _shunt_factor(diode: Diode, added: float) -> float:
    return 1 + added / max(diode.leakage * _ohms(diode), 1e-3)


def _ohms(diode: Diode) -> float:
    return max(diode.voltage, 1e-9) / max(diode.photocurrent, 1e-9)


def _total_shade(weather: Weather, shade: float) -> Circuit:
    return alike(weather(1 - shade, 0).cell())


def _string_shade(strings: int, weather: Weather, shade: float) -> Circuit:
    lit, shaded = (weather(light, 0).cell(1, strings) for light in (1, 1 - shade))
    return [*alike(shaded), *alike(lit, 1, strings - 1)]


def _open_strings(share_left: float, weather: Weather) -> Circuit:
    return alike(weather(1, 0).cell(), 1, share_left)


def _module_shade(
    cells: float, strings: int, weather: Weather, shade: float, share: float
) -> Circuit:
    lit = weather(1, 0).cell(cells, strings)
    string = [([(_dimmed(lit, shade), share * cells)], 1), ([(lit, (1 - share) * cells)], 1)]
    return [(string, 1), *alike(lit, cells, strings - 1)]


def _cell_shade(
    cells: float, strings: int, weather: Weather, shade: float, group: float, log_leak: float
) -> Circuit:
    """Cells differ widely in reverse bias, so its leakage and where it is bypassed are fitted."""
    lit = weather(1, 0).cell(cells, strings)
    shunt = 12 / lit.photocurrent * math.exp(-log_leak)
    shaded = _dimmed(lit, shade)._replace(shunt_resistance=shunt, breakdown_voltage=-30.0)
    string = [([(shaded, 1), (lit, group - 1)], 1), ([(lit, cells - group)], 1)]
    return [(string, 1), *alike(lit, cells, strings - 1)]


def _dimmed(cell: Cell, shade: float) -> Cell:
    return cell._replace(photocurrent=cell.photocurrent * (1 - shade))
