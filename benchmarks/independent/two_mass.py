"""A second model of a turbine, which shares no code or equations' constants with `plants`.

Two masses on a damped shaft, Slootweg's power coefficient, a three-per-revolution ripple, a torque
law with a jump at rated speed, and a pitch actuator with a delay and a limit on its rate.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy.signal import lfilter

RATE, _STEPS, _LEAD_IN_S = 200, 5, 40


class Turbine(NamedTuple):
    """In SI units. Speed and torque are the generator's ratings."""

    radius: float
    gears: float
    rotor_inertia: float
    generator_inertia: float
    stiffness: float
    damping: float
    efficiency: float
    speed: float
    torque: float
    actuator: tuple[float, float]


TURBINES = {
    "5 MW": Turbine(63, 97, 38.8e6, 534, 8.68e8, 6.2e6, 0.96, 122.9, 43.1e3, (6.28, 0.7)),
    "1.5 MW": Turbine(35, 88, 2.96e6, 53, 1.6e8, 4e5, 0.95, 188.5, 8.38e3, (14.0, 0.8)),
}


def simulate(turbine, wind, seconds, seed, at=np.inf, torque=0.0, actuator=None):
    """From `at` on, the generator gives `torque` more than it is asked, and `actuator` answers."""
    random, count = np.random.default_rng(seed), round((seconds + _LEAD_IN_S) * RATE)

    def gusts(seconds):
        kept = np.exp(-1 / (RATE * seconds))
        return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(count))

    over_rotor = wind * (1 + 0.13 * lfilter([0.005], [1, -0.995], gusts(15)))
    at_hub = over_rotor + 0.06 * wind * gusts(1.5)
    plant = Turbine(*map(float, turbine[:-1]), turbine.actuator)
    rows = _run(plant, over_rotor, _LEAD_IN_S + at, float(torque), actuator or turbine.actuator)
    names = "rotor_speed generator_speed pitch pitch_demand torque_demand rotor_torque wind_speed"
    channels = dict(zip(names.split(), (*rows, at_hub), strict=True))
    return {name: values[_LEAD_IN_S * RATE :] for name, values in channels.items()}


@numba.njit(cache=True)
def _run(t, wind, at, extra_torque, faulty_actuator):
    rows, h = np.empty((6, len(wind))), 1 / (RATE * _STEPS)
    generator = filtered = t.speed * min(wind[0] / 11.5, 1)
    rotor, twist, angle, rate = generator / t.gears, t.torque * t.gears / t.stiffness / 2, 0.0, 0.0
    pitch = demand = integral = max(2.2 * (wind[0] - 11.5), 0.0)
    torque, run_up_s = t.torque / 2, t.rotor_inertia * t.speed / t.gears**2 / t.torque
    drive = 0.0
    for k in range(len(wind)):
        rows[:, k] = np.array([rotor, generator, pitch, demand, torque, drive])
        faulty, asked = k >= at * RATE, rows[3, max(k - 4, 0)]
        w, damping = faulty_actuator if faulty else t.actuator
        for _ in range(_STEPS):
            tip, b = rotor * t.radius / wind[k], max(pitch, 0.0)
            inverse = 1 / (tip + 0.02 * b) - 0.003 / (b**3 + 1)
            cp = (
                0.73 * (151 * inverse - 0.58 * b - 0.002 * b**2.14 - 13.2) * np.exp(-18.4 * inverse)
            )
            drive = 0.6125 * np.pi * t.radius**2 * wind[k] ** 3 * cp / rotor
            drive *= 1 + 0.02 * np.sin(3 * angle)
            shaft = t.stiffness * twist + t.damping * (rotor - generator / t.gears)
            rotor += h * (drive - shaft) / t.rotor_inertia
            braking = torque + extra_torque * faulty
            generator += h * (t.efficiency * shaft / t.gears - braking) / t.generator_inertia
            twist += h * (rotor - generator / t.gears)
            angle += h * rotor
            filtered += h * 1.57 * (generator - filtered)
            error = (filtered / t.speed - 1) * run_up_s / (1 + pitch / 12)
            integral = min(max(integral + h * 4 * error, 0.0), 90.0)
            demand = min(max(integral + 12 * error, 0.0), 90.0)
            wanted = t.torque * (
                t.speed / filtered if demand > 1 else 0.8 * (filtered / t.speed) ** 2
            )
            torque += h * min(max(30 * (wanted - torque), -0.35 * t.torque), 0.35 * t.torque)
            rate = min(max(rate + h * w * (w * (asked - pitch) - 2 * damping * rate), -8.0), 8.0)
            pitch += h * rate
    return rows
