"""A steady-state Kalman filter on the turbine with its faults as states, and its smoother."""

from typing import NamedTuple

import numpy as np
from pydantic import Field
from scipy.linalg import expm, solve_discrete_are

from ...plants.turbine.model import FAULTS, STATES, Degrees, Parameters, RadiansPerSecond, augmented
from ...signals import CaptureError
from ...signals.capture import Array
from .estimator import TurbineDetector
from .linear import accumulate, discretise, respond
from .uio_gains import typical_errors

_TUNINGS = ((10.0, 30.0), (300.0, 0.0), (30.0, 150.0))
"""White noise on the torque fault's rate and on its level, for the paper's generator: a fault
that seldom steps, one that wanders, and one that jumps about."""
_RATES = slice(len(STATES), -len(FAULTS))


class Kalman(TurbineDetector):
    """Of three filters, uses the one under which the capture is likeliest."""

    turbine: Parameters = Parameters()
    speed_noise: RadiansPerSecond = Field(default=1e-3, ge=1e-6, le=1)
    """The standard deviation on both speed readings."""
    pitch_noise: Degrees = Field(default=1e-3, ge=1e-6, le=1)
    smooth: bool = False
    """Report estimates that draw on the whole capture. Findings always come from the filter."""

    def model(self) -> Parameters:
        return self.turbine

    def estimate(self, known: Array, first: Array, dt: float) -> dict[str, Array]:
        best, states, _ = self._likeliest(known, first, dt)
        return _named(states * best.scale)

    def refine(
        self, known: Array, first: Array, traces: dict[str, Array], dt: float
    ) -> dict[str, Array]:
        """Rauch-Tung-Striebel, as corrections to the filter that spread backwards."""
        if not self.smooth:
            return traces
        best, states, surprises = self._likeliest(known, first, dt)
        corrections = np.zeros_like(states)
        corrections[1:] = surprises[::-1] @ (best.backward @ best.gain).T
        accumulate(best.backward, corrections)
        return _named((states + corrections[::-1]) * best.scale)

    def _likeliest(self, known: Array, first: Array, dt: float) -> tuple["_Filter", Array, Array]:
        noise = self.speed_noise, self.speed_noise, self.pitch_noise
        filters = (_filter(self.turbine, noise, tuning, dt) for tuning in _TUNINGS)
        runs = ((each, *each.run(known, first)) for each in filters)
        return min(runs, key=lambda run: run[0].misfit(run[2]))


class _Filter(NamedTuple):
    """Its states are in units of `scale`."""

    scale: Array
    step: Array
    before: Array
    now: Array
    c: Array
    gain: Array
    backward: Array
    spread: Array
    """The covariance of the surprises."""

    def run(self, known: Array, first: Array) -> tuple[Array, Array]:
        """The states, and how far each reading after the first lay from its prediction."""
        kept = np.eye(len(self.step)) - self.gain @ self.c
        before = np.hstack([kept @ self.before, np.zeros_like(self.gain)])
        now = np.hstack([kept @ self.now, self.gain])
        first = np.pad(first, (0, len(kept) - len(first))) / self.scale
        states = respond(kept @ self.step, before, now, known, first)
        left = known[1:, 3:] - states[1:] @ self.c.T
        return states, left @ np.linalg.inv(np.eye(3) - self.c @ self.gain).T

    def misfit(self, surprises: Array) -> float:
        """Minus twice the log-likelihood of one reading of the generator's speed."""
        return float(np.log(self.spread[1, 1]) + np.mean(surprises[:, 1] ** 2) / self.spread[1, 1])


def _filter(
    turbine: Parameters, noise: tuple[float, ...], tuning: tuple[float, float], dt: float
) -> _Filter:
    (a, b, c), scale = augmented(turbine), typical_errors(turbine)
    wander, jump = np.array(tuning) * turbine.generator_inertia / 390
    disturbance = 100 * turbine.generator_inertia / 390 * turbine.gear_ratio / 95 * b[0, 0]
    unknown = np.array([disturbance, 0, 0, 0, 1e-4, wander, 0.003, 0.01, jump, 0.01, 0]) / scale
    a, b, c = a * scale / scale[:, None], b / scale[:, None], c * scale
    step, before, now = discretise(a, b, dt)
    size, sizes = len(a), np.array(noise)
    van_loan = expm(np.block([[-a, np.diag(unknown**2)], [np.zeros_like(a), a.T]]) * dt)
    process = step @ van_loan[:size, size:]
    try:
        prior = solve_discrete_are(step.T, c.T / sizes, (process + process.T) / 2, np.eye(3))
    except (np.linalg.LinAlgError, ValueError) as error:
        raise CaptureError(f"no filter suits this turbine at {1 / dt:g} Hz: {error}") from None
    spread = c @ prior @ c.T + np.diag(sizes**2)
    gain = np.linalg.solve(spread, c @ prior).T
    backward = np.linalg.solve(prior, step @ (prior - gain @ c @ prior)).T
    return _Filter(scale, step, before, now, c, gain, np.ascontiguousarray(backward), spread)


def _named(states: Array) -> dict[str, Array]:
    return dict(zip((*STATES, *FAULTS), np.delete(states.T, _RATES, axis=0), strict=True))
