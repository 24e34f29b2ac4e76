"""The grid-tied converter's operating point, and what a healthy one shows there."""

import math
from typing import Self

from pydantic import Field, model_validator

from ....signals import Settings
from ....signals.settings import Amperes, Hertz, Volts, field_error
from ..liveness import Healthy

_BUS_HEADROOM = 1.03


class Setup(Settings):
    pv_voltage: Volts = Field(default=120.0, ge=1)
    pv_current: Amperes = Field(default=8.0, ge=0.5, le=50)
    """What the boost stage draws. The PV source is limited to twice this."""
    bus_voltage: Volts = Field(default=600.0, ge=50, le=1000)
    grid_voltage: Volts = Field(default=240.0, ge=1)
    """RMS."""
    frequency: Hertz = Field(default=50.0, ge=45, le=65)
    current_limit: Amperes = Field(default=20.0, ge=1, le=70)
    """The highest peak of the grid current."""
    dither: Amperes = Field(default=0.3, ge=0, le=5)
    """A 250 Hz tone on the PV current, without which the boost inductance cannot be seen."""

    @model_validator(mode="after")
    def _can_be_regulated(self) -> Self:
        for field, peak in (("pv_voltage", 1.0), ("grid_voltage", math.sqrt(2))):
            if why := self.beyond_the_bus(peak * getattr(self, field)):
                raise field_error(field, why)
        if self.dither > self.pv_current / 2:
            raise field_error("dither", "it must be at most half of pv_current")
        return self

    def beyond_the_bus(self, peak: float) -> str:
        if _BUS_HEADROOM * peak <= self.bus_voltage:
            return ""
        least = math.ceil(_BUS_HEADROOM * peak)
        return f"a peak of {peak:.4g} V needs a setup.bus_voltage of {least} V or more"

    def healthy_levels(self) -> dict[str, Healthy]:
        bus, grid, hertz = self.bus_voltage, self.grid_voltage, self.frequency
        fed = min(self.pv_voltage * self.pv_current / grid, self.current_limit / math.sqrt(2))
        return {
            "v_pv": Healthy(self.pv_voltage),
            "i_pv": Healthy(self.pv_current),
            "v_bus": Healthy(bus),
            "i_grid": Healthy(fed, hertz),
            "v_grid": Healthy(grid, hertz),
            "duty_boost": Healthy(1 - self.pv_voltage / bus),
            "duty_bridge": Healthy(grid / bus / 2, hertz),
        }
