"""SunSpec models 707 to 710, which show a unit's trip stages. They are read-only here."""

from ...drivers.framing.sunspec import TRIP_MODELS
from .sunspec_models import NO_UNSIGNED, Model
from .unit import Unit

_POINTS = 4
_SCALE = -2


class Trips(Model):
    """One set of curves, in which only the must-trip curve has points: one for each stage."""

    def __init__(self, unit: Unit, kind: str) -> None:
        self._unit, self._kind = unit, kind
        self._point_size = 3 if kind.endswith("voltage") else 4
        self.size = 10 + 3 * (1 + _POINTS * self._point_size)

    def read(self, first: int, last: int) -> list[int]:
        stages = self._unit.trips.get(self._kind, ())[:_POINTS]
        head = [TRIP_MODELS[self._kind], self.size - 2, int(bool(stages)), 0, 1, _POINTS, 1]
        registers = [*head, _SCALE & 0xFFFF, _SCALE & 0xFFFF, 1]
        for curve in (stages, (), ()):
            registers.append(len(curve))
            for level, time_s in curve:
                registers += _long(level) if self._point_size == 4 else _long(100 * level)[1:]
                registers += _long(time_s)
            registers += [NO_UNSIGNED] * self._point_size * (_POINTS - len(curve))
        return registers[first:last]


def _long(value: float) -> tuple[int, ...]:
    return divmod(round(value / 10**_SCALE), 0x10000)
