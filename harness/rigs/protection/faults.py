"""The grid events that a case can hold."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from ....signals import Injection
from ....signals.settings import Seconds
from ..fault import Fault
from .codes import LONGEST_S, Degrees
from .levels import Frequency, Rocof, Voltage

LEAD_IN_S = 1.0
SHORTEST_S = 0.06
Must = Literal["trip", "latch", "hold", "ride_through", "cease"]


class GridEvent(Fault):
    at: Seconds = Field(default=LEAD_IN_S, ge=LEAD_IN_S, le=LONGEST_S)
    """When it starts. The capture must first show the unit's steady output."""

    def injected(self, time: float, uncertainty: float) -> Injection:
        return replace(super().injected(time, uncertainty), aliases=("trip", "cessation"))


class Excursion(GridEvent):
    duration: Seconds = Field(ge=SHORTEST_S, le=2 * LONGEST_S)
    """How long the grid stays at the level, before it goes back to nominal."""
    must: Must | None = None
    """What the unit must do. By default, what the code demands for this level and duration."""
    stage: str = Field(default="", max_length=40)
    """The stage that the result is filed under."""


class VoltageEvent(Excursion):
    """The grid's voltage steps to another level for a time."""

    names = ("voltage_event",)
    voltage: Voltage
    """In pu, % or V."""


class FrequencyEvent(Excursion):
    """The grid's frequency steps or ramps to another level for a time."""

    names = ("frequency_event",)
    duration: Seconds = Field(ge=0.12, le=2 * LONGEST_S)
    """How long the grid stays at the level, not counting ramps."""
    frequency: Frequency = Field(ge=40, le=70)
    rocof: Rocof | None = Field(default=None, ge=0.05, le=10)
    """How fast it ramps there and back, in Hz/s. Without it, it steps."""


class PhaseJump(GridEvent):
    """The grid's phase jumps, and after a time jumps back."""

    names, size_field = ("phase_jump",), "angle"
    angle: Degrees = Field(ge=-150, le=150)
    """Positive leads."""
    duration: Seconds = Field(default=2.0, ge=0.3, le=LONGEST_S)


class Reconnection(GridEvent):
    """The grid trips the unit, waits just outside the enter-service window, and steps inside."""

    names = ("enter_service",)
    edge: Literal["low_voltage", "high_voltage", "low_frequency", "high_frequency"]
