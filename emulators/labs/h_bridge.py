"""The H-bridge between an emulated supply, its own firmware and a scope."""

import math
import random

import numpy as np
from pydantic import Field

from ...drivers.framing.profiles.h_bridge import H_BRIDGE
from ...plants.h_bridge import bridge as plant
from ...signals.capture import Array
from ...signals.measure import rms
from ...signals.settings import Decibels, Farads, Henries, Ohms, Ratio
from ..inverters.converter import Converter, Setting, Status
from ..scopes.scope import Oscilloscope
from ..supplies.dc_source import Supply
from ..timeline import Now, moments
from .lab import Emulation, Lab

_LEAD_IN_S = 0.02
_PROBES = {"v_out": 100.0, "v_leg_a": 100.0, "i_dc": 10.0}
_SETTINGS = {
    "modulation_index": Setting(0.9, 0.0, 1.0),
    "frequency": Setting(50.0, 40.0, 400.0),
    "carrier": Setting(20e3, 1e3, 20e3),
    "dead_time": Setting(100e-9, 0.0, 5e-6),
    "unipolar": Setting(0.0, 0.0, 1.0),
}
_FULL_SINE_PER_SPAN = 1 / (3 * math.sqrt(2))  # v_out's usual span is three times the supply
_NOMINAL = plant.Circuit()


class HBridgeEmulation(Emulation):
    load: Ohms = Field(default=_NOMINAL.load, ge=0.1, le=1e6)
    inductance: Henries = Field(default=_NOMINAL.inductance, ge=1e-5, le=1)
    capacitance: Farads = Field(default=_NOMINAL.capacitance, ge=1e-7, le=1e-2)
    source_resistance: Ohms = Field(default=_NOMINAL.source_resistance, ge=1e-3, le=100)
    bus_capacitance: Farads = Field(default=_NOMINAL.bus_capacitance, ge=1e-5, le=1)
    on_resistance: Ohms = Field(default=_NOMINAL.on_resistance, ge=1e-4, le=10)
    short_resistance: Ohms = Field(default=_NOMINAL.short_resistance, ge=1e-4, le=10)
    carrier_tolerance: Ratio = Field(default=0.005, ge=0, le=0.05)
    """How far a specimen's carrier may lie from its setting."""
    snr: Decibels = Field(default=40.0, ge=0, le=200)
    """The scope's noise, below a sine that peaks at the supply voltage."""
    bits: int = Field(default=8, ge=6, le=16)


class HBridgeLab(Lab):
    emulation_type = HBridgeEmulation
    drivers = {"scope": "keysight-scope", "pv_source": "keysight-pv", "inverter": "sunspec"}

    def __init__(self, now: Now) -> None:
        super().__init__(now)
        self._supply = Supply(now, 600.0, 200.0, self._supply_load)
        self._bridge = Converter(now, H_BRIDGE, _SETTINGS, self._status)
        self._scope = Oscilloscope(now, _PROBES, self._simulate, self._bridge.sync)
        self.cores = {"scope": self._scope, "pv_source": self._supply, "inverter": self._bridge}

    def prepare(self, emulation: HBridgeEmulation, seed: int, specimen_seed: int) -> None:
        self._circuit = plant.Circuit(**emulation.model_dump(include=set(plant.Circuit._fields)))
        self._seed, self._phase = seed, random.Random(seed).uniform(0, 2 * math.pi)
        error = random.Random(specimen_seed).uniform(-1, 1) * emulation.carrier_tolerance
        self._carrier_ratio = 1 + error
        noise = _FULL_SINE_PER_SPAN * 10 ** (-emulation.snr / 20)
        self._scope.set_quality(emulation.bits, noise, seed)

    def warm_up(self) -> None:
        self._simulate(0.0, 1e-5, 1)

    def _simulate(self, start: float, dt: float, count: int) -> dict[str, Array]:
        circuit = self._circuit
        settling_s = 8 * max(
            circuit.inductance / circuit.load, 2 * circuit.load * circuit.capacitance
        )
        since = start - min(max(_LEAD_IN_S, settling_s), 1.0)
        timelines = self._supply.timelines() + self._bridge.timelines()
        stages = [self._stage(time) for time in moments(timelines, since, start + count * dt)]
        return plant.simulate(circuit, stages, start, dt, count, self._seed)

    def _stage(self, time: float) -> plant.Stage:
        supply, settings = self._supply.history.at(time), self._bridge.settings.at(time)
        drive = plant.Drive(
            dc_voltage=supply.open_circuit_voltage,
            current_limit=supply.curve[1][0] if supply.curve else supply.current,
            modulation_index=settings["modulation_index"],
            frequency=settings["frequency"],
            carrier=settings["carrier"] * self._carrier_ratio,
            dead_time=settings["dead_time"],
            phase=self._phase,
            unipolar=bool(settings["unipolar"]),
            running=self._bridge.connected.at(time),
        )
        switches = plant.HEALTHY
        for name, value in self._bridge.faults.at(time):
            switches = plant.with_fault(switches, int(name[1]), name[3:], value)
        return plant.Stage(time, drive, switches)

    def _status(self) -> Status:
        """Readings over one cycle of the present conditions."""
        stage, count = self._stage(self.now())._replace(start=0.0), 2003
        dt = 1 / (stage.drive.frequency * count)
        signals = plant.simulate(self._circuit, [stage], _LEAD_IN_S, dt, count, self._seed)
        volts, load = rms(signals["v_out"]), self._circuit.load
        return Status(
            ac_voltage=volts,
            ac_current=volts / load,
            ac_power=volts**2 / load,
            frequency=stage.drive.frequency * stage.drive.running,
            dc_voltage=stage.drive.dc_voltage,
            dc_current=float(np.mean(signals["i_dc"])),
        )

    def _supply_load(self) -> tuple[float, float]:
        status = self._status()
        return status.dc_voltage, status.dc_current
