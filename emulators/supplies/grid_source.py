"""A single-phase AC source with a list sequencer, in no particular dialect."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...signals.capture import Array
from ..instrument import InstrumentState
from ..timeline import Now, Timeline

_STEPS_IN_A_RAMP = 40
_LONGEST_RAMP_S, _LONGEST_LAG_S = 1.5, 0.4


@dataclass(frozen=True)
class Sine:
    """What the terminals give: sqrt(2) voltage sin(2 pi frequency t + phase), if `on`.

    In a step of a ramp that holds at the time `middle`, and the slopes give the rest exactly.
    """

    on: bool = False
    voltage: float = 0.0
    frequency: float = 60.0
    phase: float = 0.0
    volts_per_s: float = 0.0
    hertz_per_s: float = 0.0
    middle: float = 0.0
    direct: float = 0.0
    """Volts of DC on top."""

    def at(self, time: Any) -> tuple[Any, Any, Any]:
        """RMS volts, hertz and the angle in radians, at a time or at an array of them."""
        since = time - self.middle
        turns = self.frequency * time + self.hertz_per_s * since**2 / 2
        volts = self.voltage + self.volts_per_s * since
        return volts, self.frequency + self.hertz_per_s * since, math.tau * turns + self.phase

    def followed_by(self, time: float, point: "Point") -> "Sine":
        """`point` from `time` on, with no jump in angle but its own."""
        volts, hertz, dwell_s, volts_per_s, hertz_per_s, jump = point
        middle = time + dwell_s / 2 if volts_per_s or hertz_per_s else 0.0
        sine = Sine(self.on, volts, hertz, 0.0, volts_per_s, hertz_per_s, middle)
        phase = self.at(time)[2] + math.radians(jump) - sine.at(time)[2]
        return replace(sine, phase=phase % math.tau, direct=self.direct)


class Point(NamedTuple):
    """The RMS volts and hertz in the middle of `dwell_s`, after a jump of so many degrees."""

    voltage: float
    frequency: float
    dwell_s: float
    volts_per_s: float = 0.0
    hertz_per_s: float = 0.0
    jump: float = 0.0


class Ramp(NamedTuple):
    """A level that is approached at so many volts and hertz a second, within its dwell."""

    voltage: float
    frequency: float
    dwell_s: float
    voltage_slew: float
    frequency_slew: float
    jump: float = 0.0


def staircase(start: Sine, ramps: Iterable[Ramp]) -> Iterator[Point]:
    """Each ramp in sloping steps. One that runs out of time hands on the level that it reached."""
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
            levels, slopes = zip(
                *(_towards(*move, (since + until) / 2) for move in moves), strict=True
            )
            yield Point(
                levels[0],
                levels[1],
                until - since,
                slopes[0],
                slopes[1],
                0.0 if since else ramp.jump,
            )
        volts, hertz = (_towards(*move, ramp.dwell_s)[0] for move in moves)


def _towards(old: float, new: float, slew: float, time: float) -> tuple[float, float]:
    """The level and its slope after `time`."""
    if slew == math.inf or abs(new - old) <= slew * time:
        return new, 0.0
    slope = math.copysign(slew, new - old)
    return old + slope * time, slope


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
        self.sync: list[float] = []
        """The time of each pulse on its trigger output."""
        self.lag_s = self.ramp_s = 0.0
        """How long its relay takes to close or open, and its voltage then takes to rise."""
        self.reset()

    def reset(self) -> None:
        self.current_limit = self.rated_current
        self.fixed = Sine()
        """The level that it gives whenever no list is playing."""
        self.tripped = False
        self.other_phases = {n: {"voltage": 0.0, "current": self.rated_current} for n in (2, 3)}
        """What a three-phase unit is set to on the phases that are wired to nothing."""
        self._relay_moves_at = -math.inf
        self.change()

    @property
    def output(self) -> Sine:
        return self.history.at(self.now())

    @property
    def playing(self) -> bool:
        return self.now() < self._list_ends

    def waveform(self, times: Array) -> tuple[Array, Array, Array]:
        """RMS volts (0 while off), hertz and the angle in radians, at rising `times`."""
        volts, hertz, angle = np.zeros((3, len(times)))
        starts = [times[0], *self.history.changes(times[0], times[-1])] if len(times) else []
        edges = pairwise([*np.searchsorted(times, starts), len(times)])
        for start, (first, end) in zip(starts, edges, strict=True):
            sine, part = self.history.at(start), slice(first, end)
            volts[part], hertz[part], angle[part] = sine.at(times[part])
            volts[part] *= sine.on
        return volts, hertz, angle

    def volts(self) -> float:
        """As its meter reads them."""
        output = self.output
        return math.hypot(output.at(self.now())[0], output.direct) * output.on

    def check_current(self) -> None:
        """Trip if it exceeds a lowered current limit. Finding out takes a run of the plant."""
        if self.output.on and self.rated_current > self.current_limit < self.load()[0]:
            self.tripped = True
            self.change(on=False)

    def change(self, **changes: Any) -> None:
        """Stop any list, and change `on`, `voltage`, `frequency` or `direct` of the fixed level."""
        now, before, fixed = self.now(), self.fixed, replace(self.fixed, **changes)
        if fixed.on != before.on:
            self._relay_moves_at = now + self.lag_s * (not self.tripped)
        self.fixed, self._list_ends = fixed, -math.inf
        sine = self.output.followed_by(now, Point(fixed.voltage, fixed.frequency, 0.0))
        moved = replace(sine, on=fixed.on and not self.tripped, direct=fixed.direct)
        stages = [(now, sine), (self._relay_moves_at, moved)]
        if fixed.on and self.ramp_s:
            shares = [n / _STEPS_IN_A_RAMP for n in range(_STEPS_IN_A_RAMP + 1)]
            stages[1:] = [
                (self._relay_moves_at + s * self.ramp_s, replace(moved, voltage=s * fixed.voltage))
                for s in shares
            ]
        self.history.set(now, [sine for time, sine in stages if time <= now][-1])
        for time, sine in stages:
            if time > now:
                self.history.set(time, sine)

    def play(self, points: Sequence[Point], hold: bool = False) -> None:
        """Step through `points` from now on, then `hold` the last or go back to the fixed level."""
        time, sine = self.now(), self.output
        for point in points:
            sine = sine.followed_by(time, point)
            self.history.set(time, sine)
            time += point.dwell_s
        volts, hertz = sine.at(time)[:2] if hold else (self.fixed.voltage, self.fixed.frequency)
        self.history.set(time, sine.followed_by(time, Point(volts, hertz, 0.0)))
        self._list_ends = time

    def timelines(self) -> list[Timeline[Any]]:
        return [self.history]

    def bench_options(self) -> dict[str, Any]:
        volts, amperes = f"{self.rated_voltage:g} V", f"{self.rated_current:g} A"
        return {"limits": {"voltage": volts, "current": amperes}}

    def is_live(self) -> bool:
        return self.output.on

    def draw_habits(self) -> None:
        self.lag_s = _LONGEST_LAG_S * self.link_faults.degree("lag")
        self.ramp_s = _LONGEST_RAMP_S * self.link_faults.degree("ramp")

    def restart(self) -> None:
        super().restart()
        # The angle starts afresh too, so that no case depends on the one before.
        self.history.set(-math.inf, self.fixed)
        self._list_ends = self._relay_moves_at = -math.inf
        self.sync.clear()
