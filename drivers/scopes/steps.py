"""The steps in which a scope's knobs turn."""

import math
from collections.abc import Sequence


def step_up(value: float, steps: Sequence[float] = (1, 2, 5)) -> float:
    """The least of `steps` times a power of ten that is enough; a scope rounds to the nearest."""
    decade = 10.0 ** math.floor(math.log10(value))
    ladder = [step * decade * power for power in (1, 10) for step in sorted(steps)]
    return next(rung for rung in ladder if rung >= value * (1 - 1e-9))
