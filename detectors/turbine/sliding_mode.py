"""A generic sliding-mode observer. The paper's baseline is published without its equations."""

import math

import numpy as np
from pydantic import Field

from ...plants.compiled import kernel
from ...plants.turbine.model import (
    FAULTS,
    STATES,
    NewtonMetres,
    Parameters,
    RadiansPerSecond,
    linear,
)
from ...signals import CaptureError
from ...signals.capture import Array
from ...signals.settings import Seconds
from ...signals.units import format_quantity
from ..filters import lags
from .estimator import TurbineDetector
from .linear import discretise

_MOST_STEPS_PER_S = 50_000


class SlidingMode(TurbineDetector):
    """A generic sliding-mode observer: the torque that holds a model at the measured speed."""

    turbine: Parameters = Parameters()
    reach: NewtonMetres = Field(default=2000.0, gt=0)
    """The switching torque, and so the largest torque fault that it can follow."""
    boundary: RadiansPerSecond = Field(default=0.02, gt=0)
    """The speed error at which half of `reach` is applied."""
    smoothing: Seconds = Field(default=0.05, gt=0, le=10)

    def model(self) -> Parameters:
        return self.turbine

    def estimate(self, known: Array, first: Array, dt: float) -> dict[str, Array]:
        a, b, _ = linear(self.turbine)
        stiffness = self.reach / self.boundary / self.turbine.generator_inertia
        if 4 * stiffness > _MOST_STEPS_PER_S:
            raise CaptureError("`reach` is too large for this generator; lower it")
        steps = math.ceil(dt * max(4 * stiffness, 999))
        step, before, now = discretise(a, b, dt / steps)
        rows = _slide(step, before + now, known, first.copy(), steps, self.reach, self.boundary)
        faults = rows[5], known[:, 3] - rows[0], known[:, 5] - rows[3]
        rad_s = math.expm1(min(dt / self.smoothing, 50)) / dt  # makes the discrete lag exact
        smoothed = [lags(fault, rad_s, dt, 1, 0.0)[1] for fault in faults]
        return dict(zip((*STATES, *FAULTS), (*rows[:5], *smoothed), strict=True))

    def caveats(self, traces: dict[str, Array]) -> list[str]:
        if np.abs(traces["torque_fault"]).max() < 0.95 * self.reach:
            return []
        reach = format_quantity(self.reach, "Nm")
        return [f"the torque reached the {reach} of `reach`, so no estimate can be trusted"]


@kernel
def _slide(
    step: Array, held: Array, known: Array, x: Array, steps: int, reach: float, boundary: float
) -> Array:
    """Rows are the states, and the switching torque's mean over the last interval."""
    rows, old, u = np.zeros((6, len(known))), x.copy(), np.empty(3)
    for i in range(5):
        rows[i, 0] = x[i]
    for k in range(1, len(known)):
        for n in range(steps):
            error = x[1] - known[k - 1, 4] - n / steps * (known[k, 4] - known[k - 1, 4])
            torque = reach * error / (abs(error) + boundary)
            rows[5, k] += torque / steps
            for j in range(3):
                u[j] = known[k - 1, j] + (n + 0.5) / steps * (known[k, j] - known[k - 1, j])
            u[1] += torque
            for i in range(5):
                old[i] = x[i]
            for i in range(5):
                total = held[i, 0] * u[0] + held[i, 1] * u[1] + held[i, 2] * u[2]
                for j in range(5):
                    total += step[i, j] * old[j]
                x[i] = total
        for i in range(5):
            rows[i, k] = x[i]
    return rows
