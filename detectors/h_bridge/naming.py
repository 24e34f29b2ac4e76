"""Brings the evidence of each channel together, for one stretch of a record."""

from dataclasses import dataclass, replace

import numpy as np

from ...signals import Capture
from ...signals.capture import Array
from ...signals.measure import block_means
from .leg import Leg, Wiring
from .leg_balance import COLLAPSE, by_balance
from .output_shape import by_shape, by_swing, early_open, shoots_through
from .suspects import ANY, SOUND, Suspects

BLOCKS = 64
"""Per cycle."""
EARLY = 38
"""Blocks from the onset to a first look: a lost half-wave, and the start of the next."""
_PLAIN_OFFSET = 0.17, 0.25
"""Of the amplitude. A smaller standing offset may be the probe's: with corners, and without."""
_FEWEST_SAMPLES = 300
"""In a cycle. With fewer, a leg that never moves may just be sampled in step with the carrier."""


@dataclass(frozen=True)
class Bridge:
    """A record in blocks, and what a sound cycle of it showed of the wiring."""

    capture: Capture
    hertz: float
    output: Array
    wiring: Wiring | None = None
    zero: float = 0.0
    """The offset of v_out's probe."""

    @classmethod
    def of(cls, capture: Capture, hertz: float) -> "Bridge":
        return cls(capture, hertz, block_means(capture["v_out"], capture.rate / (hertz * BLOCKS)))

    def time(self, block: float) -> float:
        return float(min(self.capture.start + block / (self.hertz * BLOCKS), self.capture.end))

    def block(self, time: float) -> int:
        """How many whole blocks lie before that time."""
        return min(int((time - self.capture.start) * self.hertz * BLOCKS + 1e-6), len(self.output))

    @property
    def switching(self) -> bool:
        """Whether a sound cycle has shown leg A's switching, in step with the output."""
        return bool(self.wiring and self.wiring.usable and self.wiring.resolved)

    def calibrated(self, last: int) -> "Bridge":
        """With the wiring that the sound cycle up to block `last` shows."""
        cycle = self._stretch(last - BLOCKS, last)
        wiring = Wiring.of(cycle, self.hertz) if "v_leg_a" in cycle else None
        return replace(self, wiring=wiring, zero=float(self.output[last - BLOCKS : last].mean()))

    def suspects(self, first: int, last: int, sound: Array | None = None) -> Suspects:
        """Those of the blocks in between, given the same blocks as they would be if `sound`.

        Less than a cycle names only what it leaves beyond doubt.
        """
        whole, output = last - first >= BLOCKS, self.output[first:last]
        output, sound = output - self.zero, None if sound is None else sound - self.zero
        push = float((output if sound is None else output - sound).mean())
        shoots = None
        if whole and "i_dc" in self.capture:
            shoots = shoots_through(self._blocks("i_dc", first, last), output)
        if (found := self.balance(first, last, push, shoots)) is not None:
            if found.note == COLLAPSE and sound is not None:  # it may hold some sound blocks
                found = found.or_twins()
            if whole and len(found.opens().names) == len(found.shorts().names) == 1:
                return found if by_shape(output, sound, shoots).shorts().names else found.opens()
            return found if whole or found.opens() == found and len(found.names) == 1 else SOUND
        if not whole:
            found = SOUND if sound is None else early_open(output, sound)
        else:
            found = by_shape(output, sound, shoots)
            least = _PLAIN_OFFSET[bool(found.shorts().names)] * np.ptp(output) / 2
            if sound is None and abs(push) < least:
                found = ANY.noted("a switch has failed, or v_out's probe is offset or AC-coupled")
        return self._with_the_mean_of_leg_a(found, first, last)

    def lasting_short(self, first: int, last: int, push: float) -> Suspects:
        """A short that fits these blocks, and also the rest of the cycle before them."""
        found = self.suspects(last - BLOCKS, last) if self.switching else SOUND
        sure = len(found.names) == 1 and found == found.shorts() and not found.note
        return found if sure and self.balance(first, last, push, None) == found else SOUND

    def balance(self, first: int, last: int, push: float, shoots: bool | None) -> Suspects | None:
        """What leg A's switching says, if it shows."""
        if "v_leg_a" not in self.capture or self.wiring and not self.wiring.usable:
            return None
        leg = Leg.of(self._stretch(first, last), self.hertz)
        few = self.capture.rate < _FEWEST_SAMPLES * self.hertz
        if few and not self.wiring and not leg.resolved:
            return None
        return by_balance(leg, self.wiring, push, shoots)

    def _with_the_mean_of_leg_a(self, found: Suspects, first: int, last: int) -> Suspects:
        if "v_leg_a" not in self.capture:
            return found.noted("v_leg_a would tell twin switches apart")
        wiring = self.wiring
        if not (wiring and wiring.usable):
            return found.noted("v_leg_a does not show the switching that would tell these apart")
        if wiring.gain * wiring.leg_sign < 0:
            return ANY.noted("v_out falls as v_leg_a rises, so one of their probes is reversed")
        if last - first < BLOCKS:
            return SOUND
        leg, output = self._blocks("v_leg_a", first, last), self.output[first:last]
        return by_swing(leg, abs(wiring.gain) * output, found)

    def _stretch(self, first: int, last: int) -> Capture:
        return self.capture.window(self.time(first), self.time(last))

    def _blocks(self, name: str, first: int, last: int) -> Array:
        values = self._stretch(first, last)[name]
        return block_means(values, len(values) / (last - first))
