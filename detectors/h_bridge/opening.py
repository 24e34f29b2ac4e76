"""Finds the output's frequency from as little of the start of a record as will do."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ...signals.measure import block_means, frequency, hann
from .mains import FUNDAMENTALS_HZ

USUAL_HZ, FIRST_LOOK_CYCLES = 50.0, 1.2
_BLOCK_S = 1e-4
_LIKENESS = 0.06
"""The RMS difference, as a share of the amplitude, below which two stretches are alike."""


class Opening(NamedTuple):
    hertz: float
    end: float
    """Nothing from this time on was used."""
    symmetric: bool
    """Whether the cycle before `end` has equal half-waves, an offset apart."""
    start: float = 0.0
    """Of the stretch that showed it."""


def find_opening(capture: Capture, hertz: float | None) -> Opening | None:
    """The first stretch whose half-waves mirror each other, or whose cycles repeat."""
    block = max(round(min(_BLOCK_S, 0.025 / (hertz or USUAL_HZ)) * capture.rate), 1)
    values, dt = block_means(capture["v_out"], block), block * capture.dt
    short_s = FIRST_LOOK_CYCLES / (hertz or USUAL_HZ)
    for end in _ends(round(short_s / dt), len(values)):
        for length, mirrored in ((1, True), (1.5, True), (2, False), (2.5, False)):
            stretch = values[max(end - round(length * short_s / dt), 0) : end]
            since = capture.start + (end - len(stretch)) * dt
            if found := _repeats(stretch, dt, hertz, mirrored):
                return Opening(found, capture.start + end * dt, mirrored, since)
    return None


def _ends(first: int, count: int) -> Iterator[int]:
    yield from range(first, count, max(first // 2, 1))
    yield count


def _repeats(values: Array, dt: float, hertz: float | None, mirrored: bool) -> float | None:
    """The frequency at which the stretch repeats: inverted after half a cycle, if `mirrored`."""
    try:
        guess = hertz or frequency(values, dt, FUNDAMENTALS_HZ)
    except CaptureError:
        return None
    if len(values) * dt * guess < (1.1 if mirrored else 1.7):
        return None
    values = smoothed(values, 1 / (5 * guess * dt), ends=False)
    share = 0.5 if mirrored else 1.0
    lags = share / (guess * dt) * (np.ones(1) if hertz else np.linspace(0.94, 1.06, 13))
    index = np.arange(len(values) - int(lags[-1]) - 1)
    later = np.interp(index + lags[:, None], np.arange(len(values)), values)
    misses = np.var(later + (1 if mirrored else -1) * values[index], axis=1)
    best = int(np.argmin(misses))
    if misses[best] >= (_LIKENESS * np.ptp(values) / 2) ** 2:
        return None
    lag = lags[best]
    if 0 < best < len(lags) - 1:
        below, here, above = misses[best - 1 : best + 2]
        lag += (lags[1] - lags[0]) * (below - above) / (2 * (below - 2 * here + above) + 1e-300)
    return float(share / (lag * dt))


def smoothed(values: Array, width: float, ends: bool = True) -> Array:
    """Under a Hann window of about `width` points, which shortens at the ends or drops them."""
    window = hann(2 * min(round(width / 2), (len(values) - 1) // 2) + 1)
    if not ends:
        return np.convolve(values, window / window.sum(), "valid")
    return np.convolve(values, window, "same") / np.convolve(np.ones(len(values)), window, "same")
