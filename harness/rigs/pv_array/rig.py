"""A PV array, played by a simulator or built of real modules, on a charger that sweeps it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from ....detectors.pv_array.iv_curve import DARK_W_M2
from ....drivers import Need, PvSource
from ....drivers.framing.profiles.pv_array import PV_ARRAY
from ....plants.pv_array import array as plant
from ....plants.pv_array.circuit import Curve
from ....plants.pv_array.module import (
    STC_IRRADIANCE,
    STC_TEMPERATURE,
    Celsius,
    Irradiance,
    ModuleChoice,
    module_of,
)
from ....signals import Capture, Injection, Settings
from ....signals.settings import Hertz, Ratio, Seconds, Volts
from ...benches.station import Station
from ..liveness import Healthy
from ..scope_capture import ScopeCapture
from ..scope_rig import ScopeRig
from .effects import require_curve, require_effect, require_lit
from .faults import FAULT_TYPES, ArrayFault, ConverterFault, OpenStrings

if TYPE_CHECKING:
    from ....emulators import Lab

_TABLE_POINTS = 128  # the shortest table among the supported sources
_LEAST_FALL = 1e-5
"""From one entry of the table to the next, as a share of the short-circuit current."""


class Setup(Settings):
    source: Literal["simulator", "modules"] = "simulator"
    """With real `modules` the bench needs no PV source, and a relay or a person makes faults."""
    module: ModuleChoice = "lahiouel"
    """`lahiouel`, `telidjane`, or a module's datasheet values."""
    modules: int = Field(default=4, ge=1, le=50)
    """In each string."""
    strings: int = Field(default=2, ge=1, le=20)
    mismatch: Ratio = Field(default=0.0, ge=0, le=0.05)
    """How far the modules' currents lie from their rating, RMS."""
    irradiance: Irradiance | None = None
    """If left out: 1000 W/m2 on a simulator, and unknown for real modules."""
    temperature: Celsius | None = None
    """Of the cells. If left out: 25 degC on a simulator, and unknown for real modules."""
    battery_voltage: Volts = Field(default=12.8, ge=1, le=500)
    tracker_period: Seconds = Field(default=1e-3, ge=1e-4, le=1)
    duty_step: Ratio = Field(default=0.002, ge=1e-4, le=0.05)
    """How far the tracker moves the duty each period."""


class SweepCapture(ScopeCapture):
    duration: Seconds = Field(default=0.1, ge=2e-3, le=20)
    """The converter sweeps the curve in the first half, and tracks in the second."""
    rate: Hertz = Field(default=100e3, gt=0)


