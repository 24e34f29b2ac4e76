"""What a turbine is put through: how it is operated, and what is added to it when."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from ...signals.capture import Array
from ...signals.settings import Ratio, Seconds, Settings
from .model import Degrees, MetresPerSecond, NewtonMetres, RadiansPerSecond

_RAREST_DRAW = 1e-6
"""Weibull draws are capped at the value exceeded this rarely, so that limits can be checked."""


class Wave(Settings):
    amplitude: float
    """In the unit of the offset's `size`."""
    frequency: RadiansPerSecond = Field(gt=0, le=100)


class Episode(Settings):
    at: Seconds = Field(default=0.0, ge=0)
    """When it starts, counted from the start of the capture."""
    duration: Seconds | None = Field(default=None, gt=0)
    """It lasts to the end of the capture if this is left out."""

    def active(self, time: Array) -> Array:
        age = time - self.at - 1e-9
        return (age > 0) & (age <= (self.duration or math.inf))


class Offset(Episode):
    """Something added to a signal: a step or ramp, a random level, sine waves, or all three."""

    size: float = 0.0
    ramp: Seconds = Field(default=0.0, ge=0)
    """How long it takes to reach `size`."""
    weibull: float | None = Field(default=None, ge=1, le=1000)
    """Draw a level each second, from a Weibull law of this shape whose scale is `size`."""
    waves: tuple[Wave, ...] = Field(default=(), max_length=8)
    """Sines that are added from the end of the ramp."""

    @property
    def peak(self) -> float:
        """The most that its magnitude can reach."""
        return abs(self.size) * self._cap + sum(abs(wave.amplitude) for wave in self.waves)

    def draw(self, seconds: float, random: np.random.Generator) -> Array:
        """Its level at each whole second of its age, as a share of `size`."""
        if self.weibull is None:
            return np.ones(1)
        return np.append(0.0, random.weibull(self.weibull, int(seconds) + 2).clip(max=self._cap))

    def values(self, time: Array, levels: Array) -> Array:
        age = time - self.at
        values = self.size * np.interp(age, np.arange(len(levels)), levels)
        if self.ramp:
            values *= np.minimum(age / self.ramp, 1)
        for wave in self.waves:
            values += wave.amplitude * np.sin(wave.frequency * np.maximum(age - self.ramp, 0))
        return values * self.active(time)

    @property
    def _cap(self) -> float:
        return (-math.log(_RAREST_DRAW)) ** (1 / self.weibull) if self.weibull else 1.0


class Disturbance(Offset):
    """Torque on the rotor that no channel shows."""

    size: NewtonMetres = 0.0


class Event(Offset):
    """Any fault, with the fields of every kind."""

    fault: Literal[
        "torque_offset",
        "rotor_speed_offset",
        "rotor_speed_stuck",
        "rotor_speed_scaled",
        "pitch_offset",
        "pitch_stuck",
        "pitch_scaled",
        "pitch_degraded",
    ]
    value: float = 0.0
    factor: float = 1.0
    frequency: float = Field(default=1.0, gt=0, le=200)
    damping: float = Field(default=1.0, gt=0, le=5)


class Operation(Settings):
    mode: Literal["fixed", "closed_loop"] = "fixed"
    """Constant torques and pitch, or turbulent wind with torque and pitch control."""
    generator_speed: RadiansPerSecond = Field(default=162.0, ge=1, le=1e4)
    """The speed at the start or, in closed loop, the rated speed."""
    generator_torque: NewtonMetres = Field(default=30e3, gt=0, le=1e8)
    """The constant torque or, in closed loop, the rated torque."""
    pitch: Degrees = Field(default=5.0, ge=0, le=90)
    """In fixed mode."""
    wind_speed: MetresPerSecond = Field(default=18.0, ge=5, le=25)
    """The mean, in closed loop."""
    turbulence: Ratio = Field(default=0.12, ge=0, le=0.25)
    """The wind's standard deviation over its mean."""
    disturbances: tuple[Disturbance, ...] = Field(default=(), max_length=16)
    """Torques on the rotor that no channel shows."""


class Hardware(Settings):
    """The imperfections of a rig."""

    speed_noise: RadiansPerSecond = Field(default=1e-3, ge=0, le=10)
    """The standard deviation on both speed readings."""
    pitch_noise: Degrees = Field(default=1e-3, ge=0, le=10)
    noise_hold: Seconds | None = Field(default=None, ge=0.01)
    """Draw noise only this often and join it by straight lines. Otherwise every sample."""
    anemometer_error: MetresPerSecond = Field(default=0.5, ge=0, le=5)
    """Its standard deviation. The error changes over about 3 s."""
    gauge_error: Ratio = Field(default=0.0, ge=-0.2, le=0.2)
    """By how much `rotor_torque` reads high."""
    torque_estimate_error: Ratio = Field(default=0.0, ge=0, le=0.2)
    """Makes `rotor_torque` an estimate, whose error has this deviation and changes over 1 s."""
    delay: Seconds = Field(default=0.0, ge=0, le=1)
    """By how much the readings of both speeds and the pitch are late."""
    uncertainty: bool = False
    """Add the unmodelled coupling of the paper's Case 2."""
