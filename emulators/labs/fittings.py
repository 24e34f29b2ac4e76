"""What an emulated bench has in place of, or besides, its rig's usual instruments."""

from typing import Any, Literal

from pydantic import Field, field_validator

from ...signals.settings import Ratio, Seconds, Settings


class Fittings(Settings):
    """A `builtin` bench's `fittings` section, and the flags of `faultlab emulate`."""

    stock: Literal["integer", "float", "700"] | None = None
    """Makes the converter a stock unit on Modbus TCP, with this family of SunSpec models."""
    connect_point: bool = False
    """Whether the stock unit has `Conn`. Without it, it runs whenever it is supplied."""
    relays: dict[str, Ratio] = Field(default_factory=dict, max_length=64)
    """The converter's faults that relays k1, k2 and so on make, each with its value."""
    contact_delay: Seconds = Field(default=0.008, ge=0, le=5)
    coils: Literal["tcp", "rtu"] = "tcp"
    """How the relays are reached, unless the `switch` speaks SCPI."""
    probes: tuple[str, ...] = ()
    """More signals for the scope: `trip` for the alarm, or a relay's name for its contact."""

    @field_validator("stock", mode="before")
    @classmethod
    def _as_text(cls, stock: Any) -> Any:
        return stock if stock is None else str(stock).lower()

    @field_validator("relays", mode="before")
    @classmethod
    def _without_values(cls, relays: Any) -> Any:
        return dict.fromkeys(map(str, relays), 0.0) if isinstance(relays, list | tuple) else relays

    @property
    def relay_names(self) -> dict[str, str]:
        """The relay that makes each fault."""
        return {fault: f"k{n}" for n, fault in enumerate(self.relays, start=1)}
