"""Measurements on one evenly sampled signal."""

import math
from functools import lru_cache

import numpy as np

from .capture import Array
from .errors import CaptureError

_THD_HARMONICS = 40


def rms(values: Array) -> float:
    values = np.ravel(np.asarray(values, float))
    return math.sqrt(values @ values / len(values)) if len(values) else math.nan


def block_means(values: Array, samples_per_block: float) -> Array:
    """Means over consecutive blocks, whose length need not be a whole number of samples."""
    count = int(len(values) / samples_per_block + 1e-6)
    if float(samples_per_block).is_integer():
        size = int(samples_per_block)
        return values[: count * size].reshape(count, size) @ np.full(size, 1 / size)
    edges = np.arange(count + 1) * samples_per_block
    whole = np.minimum(edges.astype(np.intp), len(values) - 1)
    sums = np.cumsum(values)[whole] + (edges - whole - 1) * values[whole]
    return np.diff(sums) / samples_per_block


def frequency(values: Array, dt: float, band: tuple[float, float] | None = None) -> float:
    """The frequency in Hz of the strongest tone, within `band` if one is given.

    The peak of the spectrum is refined by a Hann-weighted least-squares fit of a sine and an
    offset, which stays unbiased on records of only a cycle or two.
    """
    if band is not None and (block := int(1 / (16 * band[1] * dt))) > 1 and len(values) > block:
        values, dt = block_means(values, block), dt * block
    best, count = rough_frequency(values, dt, band), len(values)
    values = values - values.mean()
    for step in np.array([0.25, 0.1, 0.02]) / (count * dt):
        below, here, above = _explained(values, dt * (best + step * np.array([-1, 0, 1])))
        if (curvature := 2 * here - below - above) > 0:
            best += float(step * min(max((above - below) / (2 * curvature), -2), 2))
    return best


def rough_frequency(values: Array, dt: float, band: tuple[float, float] | None = None) -> float:
    """The peak of the spectrum. Raises `CaptureError` if no tone stands out."""
    count = len(values)
    if count < 8:
        raise CaptureError("there are too few samples to measure a frequency")
    values = values - values.mean()
    padded = 4 << count.bit_length()
    spectrum = np.fft.rfft(values, padded)
    power = spectrum.real**2 + spectrum.imag**2
    frequencies = np.fft.rfftfreq(padded, dt)
    low, high = band or (0, np.inf)
    searched = (frequencies >= max(low, 0.7 / (count * dt))) & (frequencies <= high)
    if not searched.any():
        raise CaptureError("the record is shorter than one cycle")
    peak = int(np.argmax(power * searched))
    if 2 * np.count_nonzero(power < power[peak] / 25) <= len(power) or np.ptp(values) == 0:
        raise CaptureError("no tone stands out from the noise; is the output running?")
    return float(frequencies[peak])


def _explained(values: Array, cycles_per_sample: Array) -> Array:
    """The Hann-weighted energy that a sine and an offset account for, at each frequency."""
    count = len(values)
    # About the middle, the sine is orthogonal to the cosine and to the offset.
    turns = _turns(2 * np.pi * cycles_per_sample, count)
    weights = hann(count)
    total, level, fit = weights.sum(), weights @ values, turns @ (weights * values)
    mean, double = np.real(turns) @ weights, np.real(turns * turns) @ weights
    cosine = (total + double) / 2 - mean**2 / total
    sine = (total - double) / 2
    least = 1e-12 * total  # at half the sample rate, one of the two vanishes
    even = (np.real(fit) - mean * level / total) ** 2 / np.maximum(cosine, least)
    return level**2 / total + even + np.imag(fit) ** 2 / np.maximum(sine, least)


@lru_cache(maxsize=32)
def hann(count: int) -> Array:
    """A Hann window without its zeros at the ends. It is shared, so it is read-only."""
    window = np.hanning(count + 2)[1:-1]
    window.flags.writeable = False
    return window


def _turns(radians: Array, count: int) -> Array:
    """exp(j radians n) for n about the middle, from two short tables since `exp` is slow."""
    side = math.isqrt(count) + 1
    steps = 1j * np.outer(radians, np.arange(side))
    coarse = np.exp(side * steps - 0.5j * (count - 1) * radians[:, None])
    return (coarse[:, :, None] * np.exp(steps)[:, None, :]).reshape(len(radians), -1)[:, :count]


def harmonics(values: Array, dt: float, fundamental: float, count: int) -> Array:
    """Complex amplitudes of harmonics 1 to `count`, over the whole cycles in the record."""
    cycles = int(len(values) * dt * fundamental + 0.01)
    if cycles < 1:
        raise CaptureError("the record is shorter than one cycle")
    values = values[: round(cycles / (fundamental * dt))]
    turn = np.exp(-2j * np.pi * fundamental * dt * np.arange(len(values)))
    rotated, amplitudes = values - values.mean() + 0j, []
    for _ in range(count):
        rotated *= turn
        amplitudes.append(2 * rotated.mean())
    return np.array(amplitudes)


def thd(values: Array, dt: float) -> float:
    """Total harmonic distortion: the RMS of harmonics 2 to 40 over that of the fundamental."""
    fundamental = frequency(values, dt)
    if len(values) * dt * fundamental < 1.99:
        raise CaptureError("THD needs at least two whole cycles")
    count = min(_THD_HARMONICS, int(0.5 / (dt * fundamental)))
    if count < 3:
        raise CaptureError("the sample rate is too low to see any harmonic")
    sizes = np.abs(harmonics(values, dt, fundamental, count))
    return float(np.linalg.norm(sizes[1:]) / sizes[0])
