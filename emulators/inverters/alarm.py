"""An emulated converter's own alarm, which follows a fault or a grid event after a delay."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...drivers.framing.sunspec import EVENTS
from ...signals.capture import Array
from ..timeline import Timeline, moments

LOGIC_HIGH_V = 5.0
_LOW_GRID, _HIGH_GRID, _GRID_BAND_HZ = 0.88, 1.1, 0.5


def grid_events(voltage_pu: float, off_hertz: float) -> set[str]:
    beyond = {
        "under_voltage": voltage_pu < _LOW_GRID,
        "over_voltage": voltage_pu > _HIGH_GRID,
        "under_frequency": off_hertz < -_GRID_BAND_HZ,
        "over_frequency": off_hertz > _GRID_BAND_HZ,
    }
    return {name for name, found in beyond.items() if found}


class Alarm:
    """`causes` names the events due at a time, and changes only when one of `timelines` does."""

    def __init__(
        self, causes: Callable[[float], set[str]], timelines: Sequence[Timeline[Any]]
    ) -> None:
        self._causes, self._timelines = causes, timelines
        self.delay_s: float | None = None
        """With None it never goes off."""

    def bits(self, time: float) -> frozenset[int]:
        """The events whose cause has lasted for the delay."""
        if self.delay_s is None:
            return frozenset()
        lasting = map(self._causes, moments(self._timelines, time - self.delay_s, time))
        return frozenset(map(EVENTS.index, set[str].intersection(*lasting)))

    def trip_line(self, start: float, dt: float, count: int) -> Array:
        """A logic output that is high during an alarm."""
        volts, delay_s = np.zeros(count), self.delay_s or 0.0
        changes = moments(self._timelines, start - delay_s, start + count * dt)
        for time in sorted({*changes, *(time + delay_s for time in changes)}):
            first = max(math.ceil((time - start) / dt), 0)
            volts[first:] = LOGIC_HIGH_V * bool(self.bits(max(time, start) + 1e-9))
        return volts