class PvArray(ScopeRig):
    """Array, converter and battery faults, seen in a swept I-V curve."""

    setup_type, capture_type = Setup, SweepCapture
    fault_types = FAULT_TYPES
    units = {"v_pv": "V", "i_pv": "A", "v_conv": "V", "v_bat": "V"}
    profile, settle_s = PV_ARRAY, 0.05
    fixed_settings = ("tracker_period", "duty_step")
    warning = "The modules are live in daylight. Isolate them before touching a conductor, then"
    setup: Setup

    def __init__(self, setup: Setup, capture: SweepCapture, faults: Sequence[Any]) -> None:
        super().__init__(setup, capture, faults)
        self._simulated, self._sweep_s = setup.source == "simulator", capture.duration / 2
        self._curves: dict[tuple[int, ...], Curve] = {}

    @staticmethod
    def lab() -> "type[Lab]":
        from ....emulators.labs.pv_array import PvArrayLab

        return PvArrayLab

    def problems(self) -> Iterator[tuple[tuple[str | int, ...], str]]:
        yield from super().problems()
        for index, fault in enumerate(self.faults):
            for field, message in self._misfits(fault):
                yield ("inject", index, field), message
        irradiance, strings = self.setup.irradiance, self.setup.strings
        if irradiance is not None and irradiance < DARK_W_M2:
            yield ("setup", "irradiance"), f"below {DARK_W_M2:g} W/m2 it is too dark for a sweep"
        elif 0.8 * (voc := self._healthy.voc) < self.setup.battery_voltage:
            message = f"a buck converter cannot charge this from an array of {voc:.3g} V"
            yield ("setup", "battery_voltage"), message
        elif sum(f.strings for f in self.faults if isinstance(f, OpenStrings)) >= strings:
            yield ("inject",), f"F08 must leave one of the {strings} strings connected"
        elif self._played().pmax < 1e-3 * self._healthy.pmax:
            yield ("inject",), "these faults leave the array in the dark, with no curve to sweep"

    def maker(self, fault: Any) -> str:
        return "pv_source" if isinstance(fault, ArrayFault) else "inverter"

    def stands(self, fault: Any) -> bool:
        return isinstance(fault, ArrayFault)

    def highest(self) -> tuple[float, float]:
        return self._healthy.voc, self._healthy.isc

    def objections(self) -> Iterator[str]:
        yield from super().objections()
        assert self.bench
        if "sweep_time" in self.watched and not self._swept:
            yield (
                "the detectors need an I-V sweep, and that needs a converter with the vendor model "
                f"and a scope that its sync pulse triggers{self.bench.see('instruments')}"
            )
        for index, fault in enumerate(self.faults):
            if self.stands(fault) and not self._simulated and index not in self.wiring.ways:
                yield (
                    f"on real modules nothing makes {fault.fault}; give it `manual: true`, or a "
                    f"relay or the operator under the bench's `faults`{self.bench.see('faults')}"
                )

    def needs(self) -> dict[str, Need]:
        if not self._simulated:
            return super().needs()
        # A baseline plays the healthy curve, and heat raises the current above that.
        volts = max(self._healthy.voc, self._played().voc)
        amperes = max(self._healthy.isc, self._played().isc)
        return {**super().needs(), "pv_source": Need(PvSource, volts, amperes, ("table",))}

    def spans(self) -> dict[str, tuple[float, float]]:
        headroom = 1.2 if self._simulated else 1.5
        volts, amperes, battery = self._healthy.voc, self._healthy.isc, self.setup.battery_voltage
        return {
            "v_pv": (-0.15 * volts, headroom * volts),
            "i_pv": (-0.15 * amperes, headroom * amperes),
            "v_conv": (-0.15 * volts, headroom * volts),
            "v_bat": (-0.15 * battery, 1.4 * battery),
        }

    def converter_settings(self) -> dict[str, float]:
        return {**self.setup.model_dump(), "sweep_time": self._sweep_s}

    async def set_up_supplies(self, station: Station) -> None:
        if self._simulated:
            await station.get("pv_source", PvSource).set_table(*table(self._played()))

    async def await_sources(self, station: Station) -> None:
        if self._simulated:  # the charger picks the point on the curve
            voc = self._played().voc
            least = 0.5 * min(voc, self.setup.battery_voltage)
            await station.get("pv_source", PvSource).wait_for_voltage(voc, at_least=least)

    async def read(self, station: Station) -> Capture:
        capture = await super().read(station)
        sweep = {"sweep_time": self._sweep_s} if self._swept else {}
        return replace(capture, readings={**capture.readings, **self._conditions(), **sweep})

    def healthy_levels(self) -> dict[str, Healthy]:
        shorted = any(fault.fault == "F10" for fault in self.faults)  # it cuts the battery off
        names = ("v_conv",) if shorted else ("v_conv", "v_bat")
        return dict.fromkeys(names, Healthy(self.setup.battery_voltage, least_faulted=1 / 3))

    def check_capture(self, log: Sequence[Injection], capture: Capture) -> None:
        super().check_capture(log, capture)
        wired = any(self.stands(self.faults[index]) for index in self.wiring.ways)
        tracking = capture.window(0.75 * self.capture.duration)
        if wired or not self._simulated:
            return require_lit(capture, self._healthy, self._swept)
        if self._swept:
            require_curve(capture.window(None, self._sweep_s), self._played(), self._healthy, True)
        require_curve(tracking, self._played(), self._healthy, False)
        in_charger = [fault for fault in self.faults if not self.stands(fault)]
        if len(in_charger) == 1:
            require_effect(tracking, in_charger[0], self._played(), self.setup.battery_voltage)
        return None

    @property
    def _swept(self) -> bool:
        """The charger sweeps from its sync pulse on, so that must be the capture's start."""
        return self.trigger() == "sync"

    def _misfits(self, fault: ArrayFault | ConverterFault) -> Iterator[tuple[str, str]]:
        if isinstance(fault, ConverterFault):
            if fault.at > self._sweep_s:
                yield "at", f"it must start by the end of the sweep, at {self._sweep_s:g} s"
            return
        if fault.at:
            yield "at", "an array fault lasts for the whole case, so leave this out"
        if fault.fault in ("F02", "F04") and self.setup.strings == 1:
            yield "fault", "it shades one string among several, and the array has only one"
        for field, present in (
            ("modules", self.setup.modules),
            ("cells", self._field.module.cells),
            ("diodes", self._field.module.bypass_diodes),
        ):
            if getattr(fault, field, 0) > present:
                yield field, f"there are only {present}"

    def _conditions(self) -> dict[str, float]:
        usual = {"irradiance": STC_IRRADIANCE, "temperature": STC_TEMPERATURE}
        stated = self.setup.model_dump(include=set(usual), exclude_none=True)
        return usual | stated if self._simulated else stated

    @cached_property
    def _field(self) -> plant.Field:
        setup = self.setup
        module = module_of(setup.module)
        field = plant.Field.uniform(module, setup.modules, setup.strings, **self._conditions())
        return field.mismatched(setup.mismatch)

    @cached_property
    def _healthy(self) -> Curve:
        return self._field.curve()

    def _played(self) -> Curve:
        """The curve with those faults that are left to the source."""
        places = (n for n in range(len(self.faults)) if n not in self.wiring.ways)
        left = tuple(n for n in places if self.stands(self.faults[n]))
        if left not in self._curves:
            field = self._field
            for index in left:
                field = self.faults[index].apply(field)
            self._curves[left] = field.curve() if left else self._healthy
        return self._curves[left]


def table(curve: Curve) -> tuple[list[float], list[float]]:
    """The curve as sources want it: voltage rising from 0, and current falling strictly to 0."""
    volts, amperes = curve.at(np.linspace(0, 1, _TABLE_POINTS))
    ramp = _LEAST_FALL * curve.isc * np.arange(_TABLE_POINTS)[::-1]
    amperes = np.maximum.accumulate((amperes - ramp)[::-1])[::-1] + ramp
    return volts.tolist(), (amperes * (curve.isc / amperes[0])).clip(max=curve.isc).tolist()
