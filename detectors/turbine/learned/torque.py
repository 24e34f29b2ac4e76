"""The balance of torques on the drive train, seen through a low-pass filter.

    rotor_torque = a torque_demand + b generator_speed + c + J generator_speed' + ...

The further terms are derivatives, which stand for the shaft's twist and for delays. The rotor's
speed and the pitch are not read, so that their sensors' faults cannot show here.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....plants.turbine.model import Parameters
from ....signals import Capture, CaptureError
from ....signals.capture import Array
from ...filters import delayed, derivatives, largest, samples
from .fit import Fit, Residual

_SETTLING = 8.0  # in units of the filter's lag
_LEAST_ERROR = 0.002  # of the usual torque
_RINGING_S = 0.1
_RUN_UP_S = 20.0  # a large turbine's inertia, times its speed, over its torque
_WIND_ERROR = 0.5
"""Of the usual torque. One point's wind says little of the whole rotor's."""


@dataclass(frozen=True)
class TorqueBalance:
    """All terms are shares of the reference's mean torques, speed and wind."""

    rad_s: float
    usual: dict[str, float]
    fit: Fit

    @classmethod
    def learn(cls, reference: Capture, stated: Parameters | None, rad_s: float) -> "TorqueBalance":
        usual = {name: float(reference[name].mean()) for name in reference.channels}
        blank = cls(rad_s, usual, Fit(np.zeros(0), np.zeros(0)))
        target, terms, _ = blank._terms(reference)
        settled = slice(blank.settling(reference.dt), None)
        prior = blank._prior(stated, reference.dt)
        independent = reference.duration * min(rad_s / 8, 0.5)
        fit = Fit.of(target[settled], terms[:, settled], prior, independent, _LEAST_ERROR)
        return replace(blank, fit=fit)

    def require_sound(self) -> None:
        if "rotor_torque" in self.usual and not (self.fit.weights[[0, 3]] > (0.3, 0)).all():
            raise CaptureError(
                "'rotor_torque', 'torque_demand' and 'generator_speed' do not balance as on a "
                "drive train; check which channel has each role"
            )

    def settling(self, dt: float) -> int:
        return samples(_SETTLING / self.rad_s + 0.4, dt)

    def residual(self, capture: Capture) -> Residual:
        target, terms, gusts = self._terms(capture)
        dt, torque = capture.dt, self.usual["torque_demand"] / max(self.fit.weights[0], 0.3)
        values, slack = target - self.fit.weights @ terms, self.fit.doubt(terms)
        if "rotor_torque" not in capture:
            moved = np.abs(terms[-2:] * self.fit.weights[-2:, None]).sum(axis=0)
            # The torque grows with the wind's square, which a reference in light wind hides.
            error = (1 + moved + np.abs(terms[0] - target)) * np.maximum(1 + terms[-2], 1) ** 2
            slack += _WIND_ERROR * largest(error, samples(3, dt))
        # A quick move of the demand sets the shaft ringing, which few references show.
        slack += _RINGING_S * self.rad_s / 10 * largest(np.abs(terms[6]), samples(1, dt))
        values[: self.settling(dt)] = 0
        activity = np.maximum(largest(np.abs(gusts), samples(3, dt)), 0.01)
        swing = 0.005 * self.rad_s * np.abs(target - delayed(target, self.settling(dt)))
        return Residual(torque * values, torque * slack, activity, torque * swing)

    def _terms(self, capture: Capture) -> tuple[Array, Array, Array]:
        """The balance is taken to begin with the capture, so all but the speed start from zero."""

        def seen(values: Array, before: float = 0.0) -> list[Array]:
            return derivatives(values, self.rad_s, capture.dt, before)

        def share(name: str) -> Array:
            return capture[name] / self.usual[name]

        speed, torque = share("generator_speed"), seen(share("torque_demand"))
        turning, level = seen(speed, speed[0]), seen(np.ones(len(capture)))
        terms = [torque[0], turning[0] + speed[0] * (level[0] - 1), level[0], *turning[1:]]
        terms += torque[1:3]
        if "rotor_torque" in capture:
            drive = seen(share("rotor_torque"))
            gusts = (drive[2] - share("rotor_torque")[0] * level[2]) / self.rad_s**2
            return drive[0], np.array([*terms, drive[1]]), gusts
        wind = seen(share("wind_speed") - 1)[0]
        pitch = seen(capture["pitch_demand"] - self.usual["pitch_demand"])[0]
        return level[0], np.array([*terms, wind, pitch]), 0 * wind

    def _prior(self, stated: Parameters | None, dt: float) -> Array:
        """A mean and a deviation for each term's weight."""
        torque, speed = self.usual["torque_demand"], self.usual["generator_speed"]
        friction, run_up, doubt = 0.0, _RUN_UP_S, 1.0
        if p := stated:
            total = torque + p.generator_friction * speed
            inertia = p.generator_inertia + p.efficiency * p.rotor_inertia / p.gear_ratio**2
            friction, run_up, doubt = 1 - torque / total, inertia * speed / total, 0.1
        delay_s, twisting_s2 = 0.05 + dt, 0.03
        prior = [(1 - friction, 0.1), (friction, 0.1), (0, 0.01), (run_up, doubt * run_up)]
        prior += [(0, run_up * delay_s), (0, run_up * twisting_s2 / 4), (0, delay_s)]
        prior += [(0, twisting_s2), (0, delay_s)]
        if "rotor_torque" not in self.usual:
            # Nothing measured gives these a scale, so the first four are held where they are.
            prior[:4] = [(1 - friction, 1e-6), (friction, 1e-6), (0, 0.2), (run_up, 1e-6)]
            prior[4:] = [*[(0, 1e-6)] * 4, (-2.5, 1.0), (0.08, 0.04)]
        return np.array(prior)
