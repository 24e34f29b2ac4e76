"""A wind turbine's drive train and pitch actuator, after Azizi et al. (2024).

    x' = A x + B u + Fd f,    y = C x + Fm f

Units are SI, but pitch is in degrees.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from ...signals.capture import Array
from ...signals.settings import Ratio, Seconds, Settings, quantity

NewtonMetres = Annotated[float, quantity("Nm")]
RadiansPerSecond = Annotated[float, quantity("rad/s")]
MetresPerSecond = Annotated[float, quantity("m/s")]
Degrees = Annotated[float, quantity("deg")]

STATES: tuple[str, ...] = ("rotor_speed", "generator_speed", "twist", "pitch", "pitch_rate")
INPUTS: tuple[str, ...] = ("rotor_torque", "torque_demand", "pitch_demand")
OUTPUTS: tuple[str, ...] = ("rotor_speed", "generator_speed", "pitch")
FAULTS = ("torque_fault", "speed_fault", "pitch_fault")
"""What adds to the generator's torque, to the rotor-speed reading and to the pitch reading."""


class Parameters(Settings):
    """The defaults are the paper's 4.8 MW turbine."""

    rotor_inertia: float = Field(default=55e6, ge=1e-4, le=1e10)
    """In kg m2."""
    generator_inertia: float = Field(default=390.0, ge=1e-5, le=1e9)
    """In kg m2."""
    shaft_stiffness: float = Field(default=2.7e9, ge=1, le=1e13)
    """In Nm/rad, on the rotor's side."""
    shaft_damping: float = Field(default=775.49, ge=0, le=1e10)
    """In Nm s/rad, on the rotor's side."""
    rotor_friction: float = Field(default=7.11, ge=0, le=1e9)
    """In Nm s/rad."""
    generator_friction: float = Field(default=45.6, ge=0, le=1e9)
    """In Nm s/rad."""
    gear_ratio: Ratio = Field(default=95.0, ge=1, le=1000)
    efficiency: Ratio = Field(default=0.97, ge=0.1, le=1)
    """Of the drive train."""
    pitch_frequency: RadiansPerSecond = Field(default=11.11, ge=0.1, le=200)
    """The pitch actuator's natural frequency."""
    pitch_damping: Ratio = Field(default=0.6, ge=0.05, le=5)
    generator_lag: Seconds = Field(default=0.02, ge=1e-3, le=1)
    air_density: float = Field(default=1.225, gt=0, le=2)
    """In kg/m3."""
    radius: Annotated[float, quantity("m")] = Field(default=57.5, ge=0.1, le=200)


class Linear(NamedTuple):
    a: Array
    b: Array
    c: Array


def linear(p: Parameters) -> Linear:
    """The healthy turbine, in the order of `STATES`, `INPUTS` and `OUTPUTS`."""
    n, stiffness, damping = p.gear_ratio, p.shaft_stiffness, p.shaft_damping
    shaft_torque = np.array([damping, -damping / n, stiffness, 0, 0])
    a, b = np.zeros((5, 5)), np.zeros((5, 3))
    a[0] = -shaft_torque / p.rotor_inertia
    a[1] = shaft_torque * p.efficiency / (n * p.generator_inertia)
    a[0, 0] -= p.rotor_friction / p.rotor_inertia
    a[1, 1] -= p.generator_friction / p.generator_inertia
    a[2, :2] = 1, -1 / n
    a[3, 4] = 1
    a[4, 3:] = -(p.pitch_frequency**2), -2 * p.pitch_damping * p.pitch_frequency
    b[0, 0], b[1, 1], b[4, 2] = 1 / p.rotor_inertia, -1 / p.generator_inertia, p.pitch_frequency**2
    return Linear(a, b, np.eye(5)[[0, 1, 3]])


def augmented(p: Parameters, faults: Sequence[str] = FAULTS) -> Linear:
    """The state becomes (x, f', f), so that only the faults' second derivatives are unknown."""
    a, b, c = linear(p)
    count, chosen = len(faults), [FAULTS.index(name) for name in faults]
    into_state, into_output = np.zeros((5, 3)), np.zeros((3, 3))
    into_state[:, 0] = b[:, 1]
    into_output[0, 1] = into_output[2, 2] = 1
    big = np.pad(a, (0, 2 * count))
    big[:5, -count:] = into_state[:, chosen]
    big[-count:, 5:-count] = np.eye(count)
    seen = np.hstack([c, np.zeros((3, count)), into_output[:, chosen]])
    return Linear(big, np.pad(b, ((0, 2 * count), (0, 0))), seen)


def steady_twist(p: Parameters, speed: float, rotor_torque: float, torque: float) -> float:
    """The twist at which both masses gather speed together, given the generator's `speed`."""
    a, b, _ = linear(p)
    untwisted = a[:2, :2] @ [speed / p.gear_ratio, speed] + b[:2, :2] @ [rotor_torque, torque]
    parting = np.array([1, -1 / p.gear_ratio])
    return float(-(parting @ untwisted) / (parting @ a[:2, 2]))


def aerodynamic_torque(wind: Any, speed: Any, pitch: Any, radius: float, density: float) -> Any:
    """On a rotor at `speed`. Cp peaks at 0.48, where the tip-speed ratio is 8.1 and pitch 0."""
    ratio = np.maximum(speed * radius / wind, 0.1)
    pitch = np.maximum(pitch, 0.0)  # the fit has a pole at -1 degree
    k = 1 / (ratio + 0.08 * pitch) - 0.035 / (pitch**3 + 1)
    cp = 0.5176 * (116 * k - 0.4 * pitch - 5) * np.exp(-21 * k) + 0.0068 * ratio
    return 0.5 * density * math.pi * radius**3 * wind**2 * cp / ratio
