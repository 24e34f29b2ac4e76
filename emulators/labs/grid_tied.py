"""The grid-tied converter between an emulated PV source and grid source, watched by a scope."""

import math
import random
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...drivers.framing.profiles.grid_tied import GRID_TIED
from ...plants.grid_tied import converter as plant
from ...signals.capture import Array
from ...signals.measure import rms
from ...signals.settings import Farads, Henries, Hertz, Ohms, Ratio, Seconds, Volts, field_error
from ..inverters.converter import Converter, Setting, Status
from ..scopes.scope import Oscilloscope
from ..supplies.dc_source import Supply
from ..supplies.grid_source import Grid
from ..timeline import Now, moments
from .lab import Emulation, Lab

_LEAD_IN_S = 0.5
_PROBES = {
    "v_pv": 100.0,
    "i_pv": 10.0,
    "v_bus": 100.0,
    "i_grid": 10.0,
    "v_grid": 100.0,
    "duty_boost": 0.2,
    "duty_bridge": 0.2,
}
_SETTINGS = {
    "pv_current": Setting(8.0, 0.5, 50.0),
    "bus_voltage": Setting(600.0, 50.0, 1000.0),
    "frequency": Setting(50.0, 45.0, 65.0),
    "current_limit": Setting(20.0, 1.0, 70.0),
    "dither": Setting(0.3, 0.0, 5.0),
    "grid_voltage": Setting(240.0, 1.0, 700.0),
}
_NOMINAL, _CLEAR = plant.Circuit(), plant.Sun()
_LOW_GRID, _HIGH_GRID, _HIGH_BUS, _GRID_BAND_HZ = 0.88, 1.1, 1.05, 0.5
# SunSpec event bits
_DC_OVER_VOLTAGE, _DC_DISCONNECT, _GRID_DISCONNECT = 1, 3, 4
_OVER_FREQUENCY, _UNDER_FREQUENCY, _AC_OVER_VOLTAGE, _AC_UNDER_VOLTAGE = 8, 9, 10, 11


class GridTiedEmulation(Emulation):
    boost_inductance: Henries = Field(default=_NOMINAL.boost_inductance, ge=5e-4, le=0.1)
    boost_resistance: Ohms = Field(default=_NOMINAL.boost_resistance, ge=1e-3, le=1)
    bus_capacitance: Farads = Field(default=_NOMINAL.bus_capacitance, ge=1e-4, le=0.1)
    filter_inductance: Henries = Field(default=_NOMINAL.filter_inductance, ge=1e-3, le=0.1)
    filter_resistance: Ohms = Field(default=_NOMINAL.filter_resistance, ge=1e-3, le=1)
    tolerance: Ratio = Field(default=0.1, ge=0, le=0.3)
    """How far each of a specimen's five components may lie from the values above."""
    dead_time: Seconds = Field(default=0.0, ge=0, le=2e-6)
    """In the bridge, which switches at 20 kHz."""
    device_drop: Volts = Field(default=0.0, ge=0, le=5)
    """Across each conducting switch or diode."""
    filter_capacitance: Farads = Field(default=0.0, ge=0, le=2e-5)
    """With `grid_inductance`, it makes the filter an LCL. Either 0, or 1 uF or more."""
    grid_inductance: Henries = Field(default=1e-3, ge=5e-4, le=3e-3)
    array_capacitance: Farads = Field(default=0.0, ge=0, le=5e-3)
    """Makes the PV source an array under a tracker. Either 0, or 200 uF or more."""
    tracker_step: Volts = Field(default=1.0, ge=0, le=10)
    tracker_period: Seconds = Field(default=0.05, ge=0.01)
    sun: Ratio = Field(default=1.0, ge=0.2, le=1)
    """What the sun falls to in every capture, from `sun_at` on and within `sun_ramp`."""
    sun_at: Seconds = Field(default=0.3, ge=0.05)
    sun_ramp: Seconds = Field(default=0.05, ge=1e-3)
    third_harmonic: Ratio = Field(default=0.0, ge=0, le=0.1)
    fifth_harmonic: Ratio = Field(default=0.0, ge=0, le=0.1)
    frequency_error: Hertz = Field(default=0.0, ge=0, le=0.5)
    """How far the grid may lie from its set frequency; drawn afresh for each capture."""
    gain_error: Ratio = Field(default=0.0, ge=0, le=0.05)
    """How far the gain of each of a specimen's probes and monitor outputs may be off."""
    pv_wander: Volts = Field(default=0.0, ge=0, le=10)
    """The amplitude of a 0.5 Hz drift of the PV voltage."""
    noise: Ratio = Field(default=0.001, ge=0, le=0.01)
    """The RMS noise of the scope and of the firmware's sensors, as a share of each span."""
    bits: int = Field(default=12, ge=6, le=16)

    @model_validator(mode="after")
    def _can_be_stepped(self) -> Self:
        for field, least in (("filter_capacitance", 1e-6), ("array_capacitance", 2e-4)):
            if 0 < getattr(self, field) < least:
                raise field_error(field, f"it must be 0, or at least {1e6 * least:g} uF")
        return self


