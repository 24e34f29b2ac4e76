"""What can be injected on the grid-tied rig."""

from dataclasses import replace
from typing import Any, ClassVar

from pydantic import Field

from ....signals import Injection
from ....signals.settings import FilePath, Ratio, Seconds, Volts
from ..fault import Fault, WiredFault

STEP_WINDOW_S = 0.05
"""A finding later than this after a step is a false alarm."""
_SUBSYSTEMS = {"boost": "boost", "bus": "dc_bus", "filter": "filter"}


class SourceFault(Fault):
    source: ClassVar[str]
    at: Seconds = Field(default=0.1, ge=0.05)
    """When it starts. The capture must first show the level before it."""

    def injected(self, time: float, uncertainty: float) -> Injection:
        injection = super().injected(time, uncertainty)
        return replace(injection, aliases=(self.source,), window=STEP_WINDOW_S)


class PvStep(SourceFault):
    """The PV source goes to `voltage` and stays there."""

    names, size_field, source = ("pv_step",), "voltage", "pv_source"
    voltage: Volts = Field(ge=0)

    def neutral(self, parameter: str, setup: Any) -> float:
        return setup.pv_voltage if parameter == "voltage" else 0.0


class GridStep(SourceFault):
    """The grid goes to `voltage` (RMS) and stays there."""

    names, size_field, source = ("grid_step",), "voltage", "grid"
    voltage: Volts = Field(ge=0)

    def neutral(self, parameter: str, setup: Any) -> float:
        return setup.grid_voltage if parameter == "voltage" else 0.0


class GridRecording(SourceFault):
    """The grid follows the RMS voltage and the frequency of a recorded event."""

    names, source = ("grid_recording",), "grid"
    file: FilePath
    channel: str
    """The voltage to follow."""
    since: Seconds = Field(default=0.0, ge=0)
    """Where to begin, counted from the first sample. The cycle there stands for the normal grid."""
    until: Seconds | None = Field(default=None, gt=0)


class ComponentFault(WiredFault):
    size_field = "factor"
    factor: Ratio

    def injected(self, time: float, uncertainty: float) -> Injection:
        subsystem = _SUBSYSTEMS[self.fault.partition("_")[0]]
        return replace(super().injected(time, uncertainty), aliases=(subsystem,))

    def instruction(self) -> str:
        return f"make the {self.fault.replace('_', ' ')} {self.factor:g} times its healthy value"


class Reactance(ComponentFault):
    """An inductance or the capacitance becomes `factor` times its healthy value."""

    names = ("boost_inductance", "bus_capacitance", "filter_inductance")
    factor: Ratio = Field(default=0.7, ge=0.5, le=2)


class Resistance(ComponentFault):
    """A resistance becomes `factor` times its healthy value."""

    names = ("boost_resistance", "filter_resistance")
    factor: Ratio = Field(default=6.0, gt=1, le=50)
