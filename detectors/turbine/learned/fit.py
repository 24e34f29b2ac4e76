"""A linear fit that knows how far it can be trusted away from the data that it was made on."""

from typing import NamedTuple

import numpy as np

from ....signals.capture import Array

_SIGMAS = 3.0


class Residual(NamedTuple):
    """What a relation leaves unexplained, in the unit of the fault that it would show."""

    values: Array
    slack: Array
    """How much of it the relation's own error could account for."""
    activity: Array
    """Errors that the reference showed are taken to grow in step with this."""
    swing: Array
    """How fast it could change, per second, with no new fault while an earlier one lasts."""


class Fit(NamedTuple):
    weights: Array
    root: Array
    """The weights' covariance is `root.T @ root`."""

    @classmethod
    def of(
        cls, target: Array, terms: Array, prior: Array, independent: float, least_error: float
    ) -> "Fit":
        """Bayes' rule. `terms` has a row, and `prior` a mean and a deviation, for each weight.

        Errors are not white, so the samples count as only so many `independent` ones.
        """
        expected, deviation = prior.T
        scaled, left = terms * deviation[:, None], target - expected @ terms
        gram, moments = scaled @ scaled.T / len(left), scaled @ left / len(left)
        strengths, directions = np.linalg.eigh(gram)
        error, shift, variances = least_error, 0 * expected, np.ones(len(prior))
        for _ in range(3):
            weight = independent / error**2
            variances = 1 / (1 + weight * strengths.clip(min=0))
            shift = directions @ (variances * weight * (moments @ directions))
            error = max(float(np.sqrt(np.mean((left - shift @ scaled) ** 2))), least_error)
        return cls(expected + shift * deviation, (directions * np.sqrt(variances)).T * deviation)

    def doubt(self, terms: Array) -> Array:
        spread = self.root @ terms
        return _SIGMAS * np.sqrt(np.einsum("ij,ij->j", spread, spread))