class GridTiedLab(Lab):
    emulation_type = GridTiedEmulation
    drivers = {
        "scope": "tektronix-scope",
        "pv_source": "keysight-pv",
        "grid_source": "ametek-grid",
        "inverter": "sunspec",
    }

    def __init__(self, now: Now) -> None:
        super().__init__(now)
        self._supply = Supply(now, 600.0, 200.0, self._supply_load, stiff=True)
        self._grid = Grid(now, 400.0, 50.0, self._grid_load)
        self._converter = Converter(now, GRID_TIED, _SETTINGS, self._status)
        self._scope = Oscilloscope(now, _PROBES, self._probe, self._converter.sync)
        cores = (self._scope, self._supply, self._grid, self._converter)
        self.cores = dict(zip(self.drivers, cores, strict=True))

    def prepare(self, emulation: GridTiedEmulation, seed: int, specimen_seed: int) -> None:
        unit, run = random.Random(specimen_seed), random.Random(seed)
        self._design = plant.Circuit(**emulation.model_dump(include=set(plant.Circuit._fields)))
        self._circuit = plant.Circuit(
            *(value * (1 + emulation.tolerance * unit.uniform(-1, 1)) for value in self._design)
        )
        self._gains = {name: 1 + emulation.gain_error * unit.uniform(-1, 1) for name in _PROBES}
        self._flaws = plant.Flaws(**emulation.model_dump(include=set(plant.Flaws._fields)))
        self._tracking = plant.Tracking(
            emulation.array_capacitance, emulation.tracker_step, emulation.tracker_period
        )
        self._sun = plant.Sun(emulation.sun, emulation.sun_at, emulation.sun_ramp)
        self._seed, self._phase = seed, run.uniform(0, 2 * math.pi)
        self._off_hertz = emulation.frequency_error * run.uniform(-1, 1)
        self._scope.set_quality(emulation.bits, emulation.noise, seed)

    def warm_up(self) -> None:
        self._simulate(0.0, 1e-5, 1)

    async def serve(self, role: str, driver: str, pty: bool) -> dict[str, Any]:
        entry = await super().serve(role, driver, pty)
        if role == "scope" and driver != self.drivers[role]:  # the others have four inputs
            entry["channels"] = dict(list(entry["channels"].items())[:4])
        return entry

    def _probe(self, start: float, dt: float, count: int) -> dict[str, Array]:
        signals = self._simulate(start, dt, count, self._sun._replace(at=start + self._sun.at))
        for name, gain in self._gains.items():
            signals[name] *= gain
        return signals

    def _simulate(
        self, start: float, dt: float, count: int, sun: plant.Sun = _CLEAR
    ) -> dict[str, Array]:
        timelines = [line for core in self.cores.values() for line in core.timelines()]
        times = moments(timelines, start - _LEAD_IN_S, start + count * dt)
        stages = [self._stage(time) for time in times]
        return plant.simulate(
            self._design, self._flaws, stages, start, dt, count, self._seed, self._tracking, sun
        )

    def _stage(self, time: float) -> plant.Stage:
        supply, sine = self._supply.history.at(time), self._grid.history.at(time)
        sources = plant.Sources(
            pv_voltage=supply.open_circuit_voltage,
            grid_voltage=sine.voltage * sine.on,
            frequency=sine.frequency + self._off_hertz,
            phase=sine.phase + self._phase,
        )
        settings = self._converter.settings.at(time)
        control = plant.Control(*(settings[name] for name in plant.Control._fields))
        available = supply.curve[1][0] if supply.curve else supply.current
        control = control._replace(pv_current=min(control.pv_current, available))
        faulty = {
            name: getattr(self._circuit, name) * min(max(factor, 0.1), 100.0)
            for name, factor in self._converter.faults.at(time)
        }
        running = self._converter.connected.at(time) and sine.on
        return plant.Stage(time, self._circuit._replace(**faulty), sources, control, running)

    def _status(self) -> Status:
        """Readings over the last cycle. The firmware reports events but rides through them."""
        stage, count = self._stage(self.now()), 400
        hertz, nominal = stage.sources.frequency, stage.control.frequency
        signals = self._simulate(self.now() - 1 / hertz, 1 / (hertz * count), count)
        volts, live = rms(signals["v_grid"]), stage.sources.grid_voltage > 0
        usual = self._converter.settings.at(self.now())["grid_voltage"]
        events = {
            _DC_OVER_VOLTAGE: signals["v_bus"].mean() > _HIGH_BUS * stage.control.bus_voltage,
            _DC_DISCONNECT: stage.sources.pv_voltage == 0,
            _GRID_DISCONNECT: not live,
            _OVER_FREQUENCY: live and hertz > nominal + _GRID_BAND_HZ,
            _UNDER_FREQUENCY: live and hertz < nominal - _GRID_BAND_HZ,
            _AC_OVER_VOLTAGE: live and volts > _HIGH_GRID * usual,
            _AC_UNDER_VOLTAGE: live and volts < _LOW_GRID * usual,
        }
        return Status(
            ac_voltage=volts,
            ac_current=rms(signals["i_grid"]),
            ac_power=float(np.mean(signals["v_grid"] * signals["i_grid"])),
            frequency=hertz * live,
            dc_voltage=float(np.mean(signals["v_pv"])),
            dc_current=float(np.mean(signals["i_pv"])),
            events=frozenset(bit for bit, raised in events.items() if raised),
        )

    def _supply_load(self) -> tuple[float, float]:
        return self._supply.output.open_circuit_voltage, self._status().dc_current

    def _grid_load(self) -> tuple[float, float]:
        status = self._status()
        return status.ac_current, -status.ac_power
