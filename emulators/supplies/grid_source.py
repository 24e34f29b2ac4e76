"""A single-phase AC source with a list sequencer, in no particular dialect."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from ..instrument import InstrumentState
from ..timeline import Now, Timeline

_STEPS_IN_A_RAMP = 40


@dataclass(frozen=True)
class Sine:
    """What the terminals give: sqrt(2) voltage sin(2 pi frequency t + phase), if `on`."""

    on: bool = False
    voltage: float = 0.0
    frequency: float = 60.0
    phase: float = 0.0

    def moved_to(self, time: float, voltage: float, frequency: float) -> "Sine":
        """Another level from `time` on, with no jump in angle."""
        phase = self.phase + 2 * math.pi * (self.frequency - frequency) * time
        return Sine(self.on, voltage, frequency, phase % (2 * math.pi))


class Point(NamedTuple):
    """RMS volts and hertz, held for `dwell_s`."""

    voltage: float
    frequency: float
    dwell_s: float


class Ramp(NamedTuple):
    """A point that is approached at so many volts and hertz a second, within its dwell."""

    voltage: float
    frequency: float
    dwell_s: float
    voltage_slew: float
    frequency_slew: float


def staircase(start: Sine, ramps: Iterable[Ramp]) -> Iterator[Point]:
    """Each ramp in steps. One that runs out of time hands on the level that it has reached."""
    volts, hertz = start.voltage, start.frequency
    for ramp in ramps:
        moves = (
            (volts, ramp.voltage, ramp.voltage_slew),
            (hertz, ramp.frequency, ramp.frequency_slew),
        )
        edges = {0.0, ramp.dwell_s}
        for old, new, slew in moves:
            if took_s := min(abs(new - old) / slew, ramp.dwell_s):
                edges |= {took_s * (n / _STEPS_IN_A_RAMP) for n in range(1, _STEPS_IN_A_RAMP + 1)}
        for since, until in pairwise(sorted(edges)):
            volts, hertz = (_towards(*move, until) for move in moves)
            yield Point(volts, hertz, until - since)


def _towards(old: float, new: float, slew: float, time: float) -> float:
    return min(max(new, old - slew * time), old + slew * time)


class Grid(InstrumentState):
    """`load` gives the RMS amperes at the terminals and the watts delivered just now.

    A dialect for a smaller instrument may lower `rated_voltage` and `rated_current`.
    """

    def __init__(
        self,
        now: Now,
        rated_voltage: float,
        rated_current: float,
        load: Callable[[], tuple[float, float]],
    ) -> None:
        super().__init__(now)
        self.rated_voltage, self.rated_current, self.load = rated_voltage, rated_current, load
        self.history = Timeline(Sine())
        self.reset()

    def reset(self) -> None:
        self.current_limit = self.rated_current
        self.fixed = Sine()
        """The level that it gives whenever no list is playing."""
        self.change()

    @property
    def output(self) -> Sine:
        return self.history.at(self.now())

    @property
    def playing(self) -> bool:
        return self.now() < self._list_ends

    def is_overloaded(self) -> bool:
        """Whether it exceeds a lowered current limit. Finding out takes a run of the plant."""
        return self.output.on and self.rated_current > self.current_limit < self.load()[0]

    def change(self, **changes: Any) -> None:
        """Stop any list, and change `on`, `voltage` or `frequency` of the fixed level."""
        now, self.fixed = self.now(), replace(self.fixed, **changes)
        sine = self.output.moved_to(now, self.fixed.voltage, self.fixed.frequency)
        self.history.set(now, replace(sine, on=self.fixed.on))
        self._list_ends = -math.inf

    def play(self, points: Sequence[Point], hold: bool = False) -> None:
        """Step through `points` from now on, then `hold` the last or go back to the fixed level."""
        time, sine = self.now(), self.output
        back = [] if hold else [Point(self.fixed.voltage, self.fixed.frequency, 0.0)]
        for point in (*points, *back):
            sine = sine.moved_to(time, point.voltage, point.frequency)
            self.history.set(time, sine)
            time += point.dwell_s
        self._list_ends = time

    def timelines(self) -> list[Timeline[Any]]:
        return [self.history]

    def bench_options(self) -> dict[str, Any]:
        volts, amperes = f"{self.rated_voltage:g} V", f"{self.rated_current:g} A"
        return {"limits": {"voltage": volts, "current": amperes}}

    def is_live(self) -> bool:
        return self.output.on

    def restart(self) -> None:
        # The angle starts afresh too, so that no case depends on the one before.
        self.history.set(self.now(), self.fixed)
        self._list_ends = -math.inf
        super().restart()
