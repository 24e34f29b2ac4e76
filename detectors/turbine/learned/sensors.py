"""What the rotor-speed and pitch sensors should read, by channels that do not pass through them."""

from dataclasses import dataclass, replace

import numpy as np

from ....plants.turbine.model import Parameters
from ....signals import Capture, CaptureError
from ....signals.capture import Array
from ...filters import lags, largest, mean, samples, slewed
from ..pitch import follow
from .fit import Fit, Residual

SETTLING_S = 3.0
_MOST_TWIST = 0.02  # of the speed
_SUREST_PITCH_RATE = 5.0  # in deg/s. Beyond this and the reference's, it may be at its limit
_LAG_ERROR = 0.08


@dataclass(frozen=True)
class Gearing:
    """The rotor turns as the generator does, but for the shaft's twist."""

    ratio: float

    @classmethod
    def learn(cls, reference: Capture) -> "Gearing":
        rotor, generator = reference["rotor_speed"], reference["generator_speed"]
        ratio = float(generator.mean() / rotor.mean())
        second = samples(1, reference.dt)
        moved, apart = (mean(v, second)[second:] for v in (rotor, rotor - generator / ratio))
        noise = np.median(np.abs(np.diff(rotor))) / np.sqrt(second)
        if ratio < 0.9 or apart.std() > max(0.5 * moved.std(), 0.005 * rotor.mean()) + noise:
            raise CaptureError(
                "'rotor_speed' does not follow 'generator_speed' through a gearbox; check that "
                "both sensors were sound, and which channel has each role"
            )
        return cls(ratio)

    def expected(self, capture: Capture) -> Array:
        return capture["generator_speed"] / self.ratio

    def residual(self, capture: Capture) -> Residual:
        expected, dt = self.expected(capture), capture.dt
        quick = expected - lags(expected, 10, dt, 1, expected[0])[1]
        twist = np.minimum(1.5 * largest(np.abs(quick), samples(1, dt)), _MOST_TWIST * expected[0])
        swing = _swing(expected, dt)
        return Residual(capture["rotor_speed"] - expected, twist, np.ones(len(capture)), swing)


@dataclass(frozen=True)
class Actuator:
    """The stated actuator, corrected by a gain, an offset and a sum of lags of the demand."""

    stated: Parameters
    fit: Fit | None = None
    fastest: float = np.inf
    """In deg/s: the quickest that it is known to move."""

    @classmethod
    def learn(cls, reference: Capture, stated: Parameters, trusted: bool) -> "Actuator":
        dt, demand, pitch = reference.dt, reference["pitch_demand"], reference["pitch"]
        part = samples(0.3, dt)
        rate = np.abs(np.diff(mean(pitch, part)[part::part])).max() / (part * dt)
        blank = cls(stated, fastest=max(0.9 * rate, _SUREST_PITCH_RATE))
        nominal, terms = blank.terms(reference)
        used = blank._held_back(reference) == 0
        used[: samples(SETTLING_S, dt)] = False
        deviations = np.array([0.1, 0.1, 0.1, 0.1, 0.1, 0.02, 0.02]) * (1 if trusted else 8)
        prior = np.column_stack([np.zeros(len(terms)), [1.0, 0.01, *deviations]])
        fit = Fit.of((pitch - nominal)[used], terms[:, used], prior, used.sum() * dt * 4, 2e-3)
        left = mean(pitch - nominal - fit.weights @ terms, part)[used]
        if abs(fit.weights[1]) > 0.15 or left.std() > max(0.2 * demand.std(), 0.2):
            raise CaptureError(
                "'pitch' does not follow 'pitch_demand'; check their units and signs, and that "
                "the sensor was sound"
            )
        return replace(blank, fit=fit)

    def terms(self, capture: Capture) -> tuple[Array, Array]:
        """The stated actuator's pitch, and the corrections. All but the first two are lags."""
        demand, dt = capture["pitch_demand"], capture.dt
        nominal = follow(self.stated, demand, dt)
        quick, slow = lags(demand, 12, dt, 3, demand[0]), lags(demand, 3, dt, 2, demand[0])
        lead = demand - lags(demand, 40, dt, 1, demand[0])[1]
        lagging = [demand - nominal, lead, *-np.diff(quick, axis=0), *-np.diff(slow, axis=0)]
        return nominal, np.array([np.ones(len(demand)), nominal, *lagging])

    def residual(self, capture: Capture, nominal: Array, terms: Array) -> Residual:
        demand, dt, expected = capture["pitch_demand"], capture.dt, nominal
        # Where the actuator was when the capture began is not known.
        slack = 3 * np.exp(-2 * np.minimum(dt * np.arange(len(demand)), 20))
        if self.fit:
            expected = nominal + self.fit.weights @ terms
            error = _LAG_ERROR * np.abs(demand - expected + self.fit.weights[:2] @ terms[:2])
            error += np.abs(terms[3] - 0.3 * terms[4])  # a quiver, which few references show
            slack += self.fit.doubt(terms) + largest(error, samples(0.5, dt))
            slack += self._held_back(capture)
        swing = _swing(demand, dt)
        return Residual(capture["pitch"] - expected, slack, np.ones(len(demand)), swing)

    def _held_back(self, capture: Capture) -> Array:
        """How far a limit on its rate could have left it behind."""
        demand, dt = capture["pitch_demand"], capture.dt
        smooth = lags(demand, 12, dt, 1, demand[0])[1]
        behind = np.abs(smooth - slewed(smooth, self.fastest * dt))
        return 1.5 * largest(behind * (behind > 1e-9), samples(1.5, dt))


def _swing(expected: Array, dt: float) -> Array:
    """Twice the fastest that it has lately moved."""
    return 2 * largest(np.abs(np.diff(expected, prepend=expected[0])), samples(1.5, dt)) / dt
