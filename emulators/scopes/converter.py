"""A scope's analog-to-digital converter: noise, rounding and clipping, in one pass."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ...plants.compiled import kernel
from ...signals.capture import Array

_POOL, _RUN = 2**17, 2**10


def digitise(
    values: Array, gain: float, offset: float, levels: int, noise: float, seed: Sequence[int]
) -> Array:
    """Codes from 0 to `levels - 1`. `noise` is the RMS of white Gaussian noise, in codes.

    Drawing a number for each sample would take as long as simulating the plant. So each run of
    samples gets the difference of two stretches of a fixed pool, from places drawn at random.
    """
    places = np.random.default_rng(seed).integers(_POOL, size=(len(values) // _RUN + 1, 2))
    values = np.ascontiguousarray(values, float)
    return _convert(values, gain, offset + 0.5, levels - 1.0, noise / 2**0.5, _pools(), places)


@cache
def _pools() -> Array:
    pools = np.random.default_rng(0).standard_normal((2, _POOL + _RUN), np.float32)
    return (pools - pools.mean(axis=1, keepdims=True)) / pools.std(axis=1, keepdims=True)


@kernel
def _convert(
    values: Array, gain: float, offset: float, top: float, noise: float, pools: Array, places: Array
) -> Array:
    codes = np.empty(len(values), np.uint16)
    for run in range(len(places)):
        part, into = values[run * _RUN : (run + 1) * _RUN], codes[run * _RUN :]
        one, other = pools[0, places[run, 0] :], pools[1, places[run, 1] :]
        for n in range(len(part)):
            level = part[n] * gain + offset + noise * (one[n] - other[n])
            into[n] = np.int32(min(level, top) if level > 0 else 0.0)
    return codes
