"""The twelve faults of Lahiouel et al. (2023), and shade and shorts within a string."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from ....plants.pv_array import array as plant
from ....signals import quantity
from ....signals.settings import Ratio
from ..fault import WiredFault

_HEAVY_FROM = 0.375
"""Halfway between the two published depths of shade."""


class ArrayFault(WiredFault):
    """A change to the array, which lasts for the whole case."""

    @abstractmethod
    def apply(self, field: plant.Field) -> plant.Field: ...

    @abstractmethod
    def instruction(self) -> str:
        """What the operator is to do."""


class _EvenShade(ArrayFault):
    size_field = "shade"
    shade: Ratio

    def apply(self, field: plant.Field) -> plant.Field:
        return field.shaded(self.shade, strings=None if self._everywhere() else 1)

    def instruction(self) -> str:
        where = "every module" if self._everywhere() else "one whole string"
        return f"take {100 * self.shade:g} % of the light from {where}"

    def _everywhere(self) -> bool:
        return self.fault == self.names[0]


class HeavyShade(_EvenShade):
    """Heavy shade on the whole array (F01) or on one whole string (F02)."""

    names = ("F01", "F02")
    shade: Ratio = Field(default=0.5, ge=_HEAVY_FROM, le=0.95)
    """The share of the light that is lost."""


class LightShade(_EvenShade):
    """Light shade on the whole array (F03) or on one whole string (F04)."""

    names = ("F03", "F04")
    shade: Ratio = Field(default=0.25, gt=0, lt=_HEAVY_FROM)
    """The share of the light that is lost."""


class Heat(ArrayFault):
    """Every cell is hotter than the stated temperature."""

    names, size_field = ("F05",), "rise"
    rise: Annotated[float, quantity("K")] = Field(default=20.0, gt=0, le=80)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.heated(self.rise)

    def instruction(self) -> str:
        return f"heat every module by {self.rise:g} K"


class SeriesResistance(ArrayFault):
    """Every module's series resistance is multiplied by `factor`."""

    names, size_field = ("F06",), "factor"
    factor: Ratio = Field(default=10.0, gt=1, le=1000)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.with_resistances(series_factor=self.factor)

    def instruction(self) -> str:
        return f"raise the array's series resistance {self.factor:g} times"


class ShuntResistance(ArrayFault):
    """Every module's shunt resistance is divided by `factor`."""

    names, size_field = ("F07",), "factor"
    factor: Ratio = Field(default=100.0, gt=1, le=1000)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.with_resistances(shunt_factor=1 / self.factor)

    def instruction(self) -> str:
        return f"lower the array's shunt resistance {self.factor:g} times"


class OpenStrings(ArrayFault):
    """Whole strings are disconnected."""

    names, size_field = ("F08",), "strings"
    strings: int = Field(default=1, ge=1)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.without_strings(self.strings)

    def instruction(self) -> str:
        return f"disconnect {self.strings} of the strings"


class ModuleShade(ArrayFault):
    """Shade on some modules of one string."""

    names, size_field = ("module_shade",), "shade"
    shade: Ratio = Field(default=0.5, gt=0, le=1)
    """The share of the light that is lost."""
    modules: int = Field(default=1, ge=1)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.shaded(self.shade, strings=1, modules=self.modules)

    def instruction(self) -> str:
        return f"take {100 * self.shade:g} % of the light from {self.modules} of a string's modules"


class CellShade(ArrayFault):
    """Shade on neighbouring cells of one module."""

    names, size_field = ("cell_shade",), "shade"
    shade: Ratio = Field(default=0.5, gt=0, le=1)
    """The share of the light that is lost."""
    cells: int = Field(default=1, ge=1)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.shaded(self.shade, strings=1, modules=1, cells=self.cells)

    def instruction(self) -> str:
        return f"take {100 * self.shade:g} % of the light from {self.cells} of a module's cells"


class ModuleShort(ArrayFault):
    """Modules of one string are shorted at their terminals."""

    names, size_field = ("module_short",), "modules"
    modules: int = Field(default=1, ge=1)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.shorted(modules=self.modules)

    def instruction(self) -> str:
        return f"short {self.modules} of a string's modules"


class BypassShort(ArrayFault):
    """Bypass diodes of one module have failed short, each taking its group of cells with it."""

    names, size_field = ("bypass_short",), "diodes"
    diodes: int = Field(default=1, ge=1, le=2)

    def apply(self, field: plant.Field) -> plant.Field:
        return field.shorted(diodes=self.diodes)

    def instruction(self) -> str:
        return f"short {self.diodes} of a module's bypass diodes"


class ConverterFault(WiredFault):
    """Inserted by the converter's own firmware."""


class OpenSwitch(ConverterFault):
    """The converter's switch never conducts."""

    names = ("F09",)

    def instruction(self) -> str:
        return "disconnect the converter's switch"


class ShortedSwitch(ConverterFault):
    """The converter's switch always conducts, which puts the array's voltage on its output."""

    names, hazards = ("F10",), ("converter_short",)

    def hazard(self) -> str:
        return "converter_short"

    def instruction(self) -> str:
        return "short the converter's switch"


class StuckTracker(ConverterFault):
    """The tracker stops, away from the maximum power point."""

    names, size_field = ("F11",), "hold"
    hold: Ratio = Field(default=0.964, ge=0.05, le=0.99)
    """The array's voltage as a share of its open-circuit voltage."""


class FlatBattery(ConverterFault):
    """The battery takes no charge, and the charger limits its output to the nominal voltage."""

    names, size_field = ("F12",), "drop"
    drop: Ratio = Field(default=0.242, ge=0.01, le=0.6)
    """The share of its voltage that the battery has lost."""


FAULT_TYPES = (
    *(HeavyShade, LightShade, Heat, SeriesResistance, ShuntResistance, OpenStrings),
    *(OpenSwitch, ShortedSwitch, StuckTracker, FlatBattery, ModuleShade, CellShade),
    *(ModuleShort, BypassShort),
)
