"""What an observer is designed for, and whether any observer can exist for it."""

import numpy as np
from pydantic import Field, field_validator

from ...plants.turbine.model import (
    FAULTS,
    STATES,
    Degrees,
    NewtonMetres,
    Parameters,
    RadiansPerSecond,
    augmented,
)
from ...signals.capture import Array
from ...signals.settings import Hertz, Settings
from .uio_gains import FaultName, typical_errors


class Specification(Settings):
    """The file that `faultlab design` reads."""

    turbine: Parameters = Parameters()
    faults: tuple[FaultName, ...] = Field(default=FAULTS, min_length=1)
    """The faults to estimate."""
    rate: Hertz = Field(default=100.0, ge=50, le=1e4)
    """The sample rate of the captures."""
    speed_noise: RadiansPerSecond = Field(default=1e-3, ge=1e-6, le=1)
    """The standard deviation on both speed readings."""
    pitch_noise: Degrees = Field(default=1e-3, ge=1e-6, le=1)
    torque_change: NewtonMetres | None = Field(default=None, gt=0, le=1e8)
    """How far a torque fault moves in a second. More gives a quicker and noisier observer."""

    @field_validator("faults")
    @classmethod
    def _in_order(cls, faults: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in FAULTS if name in faults)

    @property
    def noise(self) -> Array:
        return np.array([self.speed_noise, self.speed_noise, self.pitch_noise])

    @property
    def torque_size(self) -> float:
        """`torque_change`, or else the paper's 170 Nm in proportion to the generator's inertia."""
        return self.torque_change or 170 * self.turbine.generator_inertia / 390

    def ranks(self) -> dict[str, tuple[int, int]]:
        """The paper's two conditions, each with the rank found and the rank needed."""
        a, _, c = augmented(self.turbine, self.faults)
        scale = typical_errors(self.turbine, self.faults)
        a, c, n = a * scale / scale[:, None], c * scale, len(STATES)
        seen = np.vstack([c[:, :n] @ np.linalg.matrix_power(a[:n, :n], k) for k in range(n)])
        steady = np.delete(np.vstack([a[:n], c]), np.s_[n : n + len(self.faults)], axis=1)
        return {
            "observable": (_rank(seen), n),
            "faults_separable": (_rank(steady), steady.shape[1]),
        }


def _rank(matrix: Array) -> int:
    """With rows and columns normalised, or the mixed units would hide most of the rank."""
    for axis in (1, 0):
        matrix = matrix / np.linalg.norm(matrix, axis=axis, keepdims=True).clip(min=1e-300)
    return int(np.linalg.matrix_rank(matrix, tol=1e-9))
