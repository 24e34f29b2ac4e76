"""Simulates the turbine piece by piece. How a run is cut into pieces changes no sample."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ...signals.errors import InputError
from ..compiled import kernel
from .model import (
    FAULTS,
    INPUTS,
    OUTPUTS,
    STATES,
    Parameters,
    aerodynamic_torque,
    linear,
    steady_twist,
)
from .scenario import Event, Hardware, Offset, Operation

_LEAD_IN_S = 40.0
_GUST_S, _ROTOR_AVERAGING_S, _ANEMOMETER_S, _SPEED_FILTER_S = 10.0, 1.0, 3.0, 0.25
_ESTIMATE_S = 1.0
_RADIANS_PER_STEP = 0.3
_MOST_STEPS_PER_S = 20_000
_MOST_PITCH = 60.0
# The state is `STATES` and then these. The last two are stepped as random processes.
_TORQUE, _FILTERED_SPEED, _INTEGRAL, _WIND, _GUST, _WIND_ERROR = range(5, 11)
# What drives each sample.
_TORQUE_FAULT, _DISTURBANCE, _FREQUENCY, _DAMPING = range(4)
_aerodynamic_torque = kernel(aerodynamic_torque)


class _Constants(NamedTuple):
    closed: bool
    speed: float
    torque: float
    pitch: float
    rotor_torque: float
    wind: float
    gusts: float
    wind_error: float
    pitch_gain: float
    lag: float
    radius: float
    density: float
    uncertainty: float


@kernel
def _inputs(x: Array, c: _Constants) -> tuple[float, float, float]:
    """The rotor's torque, and what the controller demands of the generator and the pitch."""
    if not c.closed:
        return c.rotor_torque, c.torque, c.pitch
    speed = x[_FILTERED_SPEED]
    return (
        _aerodynamic_torque(max(x[_WIND], 1.0), x[0], x[3], c.radius, c.density),
        c.torque * min(speed / c.speed, 1.0) ** 2,
        min(max(x[_INTEGRAL] + 4 * c.pitch_gain * (speed - c.speed), 0.0), _MOST_PITCH),
    )


@kernel
def _slopes(
    out: Array, x: Array, a: Array, b: Array, c: _Constants, drive: Array, k: int, share: float
) -> None:
    """At `share` of the way from sample `k` to the next."""
    fault = (1 - share) * drive[k, _TORQUE_FAULT] + share * drive[k + 1, _TORQUE_FAULT]
    disturbance = (1 - share) * drive[k, _DISTURBANCE] + share * drive[k + 1, _DISTURBANCE]
    frequency, damping = drive[k + 1, _FREQUENCY], drive[k + 1, _DAMPING]
    rotor_torque, torque, pitch = _inputs(x, c)
    coupling = c.uncertainty * (0.01 * x[0] + 0.02 * x[3])
    for row in range(3):
        out[row] = a[row, 0] * x[0] + a[row, 1] * x[1] + a[row, 2] * x[2]
    out[0] += b[0, 0] * (rotor_torque + disturbance)
    out[1] += b[1, 1] * (x[_TORQUE] + fault) + 0.01 * coupling
    out[3] = x[4]
    out[4] = frequency * (frequency * (pitch - x[3]) - 2 * damping * x[4]) - 0.02 * coupling
    out[_TORQUE] = (torque - x[_TORQUE]) / c.lag
    out[_FILTERED_SPEED] = (x[1] - x[_FILTERED_SPEED]) / _SPEED_FILTER_S
    out[_INTEGRAL] = c.pitch_gain * (x[_FILTERED_SPEED] - c.speed)
    out[_WIND] = (c.wind + x[_GUST] - x[_WIND]) / _ROTOR_AVERAGING_S


