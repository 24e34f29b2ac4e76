"""A steady-state Kalman filter on the turbine with its faults as states, and its smoother."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from ...plants.turbine.model import FAULTS, STATES, Parameters, augmented
from ...signals import CaptureError
from ...signals.capture import Array
from .linear import accumulate, discretise, respond
from .uio_gains import typical_errors

_TUNINGS = ((10.0, 30.0), (300.0, 0.0), (30.0, 150.0))
"""White noise on the torque fault's rate and on its level, for the paper's generator: a fault
that seldom steps, one that wanders, and one that jumps about."""
Noise = tuple[float, float, float]
"""The standard deviation of each of `OUTPUTS`."""
_RATES = slice(len(STATES), -len(FAULTS))


def estimate(
    turbine: Parameters, noise: Noise, known: Array, first: Array, dt: float, smooth: bool
) -> dict[str, Array]:
    """By the filter under which the capture is likeliest, so they draw on all of it.

    The smoother is Rauch, Tung and Striebel's, as corrections that spread backwards.
    """
    filters = (_filter(turbine, noise, tuning, dt) for tuning in _TUNINGS)  # pyright: ignore[reportArgumentType]
    runs = ((each, *each.run(known, first)) for each in filters)
    best, states, surprises = min(runs, key=lambda run: run[0].misfit(run[2]))
    if smooth:
        corrections = np.zeros_like(states)
        corrections[1:] = surprises[::-1] @ (best.backward @ best.gain).T
        accumulate(best.backward, corrections)
        states = states + corrections[::-1]
    return _named(states * best.scale)


def torque_fault(turbine: Parameters, noise: Noise, known: Array, first: Array, dt: float) -> Array:
    """By one fixed filter, so that no value depends on a later sample."""
    fixed = _filter(turbine, noise, _TUNINGS[0], dt)  # pyright: ignore[reportArgumentType]
    return _named(fixed.run(known, first)[0] * fixed.scale)["torque_fault"]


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


@lru_cache(maxsize=12)
def _filter(turbine: Parameters, noise: Noise, tuning: tuple[float, float], dt: float) -> _Filter:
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
