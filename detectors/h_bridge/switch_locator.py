"""Finds when a full bridge lost its half-wave symmetry, and has the switch named."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from ...signals import Capture, Finding
from ...signals.capture import Array
from ...signals.events import ANOMALY
from ...signals.measure import block_means
from ...signals.settings import Ratio
from ..detector import Detection, Inputs
from ..evidence import Line, Plot
from .mains import NOISE_CLIPPING, AcDetector
from .switch_signature import name_switch

_BLOCKS = 64
"""Per cycle."""
_MOST_CYCLES_NAMED = 6
_COLLAPSED = 0.1
_VISIBLE = 0.15


class SwitchLocator(AcDetector):
    """Onset, mode and switch of an open or shorted transistor in a full bridge."""

    threshold: Ratio = Field(default=0.1, gt=0)
    """The output's mean over its fundamental's amplitude, above which there is a fault."""

    def inputs(self) -> Inputs:
        clipping = {"v_out": NOISE_CLIPPING, "v_leg_a": 10 * NOISE_CLIPPING, "i_dc": 1.0}
        return Inputs(("v_out",), optional=("v_leg_a", "i_dc"), clipping=clipping)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        self.require_output(capture, "v_out")
        hertz = self.fundamental(capture, "v_out", cycles=2)
        block_s = 1 / (hertz * _BLOCKS)
        output = block_means(capture["v_out"], block_s / capture.dt)
        # Entry k of these describes the cycle that starts at block k.
        turn = np.exp(-2j * np.pi * np.arange(len(output)) / _BLOCKS)
        mean, amplitude = _sliding(output), 2 * np.abs(_sliding(output * turn))
        size = np.hypot(mean, amplitude)
        alive = size > _COLLAPSED * size.max()
        offset = alive * mean / np.maximum(amplitude, 0.01 * size.max())

        findings = []
        for first, last, polarity in _runs(np.sign(offset) * (np.abs(offset) > self.threshold)):
            # A step in a healthy output also shifts the mean, but for less than a cycle.
            if last - first >= _BLOCKS or last == len(offset):
                onset = _onset(output, first, polarity)
                since, until = onset + _BLOCKS // 8, last + _BLOCKS // 2
                until = len(output) if last == len(offset) else until
                cycles = min((until - since) // _BLOCKS, _MOST_CYCLES_NAMED)
                fault, note = ANOMALY, "it came too late in the record to be named"
                if cycles >= 1 and last - first >= _BLOCKS // 2:
                    start = capture.start + since * block_s
                    fault, note = name_switch(capture.window(start, start + cycles / hertz), cycles)
                time = min(capture.start + (onset + 1) * block_s, capture.end)
                findings.append(Finding(fault, time, float(offset[last - 1]), note=note))
        for first, _, _ in _runs(~alive & np.maximum.accumulate(alive)):
            time = capture.start + (first + _BLOCKS) * block_s
            findings.append(Finding(ANOMALY, time, note="the output collapsed"))

        def plots() -> list[Plot]:
            ends = capture.start + (np.arange(len(offset)) + _BLOCKS) * block_s
            limit = Line("threshold", ends, np.full(len(ends), self.threshold), "limit")
            lines = [Line("|mean| / fundamental", ends, np.abs(offset)), limit]
            return [Plot("Offset of the last cycle", lines=lines)]

        metrics = {"frequency": hertz, "offset": float(offset[np.argmax(np.abs(offset))])}
        return Detection(findings, metrics, plots=plots)


def _sliding(blocks: Array) -> Array:
    sums = np.concatenate([[0], np.cumsum(blocks)])
    return (sums[_BLOCKS:] - sums[:-_BLOCKS]) / _BLOCKS


def _runs(states: Array) -> Iterator[tuple[int, int, int]]:
    """The start, end and value of each stretch of equal values other than zero."""
    edges = [0, *(np.flatnonzero(states[1:] != states[:-1]) + 1).tolist(), len(states)]
    for first, last in zip(edges, edges[1:], strict=False):
        if states[first]:
            yield first, last, int(states[first])


def _onset(output: Array, first: int, polarity: int) -> int:
    """The block in which the fault first shows, within the cycle that starts at `first`."""
    blocks = first + np.arange(_BLOCKS)
    seen = output[blocks]
    later = blocks + _BLOCKS
    faulty = output[np.where(later < len(output), later, blocks)]
    if first >= _BLOCKS:
        healthy = output[blocks - _BLOCKS]
    else:  # no healthy cycle on record, so take the sine that the surviving half-wave belongs to
        turn = np.exp(2j * np.pi * np.arange(_BLOCKS) / _BLOCKS)
        healthy = np.abs(seen).max() * np.cos(np.angle(turn * (faulty @ turn.conj())))
    change = int(np.argmin(np.cumsum([0, *((seen - healthy) ** 2 - (seen - faulty) ** 2)])))
    shows = polarity * (seen - healthy) > _VISIBLE * np.abs(healthy).max()
    shows[:change] = False
    shows[-1] = True
    return first + int(np.argmax(shows))
