"""Times a step of the grid's voltage, frequency or phase to a fraction of a cycle."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...signals import CaptureError
from ...signals.capture import Array
from .cycles import Cycles
from .sines import Sine, fit

_FITTED_CYCLES = 12
_SEARCHED_CYCLES = 2.0
_SIGMAS = 4
_UNSEEN_ENDS = 1.5  # a slow step's first and last parts are too close to a side to stand out
_MEDIAN_OF_CHI_SQUARED = 0.455


class Moment(NamedTuple):
    """A time, give or take `uncertainty`, in seconds."""

    time: float
    uncertainty: float

    def since(self, earlier: "Moment") -> "Moment":
        """The interval. The errors add up, with 0.01 % for the recorder's clock."""
        interval = self.time - earlier.time
        return Moment(interval, self.uncertainty + earlier.uncertainty + 1e-4 * abs(interval))


@dataclass(frozen=True)
class Step:
    moment: Moment
    before: Sine
    after: Sine

    @property
    def jump(self) -> float:
        """By how many degrees the voltage moved ahead."""
        time = self.moment.time
        return math.degrees(cmath.phase(self.after.phasor(time) / self.before.phasor(time)))


def locate_step(cycles: Cycles, near: float, since: float, until: float) -> Step:
    """The step within two cycles of `near`, the only change from `since` to `until`.

    A sine is fitted on each side, and the split with the least squared error wins.
    """
    period, wave = cycles.period, cycles.v
    since, until = max(since, wave.start), min(until, wave.start + wave.dt * len(wave.values))
    for reach in (_SEARCHED_CYCLES * period, period / 2):  # the second fits come right up close
        back, ahead = min(reach, (near - since) / 3), min(reach, (until - near) / 3)
        fitted = _FITTED_CYCLES * period
        before = _side(cycles, max(since + back, near - back - fitted), near - back)
        after = _side(cycles, near + ahead, min(until - ahead, near + ahead + fitted))
        reach = _SEARCHED_CYCLES * period
        time, values = wave.between(
            max(near - reach, since + back), min(near + reach, until - ahead)
        )
        misfits = (values - before(time)) ** 2, (values - after(time)) ** 2
        cost = np.cumsum(misfits[0] - misfits[1])
        near = float(time[cost.argmin()]) + wave.dt / 2
    split = int(cost.argmin())
    misfit = np.concatenate([misfits[0][: split + 1], misfits[1][split + 1 :]])
    variance = max(wave.noise**2, float(np.median(misfit)) / _MEDIAN_OF_CHI_SQUARED, 1e-8)
    size = float(np.ptp(before(time) - after(time))) / 2
    in_transition = time[misfit > max(25 * variance, (0.1 * size) ** 2)]
    doubt = _reach(time[cost <= cost[split] + _SIGMAS**2 * variance], near)
    # Where only the frequency steps, the waves part too slowly for a sharp split. Their
    # angles are two straight lines, though, which meet at the step.
    ratio = after.phasor(near) / (before.phasor(near) or 1e-9)
    if abs(abs(ratio) - 1) < 0.01 and (beat := 2 * math.pi * (after.frequency - before.frequency)):
        shift = -cmath.phase(ratio) / beat
        scatter = _SIGMAS * 4 * math.sqrt(variance / min(before.samples, after.samples)) / abs(beat)
        if abs(shift) <= doubt + wave.dt and scatter < doubt:
            near, doubt = near + shift, scatter
    doubt = max(doubt, _UNSEEN_ENDS * _reach(in_transition, near))
    return Step(Moment(near, doubt + wave.dt / 2), before, after)


def _side(cycles: Cycles, since: float, until: float) -> Sine:
    time, values = cycles.v.between(since, until)
    if len(time) < 4:
        raise CaptureError(f"the grid's change near {since:.4g} s is too brief to be timed")
    return fit(time, values, cycles.frequency_in(since, until))


def _reach(times: Array, middle: float) -> float:
    return float(np.abs(times - middle).max(initial=0))
