"""Which part an alarm on the pitch or on the speeds is put down to."""

from dataclasses import dataclass

import numpy as np

from ....signals import Capture
from ....signals.capture import Array
from ...filters import samples
from .alarms import Alarm
from .fit import Residual

SENSOR, ACTUATOR = "pitch_sensor", "pitch_actuator"
EITHER = f"{SENSOR}|{ACTUATOR}"
_WINDOWS_S = 2.0, 3.0, 4.0, 6.0, 9.0, 14.0, 20.0, 30.0, 45.0, 70.0, 120.0
_BLOCK_S = 0.1
_EVIDENT, _CLEARER = 40.0, 6.0
"""By how many variances a cause must improve the fit, and by what factor over the other."""


def speed_sensor(capture: Capture, alarm: Alarm, ratio: float) -> str:
    """The generator's sensor is blamed only if it was its reading that jumped."""
    ends = [max(alarm.onset - samples(0.1, capture.dt), 0), alarm.onset]
    rotor, generator = (np.ptp(capture[name][ends]) for name in ("rotor_speed", "generator_speed"))
    jumped = alarm.size and generator / ratio > max(2 * rotor, abs(alarm.size) / 2)
    return "generator_speed_sensor" if jumped else "rotor_speed_sensor"


@dataclass(frozen=True)
class PitchEvidence:
    """A sensor adds an offset, which may drift, and a gain. An actuator adds lags."""

    capture: Capture
    residual: Residual
    terms: Array
    noise: float
    """The standard deviation of the residual's mean over `_BLOCK_S`."""

    def blame(self, alarm: Alarm, standing: set[str]) -> tuple[str, int]:
        """The part, and the last sample needed. `standing` are those already found faulty."""
        count, dt = len(self.capture), self.capture.dt
        if alarm.jumped or alarm.frozen_since is not None or self._beyond_any_lag(alarm, standing):
            return SENSOR, alarm.decided
        last = alarm.decided
        for seconds in _WINDOWS_S:
            last = min(max(alarm.onset + samples(seconds, dt), alarm.decided), count - 1)
            if (last - alarm.onset) * dt >= _WINDOWS_S[0] - dt / 2:
                # The first quarter holds the change itself, which neither cause describes.
                first = alarm.onset + (last - alarm.onset) // 4
                if part := self._likelier(first, last, standing):
                    return part, last
            if last == count - 1:
                break
        return EITHER, last

    def _beyond_any_lag(self, alarm: Alarm, standing: set[str]) -> bool:
        dt, demand, values = self.capture.dt, self.capture["pitch_demand"], self.residual.values

        def moved(seconds: float) -> float:
            return np.ptp(demand[max(alarm.onset - samples(seconds, dt), 0) : alarm.decided + 1])

        around = values[max(alarm.onset - samples(0.1, dt), 0) : alarm.decided + 1]
        step, size = np.abs(np.diff(around)).max(initial=0), abs(alarm.size or 0)
        if step > moved(0.8) + 8 * self.noise * np.sqrt(max(_BLOCK_S / dt, 1)):
            return True
        return not standing and size > moved(10)

    def _likelier(self, first: int, last: int, standing: set[str]) -> str | None:
        size = samples(_BLOCK_S, self.capture.dt)
        part = slice(first + (last + 1 - first) % size, last + 1)
        rows = [self.residual.values[part], self.residual.slack[part], *self.terms[1:, part]]
        values, slack, pitch, *lagging = np.reshape(rows, (len(rows), -1, size)).mean(axis=2)
        age, errors = np.linspace(-1, 1, len(values)), np.hypot(self.noise, slack / 3)
        sensor = [np.ones_like(age), age, age**2, pitch - pitch.mean()]
        causes = ([], []), (sensor, []), ([], lagging), (sensor, lagging)
        as_none, as_sensor, as_actuator, as_both = (_left(values, errors, *c) for c in causes)
        # Noise averages out over a long window, but the model's own error does not.
        evident = _EVIDENT * max(as_both / max(len(values) - 8, 4), 1)
        evident += np.sum((slack / errors) ** 2) / 9
        needs = {SENSOR: as_actuator - as_both, ACTUATOR: as_sensor - as_both}
        for name, other in (SENSOR, ACTUATOR), (ACTUATOR, SENSOR):
            # Over a short time, a drifting offset can mimic nearly all of any lag.
            share = (
                (name == SENSOR) * (as_none - as_both) / (8 if standing else max(8, len(age) / 3))
            )
            if name == SENSOR and len(age) * _BLOCK_S < 4 and np.std(pitch) > np.abs(values).mean():
                continue
            if standing == {other} and needs[name] > max(evident, share, as_both / 2):
                return name
            if needs[name] > max(evident, share, _CLEARER * needs[other]):
                # A reading that stays put but is still noisy may be that of a seized blade.
                seized = name == SENSOR and np.ptp(values + pitch) < np.ptp(pitch) / 3
                return EITHER if seized else name
        return None


def _left(values: Array, errors: Array, free: list[Array], lagging: list[Array]) -> float:
    """The squares that a fit leaves, over their variances. Large weights on lags cost too."""
    columns = np.reshape([*free, *lagging], (-1, len(values))) / errors
    cost = np.diag([0.0] * len(free) + [0.5] * len(lagging))
    matrix, target = np.vstack([columns.T, cost]), np.pad(values / errors, (0, len(cost)))
    return float(np.sum((target - matrix @ np.linalg.lstsq(matrix, target)[0]) ** 2))