@kernel
def _run(
    x: Array, a: Array, b: Array, c: _Constants, drive: Array, draws: Array, dt: float, steps: int
) -> Array:
    """Runge-Kutta. Rows are `STATES`, `INPUTS` and the anemometer's reading."""
    rows, h = np.empty((9, len(draws))), dt / steps
    slope, total, trial = np.zeros(len(x)), np.zeros(len(x)), x.copy()
    gust_kept, error_kept = math.exp(-dt / _GUST_S), math.exp(-dt / _ANEMOMETER_S)
    for k in range(len(draws)):
        for i in range(5):
            rows[i, k] = x[i]
        rows[5, k], _, rows[7, k] = _inputs(x, c)
        rows[6, k], rows[8, k] = x[_TORQUE], x[_WIND] + x[_WIND_ERROR]
        for step in range(steps):
            for ahead, weight in ((0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
                for i in range(len(x)):
                    trial[i] = x[i] + ahead * h * slope[i]
                _slopes(slope, trial, a, b, c, drive, k, (step + ahead) / steps)
                for i in range(len(x)):
                    total[i] += weight * slope[i]
            for i in range(len(x)):
                x[i], total[i] = x[i] + h / 6 * total[i], 0.0
            x[_INTEGRAL] = min(max(x[_INTEGRAL], 0.0), _MOST_PITCH)
        x[_GUST] = gust_kept * x[_GUST] + c.gusts * math.sqrt(1 - gust_kept**2) * draws[k, 0]
        x[_WIND_ERROR] *= error_kept
        x[_WIND_ERROR] += c.wind_error * math.sqrt(1 - error_kept**2) * draws[k, 1]
    return rows


@kernel
def _remember(values: Array, kept: float, last: float) -> float:
    """In place: each value gains `kept` of the one before. Gives the last."""
    for k in range(len(values)):
        values[k] = last = values[k] + kept * last
    return last


class Simulation:
    """One run of at most `duration` seconds. Faulty sensors do not feed the controller."""

    def __init__(
        self,
        turbine: Parameters,
        hardware: Hardware,
        operation: Operation,
        events: Sequence[Event],
        rate: float,
        duration: float,
        seed: int,
    ) -> None:
        self._turbine, self._hardware, self._operation = turbine, hardware, operation
        self._events, self._dt, self.count = events, 1 / rate, 0
        self._a, self._b, _ = linear(turbine)
        self._steps = math.ceil(self._fastest() * self._dt / _RADIANS_PER_STEP)
        if self._steps * rate > _MOST_STEPS_PER_S:
            raise InputError(f"a mode at {self._fastest():.3g} rad/s is too fast to simulate")
        self._weather, self._noise, chance, self._guesses = np.random.default_rng(seed).spawn(4)
        self._past, self._estimate_error = np.empty((len(OUTPUTS), 0)), 0.0
        offsets = (*events, *operation.disturbances)
        self._levels = {id(each): each.draw(duration, chance) for each in offsets}
        hold = hardware.noise_hold
        self._knots = self._noise.standard_normal((3, int(duration / hold) + 2 if hold else 0))
        self._constants, self._x = _start(turbine, hardware, operation)
        if self._constants.closed:
            self._integrate(self._dt * np.arange(-round(_LEAD_IN_S * rate), 1))

    def advance(self, count: int) -> dict[str, Array]:
        """The next `count` samples of every reading, and of the truth as `true_NAME`."""
        time = self._dt * np.arange(self.count, self.count + count + 1)
        self.count += count
        rows, torque_fault = self._integrate(time)
        true, time = dict(zip(STATES, rows, strict=False)), time[:-1]
        clean = np.array([true[name] for name in OUTPUTS])
        noisy = self._late(clean) + self._sensor_noise(time)
        read = dict(zip(OUTPUTS, noisy.copy(), strict=True))
        for event in self._events:
            sensor, _, kind = event.fault.rpartition("_")
            if sensor in read and kind == "offset":
                read[sensor] += self._values(event, time)
            elif kind == "scaled":
                read[sensor] *= np.where(event.active(time), event.factor, 1.0)
        for event in self._events:
            if event.fault.endswith("_stuck"):
                read[event.fault.removesuffix("_stuck")][event.active(time)] = event.value
        faults = torque_fault, read["rotor_speed"] - noisy[0], read["pitch"] - noisy[2]
        true.update(zip(FAULTS, faults, strict=True))
        read.update(zip((*INPUTS, "wind_speed"), rows[5:], strict=True))
        read["rotor_torque"] = read["rotor_torque"] * self._torque_gain(count)
        return read | {f"true_{name}": values for name, values in true.items()}

    def _integrate(self, time: Array) -> tuple[Array, Array]:
        drive = np.zeros((len(time), 4))
        drive[:, _FREQUENCY:] = self._turbine.pitch_frequency, self._turbine.pitch_damping
        for disturbance in self._operation.disturbances:
            drive[:, _DISTURBANCE] += self._values(disturbance, time)
        for event in self._events:
            if event.fault == "torque_offset":
                drive[:, _TORQUE_FAULT] += self._values(event, time)
            elif event.fault == "pitch_degraded":
                drive[event.active(time), _FREQUENCY:] = event.frequency, event.damping
        draws = self._weather.standard_normal((len(time) - 1, 2))
        rows = _run(self._x, self._a, self._b, self._constants, drive, draws, self._dt, self._steps)
        return rows, drive[:-1, _TORQUE_FAULT]

    def _values(self, offset: Offset, time: Array) -> Array:
        return offset.values(time, self._levels[id(offset)])

    def _late(self, clean: Array) -> Array:
        if not self._hardware.delay or not clean.size:
            return clean
        late, whole = self._hardware.delay / self._dt, np.hstack([self._past, clean])
        places = np.arange(whole.shape[1])
        self._past = whole[:, -math.ceil(late) :]
        return np.array([np.interp(places[-clean.shape[1] :] - late, places, v) for v in whole])

    def _torque_gain(self, count: int) -> Array | float:
        gain, size = 1 + self._hardware.gauge_error, self._hardware.torque_estimate_error
        if not size:
            return gain
        kept = math.exp(-self._dt / _ESTIMATE_S)
        errors = size * math.sqrt(1 - kept**2) * self._guesses.standard_normal(count)
        self._estimate_error = _remember(errors, kept, self._estimate_error)
        return gain + errors

    def _sensor_noise(self, time: Array) -> Array:
        hardware = self._hardware
        sizes = np.array([[hardware.speed_noise], [hardware.speed_noise], [hardware.pitch_noise]])
        if hardware.noise_hold is None:
            return sizes * self._noise.standard_normal((len(time), 3)).T
        drawn = hardware.noise_hold * np.arange(self._knots.shape[1])
        return sizes * [np.interp(time, drawn, knots) for knots in self._knots]

    def _fastest(self) -> float:
        """The quickest mode, in rad/s."""
        actuators = (event.frequency * max(2 * event.damping, 1) for event in self._events)
        return max(*np.abs(np.linalg.eigvals(self._a)), 1 / self._turbine.generator_lag, *actuators)


def _start(p: Parameters, hardware: Hardware, operation: Operation) -> tuple[_Constants, Array]:
    """The constants of a run, and a state in which it is near balance."""
    n, closed = p.gear_ratio, operation.mode == "closed_loop"
    rated_speed, rated_torque = operation.generator_speed, operation.generator_torque
    speed, torque, pitch, wind = rated_speed, rated_torque, operation.pitch, operation.wind_speed
    if closed:
        speed = min(speed, 7.5 * wind * n / p.radius)
        torque *= (speed / rated_speed) ** 2
    balancing = (torque + p.generator_friction * speed) * n / p.efficiency
    rotor_torque = balancing = balancing + p.rotor_friction * speed / n
    if closed:
        angles = np.linspace(0, _MOST_PITCH, 601)
        torques = aerodynamic_torque(wind, speed / n, angles, p.radius, p.air_density)
        index = max(np.flatnonzero(torques >= balancing), default=0)
        pitch, rotor_torque = angles[index], torques[index]
    # The benchmark's PI gains, 4 and 1, scaled by how slowly this drive train gathers speed.
    inertia = p.generator_inertia + p.efficiency * p.rotor_inertia / n**2
    constants = _Constants(
        closed=closed,
        speed=rated_speed,
        torque=rated_torque,
        pitch=operation.pitch,
        rotor_torque=balancing,
        wind=wind,
        gusts=operation.turbulence * wind * math.sqrt(1 + _ROTOR_AVERAGING_S / _GUST_S),
        wind_error=hardware.anemometer_error,
        pitch_gain=inertia / rated_torque / 0.21,
        lag=p.generator_lag,
        radius=p.radius,
        density=p.air_density,
        uncertainty=float(hardware.uncertainty),
    )
    twist = steady_twist(p, speed, rotor_torque, torque)
    return constants, np.array(
        [speed / n, speed, twist, pitch, 0, torque, speed, pitch, wind, 0, 0]
    )
