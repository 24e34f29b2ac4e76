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
from ....drivers.inverters.inverter import TimedFault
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
from ....signals import Capture, FaultlabError, Injection, Settings
from ....signals.settings import Hertz, Ratio, Seconds, Volts
from ...benches.station import BenchError, Station
from ..scope_rig import ScopeCapture, ScopeRig
from .faults import FAULT_TYPES, ArrayFault, ConverterFault, OpenStrings

if TYPE_CHECKING:
    from ....emulators import Lab

_TABLE_POINTS = 128  # the shortest table among the supported sources
_LEAST_FALL = 1e-5
"""From one entry of the table to the next, as a share of the short-circuit current."""
_LIVE = "The modules are live in daylight. Isolate them before touching a conductor, then"


class Setup(Settings):
    source: Literal["simulator", "modules"] = "simulator"
    """With real `modules` the bench needs no PV source, and array faults are `manual`."""
    module: ModuleChoice = "lahiouel"
    """`lahiouel`, `telidjane`, or a module's datasheet values."""
    modules: int = Field(default=4, ge=1, le=50)
    """In each string."""
    strings: int = Field(default=2, ge=1, le=20)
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
    setup: Setup

    def __init__(self, setup: Setup, capture: SweepCapture, faults: Sequence[Any]) -> None:
        super().__init__(setup, capture, faults)
        self._simulated, self._sweep_s = setup.source == "simulator", capture.duration / 2
        self._on_array = [fault for fault in faults if isinstance(fault, ArrayFault)]
        self._applied_by_hand: list[ArrayFault] = []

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
        elif self._faulted.pmax < 1e-3 * self._healthy.pmax:
            yield ("inject",), "these faults leave the array in the dark, with no curve to sweep"

    def needs(self) -> dict[str, Need]:
        if not self._simulated:
            return super().needs()
        # A baseline plays the healthy curve, and heat raises the current above that.
        volts = max(self._healthy.voc, self._faulted.voc)
        amperes = max(self._healthy.isc, self._faulted.isc)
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

    def converter_faults(self) -> list[TimedFault]:
        inserted = (fault for fault in self.faults if isinstance(fault, ConverterFault))
        return [TimedFault(fault.fault, fault.at, fault.value()) for fault in inserted]

    async def set_up(self, station: Station) -> None:
        for fault in self._on_array:
            if fault.manual:
                await station.ask(f"{_LIVE} apply {fault.fault}: {fault.instruction()}.")
                self._applied_by_hand.append(fault)
        await super().set_up(station)

    async def set_up_supplies(self, station: Station) -> None:
        if self._simulated:
            await station.get("pv_source", PvSource).set_table(*table(self._faulted))

    async def inject(self, station: Station) -> Sequence[Injection]:
        logged = zip(self.faults, await super().inject(station), strict=True)
        return [f.injected(0.0, 0.0) if isinstance(f, ArrayFault) else log for f, log in logged]

    async def read(self, station: Station) -> Capture:
        readings = {**self._conditions(), "sweep_time": self._sweep_s}
        return replace(await super().read(station), readings=readings)

    async def tidy_up(self, station: Station) -> None:
        while self._applied_by_hand:
            fault = self._applied_by_hand.pop()
            try:
                await station.ask(f"{_LIVE} remove {fault.fault} (it was: {fault.instruction()}).")
            except FaultlabError as error:  # every later case would be measured with it
                raise BenchError(f"{fault.fault} may still be on the array: {error}") from None

    def _misfits(self, fault: ArrayFault | ConverterFault) -> Iterator[tuple[str, str]]:
        if isinstance(fault, ConverterFault):
            if fault.at > self._sweep_s:
                yield "at", f"it must start by the end of the sweep, at {self._sweep_s:g} s"
            return
        if fault.at:
            yield "at", "an array fault lasts for the whole case, so leave this out"
        if not self._simulated and not fault.manual:
            yield "fault", "on real modules it needs `manual: true`"
        if fault.fault in ("F02", "F04") and self.setup.strings == 1:
            yield "fault", "it shades one string among several, and the array has only one"
        for field, present in (
            ("modules", self.setup.modules),
            ("cells", self._field.module.cells),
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
        return plant.Field.uniform(module, setup.modules, setup.strings, **self._conditions())

    @cached_property
    def _healthy(self) -> Curve:
        return self._field.curve()

    @cached_property
    def _faulted(self) -> Curve:
        field = self._field
        for fault in self._on_array:
            field = field if fault.manual else fault.apply(field)
        return field.curve()


def table(curve: Curve) -> tuple[list[float], list[float]]:
    """The curve as sources want it: voltage rising from 0, and current falling strictly to 0."""
    volts, amperes = curve.at(np.linspace(0, 1, _TABLE_POINTS))
    ramp = _LEAST_FALL * curve.isc * np.arange(_TABLE_POINTS)[::-1]
    amperes = np.maximum.accumulate((amperes - ramp)[::-1])[::-1] + ramp
    return volts.tolist(), (amperes * (curve.isc / amperes[0])).clip(max=curve.isc).tolist()
