"""The compiled loop that calls a C detector, so that no Python runs between its samples."""

from typing import Any

import numpy as np

from ...plants.compiled import kernel
from ...signals.capture import Array


@kernel
def feed(step: Any, samples: Array) -> Array:
    results = np.empty(len(samples), np.int64)
    for index in range(len(samples)):
        results[index] = step(samples[index].ctypes.data)
    return results
