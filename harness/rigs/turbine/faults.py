"""The turbine's faults: those of Azizi et al., and the kinds in Odgaard's benchmark."""

from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from ....plants.turbine.model import Degrees, NewtonMetres, RadiansPerSecond
from ....plants.turbine.scenario import Episode, Offset
from ....signals import Injection
from ....signals.settings import Ratio
from ..fault import Fault, WiredFault

_AFTERMATH_S = 1.0
"""How long after its end a fault may still be found."""


class TurbineFault(Episode, Fault):
    subsystem: ClassVar[str]
    """A detector that names this has placed the fault rightly."""

    def injected(self, time: float, uncertainty: float) -> Injection:
        window = self.duration and self.duration + _AFTERMATH_S
        return replace(
            super().injected(time, uncertainty), aliases=(self.subsystem,), window=window
        )


class HardwareFault(TurbineFault, WiredFault):
    """A fault of a sensor or an actuator, which can also be made at the part itself."""


class TorqueOffset(Offset, TurbineFault):
    """The generator's torque exceeds its demand."""

    names, size_field, subsystem = ("torque_offset",), "size", "generator"
    size: NewtonMetres = 500.0


class RotorSpeedOffset(Offset, HardwareFault):
    """The rotor-speed sensor reads high."""

    names, size_field, subsystem = ("rotor_speed_offset",), "size", "rotor_speed_sensor"
    size: RadiansPerSecond = Field(default=0.2, ge=-1e4, le=1e4)


class RotorSpeedStuck(HardwareFault):
    """The rotor-speed sensor reads `value` whatever happens."""

    names, subsystem = ("rotor_speed_stuck",), "rotor_speed_sensor"
    value: RadiansPerSecond = Field(default=1.4, ge=-1e4, le=1e4)


class RotorSpeedScaled(HardwareFault):
    """The rotor-speed reading is multiplied by `factor`."""

    names, size_field, subsystem = ("rotor_speed_scaled",), "factor", "rotor_speed_sensor"
    factor: Ratio = Field(default=1.1, ge=-10, le=10)


class PitchOffset(Offset, HardwareFault):
    """The pitch sensor reads high."""

    names, size_field, subsystem = ("pitch_offset",), "size", "pitch_sensor"
    size: Degrees = Field(default=1.8, ge=-360, le=360)


class PitchStuck(HardwareFault):
    """The pitch sensor reads `value` whatever happens."""

    names, subsystem = ("pitch_stuck",), "pitch_sensor"
    value: Degrees = Field(default=5.0, ge=-360, le=360)


class PitchScaled(HardwareFault):
    """The pitch reading is multiplied by `factor`."""

    names, size_field, subsystem = ("pitch_scaled",), "factor", "pitch_sensor"
    factor: Ratio = Field(default=1.2, ge=-10, le=10)


class PitchDegraded(HardwareFault):
    """The pitch actuator answers with another natural frequency and damping."""

    names, subsystem = ("pitch_degraded",), "pitch_actuator"
    frequency: RadiansPerSecond = Field(default=5.73, ge=0.1, le=200)
    damping: Ratio = Field(default=0.45, ge=0.05, le=5)
