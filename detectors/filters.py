"""Causal filters: no value depends on a later sample."""

import math

import numpy as np

from ..plants.compiled import kernel
from ..signals.capture import Array


def samples(seconds: float, dt: float) -> int:
    return max(math.ceil(seconds / dt - 1e-6), 1)


def mean(values: Array, length: int) -> Array:
    """Of each sample and those before it, with zeros before the first."""
    if length == 1:
        return values
    sums = np.cumsum(values)
    sums[length:] -= sums[:-length].copy()
    return sums / length


@kernel
def largest(values: Array, length: int) -> Array:
    """Of each sample and those before it."""
    out, leaders, first, end = np.empty(len(values)), np.empty(len(values), np.int64), 0, 0
    for k in range(len(values)):
        while end > first and values[leaders[end - 1]] <= values[k]:
            end -= 1
        leaders[end], end = k, end + 1
        first += leaders[first] <= k - length
        out[k] = values[leaders[first]]
    return out


def despiked(values: Array) -> Array:
    """The median of each sample and the two before it."""
    a, b = delayed(values, 1), delayed(values, 2)
    return np.clip(values, np.minimum(a, b), np.maximum(a, b))


def delayed(values: Array, count: int) -> Array:
    return np.concatenate([np.full(count, values[0]), values])[: len(values)]


def lags(values: Array, rad_s: float, dt: float, count: int, before: float) -> Array:
    """Rows are `values` after 0 to `count` first-order lags, which start from `before`."""
    return _lags(np.ascontiguousarray(values), rad_s * dt / (1 + rad_s * dt), count, float(before))


def derivatives(values: Array, rad_s: float, dt: float, before: float) -> list[Array]:
    """`values` after four lags, and the first three backward differences of that, per second."""
    rows = lags(values, rad_s, dt, 4, before)[1:]
    return [(-rad_s) ** n * np.diff(rows[3 - n :], n, axis=0)[0] for n in range(4)]


@kernel
def _lags(values: Array, share: float, count: int, before: float) -> Array:
    rows, state = np.empty((count + 1, len(values))), np.full(count + 1, before)
    for k in range(len(values)):
        rows[0, k] = state[0] = values[k]
        for n in range(1, count + 1):
            state[n] += share * (state[n - 1] - state[n])
            rows[n, k] = state[n]
    return rows


@kernel
def slewed(values: Array, most: float) -> Array:
    """`values`, changing by at most `most` from one sample to the next."""
    out = values.copy()
    for k in range(1, len(values)):
        out[k] = out[k - 1] + min(max(values[k] - out[k - 1], -most), most)
    return out


@kernel
def streaks(values: Array) -> Array:
    """For how many samples each has been the same."""
    counts = np.ones(len(values), np.int64)
    for k in range(1, len(values)):
        if values[k] == values[k - 1]:
            counts[k] = counts[k - 1] + 1
    return counts
