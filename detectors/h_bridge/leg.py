"""Leg A's midpoint over a stretch of the record: its two levels, and its mean between them.

With `above` the mean's height over the low level and `below` its depth under the high one, a sound
bridge gives `above - below`, whatever its load, supply, regulator or kind of sinusoidal PWM. Both
are differences, so the offset and the coupling of the leg's probe drop out.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ...signals.measure import rms
from .opening import smoothed

_BLOCKS, _FEWEST_SAMPLES = 32, 8
"""Blocks in a cycle, and samples in a block."""
_TIGHT = 0.17
"""Of the swing: the scatter about two levels. Noise gives 0.38, a ramp 0.29 and a sine 0.24."""
_SOUND_GAIN, _LIKE_A_SHORT, _DEAD = (0.83, 1.3), (0.14, 3.0), 30.0
"""What the leg gives over what the output shows."""
_EXACT_SAMPLES = 700
"""In a cycle. Fewer may fall in step with the carrier, and misstate the duty."""
_SHOOT_THROUGH = 0.13
_LEAST_LAG = -0.075  # radians
REVERSED = "v_out falls as v_leg_a rises: its probe is reversed, or v_leg_a is on leg B"
LEADING = "v_out leads the bridge, as it does if its probe is AC-coupled"


@dataclass(frozen=True)
class Leg:
    """One value for each block."""

    output: Array
    mean: Array
    low: Array
    high: Array
    switching: Array
    """Whether the block shows both levels."""
    per_cycle: float
    ranges: Array
    """From peak to peak, less noise. A bus that collapses within each pulse starts it full."""
    per_pulse: float
    """Samples from one edge to the next. With few, the duty that they show is coarse."""

    @classmethod
    def of(cls, stretch: Capture, hertz: float) -> "Leg":
        size = max(round(stretch.rate / (hertz * _BLOCKS)), _FEWEST_SAMPLES)
        size = max(min(size, len(stretch) // 4), 1)
        first = len(stretch) % size
        leg, output = (stretch[name][first:].reshape(-1, size) for name in ("v_leg_a", "v_out"))
        mean = leg.mean(axis=1)
        top, bottom = leg.max(axis=1), leg.min(axis=1)
        up = leg > (top + bottom)[:, None] / 2
        count = up.sum(axis=1)
        high = np.where(count, (leg * up).sum(axis=1) / count.clip(1), mean)
        low = (size * mean - count * high) / (size - count).clip(1)
        scatter = (leg - np.where(up, high[:, None], low[:, None])).std(axis=1)
        swing, per_cycle = high - low, stretch.rate / (hertz * size)
        around = np.arange(-(near := max(round(per_cycle / 10), 1)), near + 1)
        nearby = swing.take(np.arange(len(swing))[:, None] + around, mode="clip")
        switching = (scatter < _TIGHT * swing) & (swing > 0.5 * nearby.max(axis=1))
        switching &= swing > 0.12 * swing.max()
        noise = quantile(np.abs(np.diff(leg[:, :_FEWEST_SAMPLES])).ravel(), 0.5) if size > 1 else 0
        ranges = np.maximum(top - bottom - 4 * noise, swing)
        per_pulse = size / max(quantile((up[:, 1:] != up[:, :-1]).sum(axis=1), 0.8), 0.5)
        means = _decimated(output), _decimated(leg)
        return cls(*means, low, high, switching, per_cycle, ranges, per_pulse)

    @cached_property
    def resolved(self) -> bool:
        """Whether the record shows the switching, and has not filtered it away."""
        return bool(self.switching.mean() > 0.25)

    @cached_property
    def swing(self) -> float:
        return quantile(self.high - self.low, 0.9)

    @cached_property
    def reach(self) -> float:
        return quantile(self.ranges, 0.9)

    @cached_property
    def dips(self) -> bool:
        """Whether it often switches on half a bus or less. An open switch leaves all or nothing."""
        shares = self.ranges / (self.reach or 1.0)
        # In dead time a leg may float halfway, but that leaves its mean at a rail.
        clear = np.minimum(self.mean - self.low.min(), self.high.max() - self.mean)
        return bool(np.mean((shares > 0.2) & (shares < 0.6) & (clear > 0.1 * self.reach)) > 0.18)

    def smooth(self, values: Array) -> Array:
        """Without the carrier's beat with the blocks, or the filter's ringing."""
        return smoothed(values, self.per_cycle / 5)

    def slope(self, values: Array) -> Array:
        """Per radian of the fundamental."""
        return np.gradient(values) * self.per_cycle / (2 * np.pi)

    def margins(self, rails_only: bool = False) -> tuple[Array, Array]:
        """`above` and `below`, smoothed. A floating leg stops short of the rails."""
        known, blocks = self.switching, np.arange(len(self.mean))
        if not known.any():
            return self.smooth(self.mean - self.low), self.smooth(self.high - self.mean)
        swing = self.high - self.low
        if rails_only:
            known = known & (swing >= 0.78 * quantile(swing[known], 0.95))
        low, high = (np.interp(blocks, blocks[known], x[known]) for x in (self.low, self.high))
        return self.smooth((self.mean - low).clip(0)), self.smooth((high - self.mean).clip(0))

    def upright(self) -> "Leg":
        """With a reversed probe turned round. The leg never goes far below the negative rail."""
        if self.high.max() < -0.3 * self.low.min():
            return self.negated()
        return self

    def negated(self) -> "Leg":
        return replace(self, mean=-self.mean, low=-self.high, high=-self.low)


def quantile(values: Array, share: float) -> float:
    """As numpy's, which takes ten times as long over so few values."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    below, above = float(ordered[int(place)]), float(ordered[math.ceil(place)])
    return below + (place - int(place)) * (above - below)


