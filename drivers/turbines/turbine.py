"""The capability of a wind turbine test rig, and the limits that guard it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from ...signals.capture import Array
from ...signals.settings import Settings, quantity
from ...signals.units import format_quantity
from ..instrument import Instrument, Need
from ..links.options import Options

_UNITS = {"generator_speed": "rad/s", "generator_torque": "Nm", "disturbance": "Nm"}


class TurbineLimits(Settings):
    """The most that a plan may ask of the rig, which is also told to trip beyond them."""

    generator_speed: Annotated[float, quantity("rad/s")] = Field(gt=0)
    generator_torque: Annotated[float, quantity("Nm")] = Field(gt=0)
    """With any torque faults added."""
    disturbance: Annotated[float, quantity("Nm")] = Field(default=0.0, ge=0)
    """The torque that may be added on the rotor's side."""


class TurbineOptions(Options):
    limits: TurbineLimits


@dataclass(frozen=True)
class TurbineNeed(Need):
    generator_speed: float = 0.0
    generator_torque: float = 0.0
    disturbance: float = 0.0


@dataclass(frozen=True)
class Programme:
    """One case, as the rig's own sequencer plays it."""

    operation: Mapping[str, Any]
    faults: Sequence[Mapping[str, Any]]
    rate: float
    samples: int
    channels: Sequence[str]


class TurbineRig(Instrument):
    """A drive train and pitch actuator whose controller injects the faults and records."""

    options_type = TurbineOptions
    options: TurbineOptions
    power_rank = 30

    def objections(self, need: Need) -> list[str]:
        limits = self.options.limits
        return super().objections(need) + [
            f"is limited to a {name} of {format_quantity(getattr(limits, name), unit)}, "
            f"not {format_quantity(getattr(need, name), unit)}"
            for name, unit in _UNITS.items()
            if not getattr(need, name, 0.0) <= getattr(limits, name)
        ]

    @abstractmethod
    async def load(self, programme: Programme) -> None:
        """Hand over the next case, while the rig is stopped."""

    @abstractmethod
    async def settled(self) -> bool:
        """Whether it has run up to its operating point."""

    @abstractmethod
    async def start_capture(self) -> None:
        """Start recording, and with it the faults' timers."""

    @abstractmethod
    async def check(self) -> None:
        """Raise `InstrumentError` if the rig has stopped or died. Cheap while all is well."""

    @abstractmethod
    async def finished(self) -> bool:
        """Whether every sample has been taken."""

    @abstractmethod
    async def confirm_inserted(self) -> None:
        """Raise `InstrumentError` unless the rig applied every fault."""

    @abstractmethod
    async def read(self) -> dict[str, Array]:
        """Every sample, or `CaptureError`. A `true_` channel that the rig lacks is left out."""
