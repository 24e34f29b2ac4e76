"""The `capture` section of a rig whose scope takes the capture."""

from pydantic import Field, field_validator

from ...drivers import Span
from ...signals.settings import Quantity, Seconds
from ...signals.units import parse_quantity
from .base import CaptureSettings


class ScopeCapture(CaptureSettings):
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The channels to capture; all of the rig's if left out."""
    ranges: dict[str, tuple[Quantity, Quantity]] = Field(default_factory=dict)
    """The lowest and highest value that a channel must show, where the usual ones do not do."""
    settle: Seconds | None = Field(default=None, ge=0, le=3600, exclude_if=lambda s: s is None)
    """From the supplies reaching their levels to the capture; the rig's own if left out."""

    @field_validator("channels")
    @classmethod
    def _in_lower_case(cls, channels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        return channels and tuple(dict.fromkeys(name.lower() for name in channels))

    def span(self, name: str, usual: tuple[float, float], unit: str) -> Span:
        if name not in self.ranges:
            return Span(*usual, unit)
        low, high = (parse_quantity(edge, unit) for edge in self.ranges[name])
        if low >= high:
            raise ValueError("give the lowest value first")
        return Span(low, high, unit)