def _decimated(blocks: Array) -> Array:
    """Each block's mean under a window three blocks wide, which a plain mean's aliases lack."""
    ahead, behind, own = _weights(blocks.shape[1]) @ blocks.T
    own[1:] += ahead[:-1]
    own[:-1] += behind[1:]
    own[0] += behind[0]
    own[-1] += ahead[-1]
    return own


@lru_cache(maxsize=8)
def _weights(size: int) -> Array:
    """The shares of a block's samples that go to the next block, the one before, and itself."""
    x = (np.arange(size) + 0.5) / size
    ahead, behind = x**2 / 2, (1 - x) ** 2 / 2
    return np.array([ahead, behind, 1 - ahead - behind]) / size


@dataclass(frozen=True)
class Wiring:
    """How the two probes agree while the bridge is sound: leg = gain (v + lag dv/dangle)."""

    leg_sign: float
    gain: float
    lag: float
    offset: float
    swing: float
    noise: float
    """What is left of the balance, as a share of the swing."""
    resolved: bool
    usable: bool

    @classmethod
    def of(cls, cycle: Capture, hertz: float) -> "Wiring":
        """From one cycle whose half-waves are equal. Refuses probes that cannot both be right."""
        read = Leg.of(cycle, hertz)
        leg = read.upright()
        output = leg.smooth(leg.output)
        above, below = leg.margins()
        given = above - below if leg.resolved else 2 * leg.smooth(leg.mean - leg.mean.mean())
        terms = np.column_stack([output - output.mean(), leg.slope(output), np.ones(len(output))])
        fit = np.linalg.lstsq(terms, given)[0]
        gain, size = float(fit[0]), max(leg.swing, float(np.ptp(given)) / 2, 1e-30)
        calm = np.abs(terms[:, 0]) <= np.median(np.abs(terms[:, 0]))  # no rectifier draws here
        noise = rms((given - terms @ np.linalg.lstsq(terms[calm], given[calm])[0])[calm]) / size
        misfit = rms(given - terms @ fit) / size
        usable = misfit < 0.14 and rms(terms @ fit) > 0.15 * size
        if abs(gain) < 1 / _DEAD and not (leg.resolved and leg.swing > output.std()):
            raise CaptureError(
                "channel 'v_leg_a' does not follow v_out: its probe is dead or far too small, or "
                "it is sampled in step with the carrier, or leg A is shorted and v_out AC-coupled"
            )
        if usable and abs(gain) > _DEAD:
            raise CaptureError("channel 'v_out' is far too small beside v_leg_a; check its probe")
        near = _LIKE_A_SHORT[0] < abs(gain) < _LIKE_A_SHORT[1]
        slack = max(1.0 if misfit < 0.05 else 1.2, 1 + leg.resolved / leg.per_pulse)
        if (lag := float(fit[1]) / (gain or 1.0)) < _LEAST_LAG:
            slack = 0.95  # AC coupling leaves the gain as the only sign of a short
        exact = usable and (len(cycle) >= _EXACT_SAMPLES or not leg.resolved)
        if leg.resolved and _beats(above + below) > _SHOOT_THROUGH:
            raise CaptureError(
                "channel 'v_leg_a' shows the bus sagging once a cycle, but v_out has no offset: a "
                "switch may be shorted and v_out AC-coupled or behind a transformer"
            )
        if near and exact and not _SOUND_GAIN[0] / slack < abs(gain) < _SOUND_GAIN[1] * slack:
            raise CaptureError(
                f"channel 'v_out' is {1 / abs(gain):.2g} times what v_leg_a should give: a probe's "
                "ratio is wrong, or a switch is shorted and v_out is AC-coupled or behind a "
                "transformer; correct the ratio, or leave v_leg_a out"
            )
        sign = 1.0 if leg is read else -1.0
        return cls(
            sign, gain, lag, float(leg.output.mean()), leg.swing, noise, leg.resolved, usable
        )

    @property
    def leads(self) -> bool:
        """A filter only ever delays the output."""
        return self.usable and self.lag < _LEAST_LAG

    def correct(self, leg: Leg) -> Leg:
        leg = leg if self.leg_sign > 0 else leg.negated()
        return replace(leg, output=self.gain * (leg.output - self.offset))

    def notes(self) -> list[str]:
        doubts = {
            "v_leg_a does not show sinusoidal PWM at this sample rate, so it is not used": (
                not self.usable
            ),
            "the probe on v_leg_a is reversed, which has been allowed for": self.leg_sign < 0,
            REVERSED: self.usable and self.gain < 0,
            "v_out and v_leg_a differ in scale; check the probes' ratios": (
                self.usable and not 0.5 < abs(self.gain) < 2
            ),
            LEADING: self.leads,
        }
        return [note for note, holds in doubts.items() if holds]


def _beats(swing: Array) -> float:
    """The swing's fundamental over its mean. A load makes the bus ripple at twice that rate."""
    spectrum = np.abs(np.fft.rfft(swing))
    return float(2 * spectrum[1] / spectrum[0])
