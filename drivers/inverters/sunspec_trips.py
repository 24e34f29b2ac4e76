"""The trip stages in SunSpec models 707 to 710."""

from collections.abc import Sequence

from .inverter import TripSetting
from .sunspec_models import Point, decode

_ENABLED, _POINT_COUNT, _LEVEL_SCALE, _TIME_SCALE, _ACTIVE, _FIRST_POINT = 2, 5, 7, 8, 10, 11


def trip_stages(kind: str, registers: Sequence[int]) -> list[TripSetting]:
    """The must-trip curve in force, whether it has one point for each stage or traces corners."""
    if len(registers) <= _ACTIVE or registers[_ENABLED] == 0:
        return []
    size = 1 if kind.endswith("voltage") else 2
    points = set[tuple[float, float]]()
    for n in range(min(registers[_ACTIVE], registers[_POINT_COUNT], len(registers))):
        at = _FIRST_POINT + n * (size + 2)
        layout = {
            "level": Point(at, _LEVEL_SCALE, size=size),
            "time": Point(at + size, _TIME_SCALE, size=2),
        }
        if len(found := decode(layout, registers)) == 2:
            points.add((found["level"], found["time"]))
    # SunSpec gives voltages in per cent, but some units scale them to per unit.
    divisor = 100 if size == 1 and any(level > 2 for level, _ in points) else 1
    stages: list[TripSetting] = []
    outwards = -1 if kind.startswith("under") else 1
    for level, time_s in sorted(points, key=lambda point: (outwards * point[0], point[1])):
        if not stages or time_s < stages[-1].time_s:
            stages.append(TripSetting(kind, level / divisor, time_s))
    return stages
