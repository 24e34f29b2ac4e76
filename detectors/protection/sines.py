"""Least-squares fits of a distorted sine with an offset."""

from dataclasses import dataclass

import numpy as np

from ...signals.capture import Array

_ORDERS = (1, 3, 5, 7)
_CYCLES_FOR_DETAIL = 1.5  # on less, neither the frequency nor the harmonics can be told apart
_LEAST_AMPLITUDE = 0.02
_REFINEMENTS, _CLOSE_ENOUGH_HZ = 4, 2e-4


@dataclass(frozen=True)
class Sine:
    frequency: float
    origin: float
    samples: int
    orders: tuple[int, ...]
    weights: Array
    """The offset, then each order's cosine, then each order's sine."""

    def __call__(self, time: Array) -> Array:
        return _basis(time - self.origin, self.frequency, self.orders) @ self.weights

    @property
    def offset(self) -> float:
        return float(self.weights[0])

    def phasor(self, time: float) -> complex:
        """The fundamental's amplitude and angle at that time."""
        turned = np.exp(2j * np.pi * self.frequency * (time - self.origin))
        return complex(self.weights[1], -self.weights[1 + len(self.orders)]) * complex(turned)


def fit(time: Array, values: Array, frequency: float, free: bool = True) -> Sine:
    """The best sine at `frequency` or, if that is `free`, near it. Values are in per unit."""
    origin = float(time.mean())
    time, detailed = time - origin, (time[-1] - time[0]) * frequency >= _CYCLES_FOR_DETAIL
    orders = _ORDERS if detailed else _ORDERS[:1]
    basis = _basis(time, frequency, orders)
    weights = _solve(basis, values)
    for _ in range(_REFINEMENTS if free and detailed else 0):
        sine = 1 + len(orders)
        if np.hypot(weights[1], weights[sine]) < _LEAST_AMPLITUDE:
            break
        slope = 2 * np.pi * time * (weights[sine] * basis[:, 1] - weights[1] * basis[:, sine])
        error = float(_solve(np.column_stack([basis, slope]), values)[-1])
        if abs(error) < _CLOSE_ENOUGH_HZ:
            break
        frequency += min(max(error, -2), 2)
        basis = _basis(time, frequency, orders)
        weights = _solve(basis, values)
    return Sine(frequency, origin, len(time), orders, weights)


def _basis(time: Array, frequency: float, orders: tuple[int, ...]) -> Array:
    waves = [np.exp(2j * np.pi * frequency * time)]
    for _ in orders[1:]:  # each is two above the last, and products are quicker than sines
        waves.append(waves[-1] * waves[0] * waves[0])
    return np.array([np.ones(len(time)), *map(np.real, waves), *map(np.imag, waves)]).T


def _solve(basis: Array, values: Array) -> Array:
    return np.linalg.lstsq(basis.T @ basis, basis.T @ values)[0]
