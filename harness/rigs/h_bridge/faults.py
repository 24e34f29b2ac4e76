"""The ways in which the bridge's transistors fail."""

from pydantic import Field

from ....signals.settings import Ratio, Seconds
from ..fault import WiredFault


def _on_each_switch(mode: str) -> tuple[str, ...]:
    return tuple(f"s{switch}_{mode}" for switch in (1, 2, 3, 4))


class Open(WiredFault):
    """The transistor never conducts. Its diode still does."""

    names = _on_each_switch("open")

    def instruction(self) -> str:
        return f"disconnect the gate drive of {self.fault[:2].upper()}, and hold its gate off"


class Short(WiredFault):
    """The transistor always conducts."""

    names, hazards = _on_each_switch("short"), ("shoot_through",)
    shoot_through: bool = False
    """Keep driving its partner, which shorts the supply. Otherwise the partner is held off."""

    def hazard(self) -> str | None:
        return "shoot_through" if self.shoot_through else None

    def instruction(self) -> str:
        return f"bridge {self.fault[:2].upper()} with a link"


class Resistive(WiredFault):
    """The on-resistance rises by `factor`."""

    names, size_field = _on_each_switch("resistive"), "factor"
    factor: Ratio = Field(default=5.0, gt=1, le=1e6)


class Late(WiredFault):
    """The transistor turns on late."""

    names, size_field = _on_each_switch("late"), "delay"
    delay: Seconds = Field(default=2e-6, gt=0, le=1e-3)


class LostPulses(WiredFault):
    """A random share of the gate pulses never arrives."""

    names, size_field = _on_each_switch("lost_pulses"), "share"
    share: Ratio = Field(default=0.01, gt=0, le=1)
