"""Second-order cyclostationary analysis."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...signals.capture import Array

_CHUNK, _FRAMES_AT_ONCE = 512, 16
_DECAY = math.log(1e8)
"""A frame's window, and its spectrum, are cut off where they have fallen this far."""
_FRAME_PER_LAG, _FFT_COST = 5, 2.0
"""A frame's length over the longest lag, and the work on each of its samples, in whole lags."""
_PROTOTYPE_ORDER = 4


def cyclic_autocorrelation(signal: Array, dt: float, alphas: Array, lags: Array) -> Array:
    """R[alpha, lag] = mean of r(t + tau/2) r(t - tau/2) exp(-j 2 pi alpha t), tau = lag dt.

    `alphas` are in Hz and `lags` in whole samples. Each mean is over the pairs in the record.
    A surface of many lags is exact to 1e-7 of the signal's power, and anything less to rounding.
    """
    radians, lags = 2 * np.pi * dt * np.asarray(alphas, float), np.abs(lags)
    longest, fastest = int(lags.max()), float(np.abs(radians).max(initial=0))
    size = 1 << max(_FRAME_PER_LAG * longest, 32).bit_length()
    width = (size - longest) / (2 * math.sqrt(_DECAY))
    hop = int(2 * math.pi / (fastest + math.sqrt(fastest**2 + 4 * _DECAY / width**2)))
    # A wide window hides fast cycles, and bringing them back would magnify what was cut off.
    if width * fastest < 3 and _FFT_COST * size < hop * len(lags):
        sums = _sums_by_frames(signal, radians, lags, size, width, hop)
    else:
        sums = _sums_by_lag(signal, radians, lags)
    return sums / (len(signal) - lags)


def _sums_by_lag(signal: Array, radians: Array, lags: Array) -> Array:
    """One chunk's phasors serve every chunk, so each lag is one real matrix product."""
    starts = np.arange(0, len(signal), _CHUNK)
    within, between = (np.exp(-1j * np.outer(n, radians)) for n in (np.arange(_CHUNK), starts))
    sums = []
    for lag in lags:
        products, pairs = np.zeros(len(starts) * _CHUNK), len(signal) - lag
        np.multiply(signal[lag:], signal[:pairs], out=products[:pairs])
        chunks = (products.reshape(-1, _CHUNK) @ within.view(float)).view(complex)
        sums.append((chunks * between).sum(axis=0))
    return np.transpose(sums) * np.exp(-0.5j * np.outer(radians, lags))


def _sums_by_frames(
    signal: Array, radians: Array, lags: Array, size: int, width: float, hop: int
) -> Array:
    """Every lag at once, from the autocorrelations of frames under a Gaussian window w.

    w(t + tau/2) w(t - tau/2) = w(t)^2 exp(-tau^2 / (4 width^2)), so each is a smoothed sample of
    the lagged products, and the smoothing is divided out at the end.
    """
    frames = sliding_window_view(np.pad(signal, size), size)[::hop]
    window = np.exp(-0.5 * ((np.arange(size) - size / 2) / width) ** 2)
    samples = np.empty((len(frames), len(lags)))
    for first in range(0, len(frames), _FRAMES_AT_ONCE):  # few enough to stay in the cache
        some = slice(first, first + _FRAMES_AT_ONCE)
        spectra = np.fft.rfft(frames[some] * window)
        spectra *= spectra.conj()
        samples[some] = np.fft.irfft(spectra)[:, lags]
    steps = np.broadcast_to(np.exp(-1j * hop * radians), (len(frames), len(radians)))
    turns = np.ascontiguousarray(np.cumprod(steps, axis=0))
    sums = (samples.T @ turns.view(float)).view(complex).T
    by_alpha = np.exp((width * radians / 2) ** 2 + 1j * radians * (size / 2 + hop))
    by_lag = np.exp((lags / (2 * width)) ** 2) * hop / (width * math.sqrt(math.pi))
    return sums * np.outer(by_alpha, by_lag)


def band_pass(signal: Array, dt: float, low: float, high: float) -> Array:
    """A Butterworth band-pass from a 4th-order prototype, run forward and backward."""
    # Levelling the ends keeps the FFT from seeing a step where the record wraps round.
    levelled = signal - np.linspace(signal[0], signal[-1], len(signal))
    return np.fft.irfft(np.fft.rfft(levelled) * _gain(len(signal), dt, low, high), len(signal))


@lru_cache(maxsize=2)
def _gain(count: int, dt: float, low: float, high: float) -> Array:
    warped = np.tan(np.pi * np.fft.rfftfreq(count).clip(1e-12, 0.5 - 1e-12))
    below, above = np.tan(np.pi * dt * low), np.tan(np.pi * dt * high)
    prototype = (warped**2 - below * above) / (warped * (above - below))
    return 1 / (1 + prototype ** (2 * _PROTOTYPE_ORDER))


def synchronous_residual(signal: Array, samples_per_cycle: float) -> Array:
    """The signal's whole cycles less their time-synchronous average."""
    cycles, points = int(len(signal) / samples_per_cycle + 0.02), round(samples_per_cycle)
    where = np.arange(cycles * points) * (samples_per_cycle / points)
    folded = np.interp(where, np.arange(len(signal)), signal).reshape(cycles, points)
    residual = (folded - folded.mean(axis=0)).ravel()
    return np.interp(np.arange(int(where[-1]) + 1), where, residual)
