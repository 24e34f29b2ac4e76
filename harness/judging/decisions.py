"""When a detector could know: the point at which a cut capture gives the same finding."""

import math
from collections.abc import Callable, Sequence
from functools import cache

from ...signals import Capture, Finding

_STRIDE = 8
"""Each cut on the way back from the end leaves this many times less after the onset."""


class Decisions:
    """Decision times for the `findings` of a whole capture.

    `cut(n)` gives the detector's findings in the first n samples.
    """

    def __init__(
        self, capture: Capture, findings: Sequence[Finding], cut: Callable[[int], Sequence[Finding]]
    ) -> None:
        self._capture, self._findings, self._cut = capture, findings, cache(cut)

    def of(self, finding: Finding) -> float:
        """The finding's own `decided` if a cut bears it out, and else the time found by cutting."""
        if finding.decided is None:
            too_few = self._samples(finding.time) - 1
        elif self._stands(finding, too_few := self._samples(finding.decided)):
            return finding.decided
        samples = self._search(finding, too_few)
        return max(self._capture.start + (samples - 1) * self._capture.dt, finding.time)

    def _search(self, finding: Finding, too_few: int) -> int:
        """Works back from the end, so that a finding that flickers counts from when it stays."""
        enough = len(self._capture)
        while enough - too_few > 1:
            nearer = too_few + max((enough - too_few) // _STRIDE, 1)
            if not self._stands(finding, nearer):
                too_few = nearer
                break
            enough = nearer
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if self._stands(finding, middle):
                enough = middle
            else:
                too_few = middle
        return enough

    def _samples(self, time: float) -> int:
        """How many there are up to and including `time`."""
        capture = self._capture
        return min(max(math.floor((time - capture.start) / capture.dt + 1e-6) + 1, 1), len(capture))

    def _stands(self, finding: Finding, samples: int) -> bool:
        if samples >= len(self._capture):
            return True
        # More data may move an onset, but by no more than the detector had seen of the fault,
        # and not so far that it is nearer to another finding of the same name.
        dt = self._capture.dt
        slack = max(self._capture.start + samples * dt - finding.time, 2 * dt)
        onsets = [other.time for other in self._findings if _alike(other, finding)]
        return any(
            (moved := abs(early.time - finding.time)) <= slack
            and all(moved <= abs(early.time - onset) for onset in onsets)
            for early in self._cut(samples)
            if _alike(early, finding)
        )


def _alike(one: Finding, other: Finding) -> bool:
    return (one.fault, one.residual) == (other.fault, other.residual)
