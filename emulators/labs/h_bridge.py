"""The H-bridge between an emulated supply, its own firmware and a scope."""

import math
import random
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from ...drivers.framing.profiles.h_bridge import H_BRIDGE
from ...plants.h_bridge import parts
from ...plants.h_bridge.bridge import simulate
from ...signals.capture import Array
from ...signals.measure import rms
from ...signals.settings import Decibels, Farads, Henries, Hertz, Ohms, Ratio, Settings
from ..inverters.converter import Converter, Setting, Status
from ..scopes.scope import Oscilloscope
from ..supplies.dc_source import Supply
from ..timeline import Now, moments
from .lab import Emulation, Lab

_LEAD_IN_S = 0.02
_SMOOTHING_CYCLES = 2.5
"""The time constant of a rectifier load."""
_PROBES = {"v_out": 100.0, "v_leg_a": 100.0, "i_dc": 10.0}
_SETTINGS = {
    "modulation_index": Setting(0.9, 0.0, 1.0),
    "frequency": Setting(50.0, 40.0, 400.0),
    "carrier": Setting(20e3, 1e3, 20e3),
    "dead_time": Setting(100e-9, 0.0, 5e-6),
    "unipolar": Setting(0.0, 0.0, 1.0),
}
_FULL_SINE_PER_SPAN = 1 / (3 * math.sqrt(2))  # v_out's usual span is three times the supply
_NOMINAL = parts.Circuit()
_REGULATORS = {"none": {}, "rms": {"rms_gain": 60.0}, "waveform": {"waveform_gain": 0.7}}


class Probe(Settings):
    """What is wrong with a probe."""

    offset: Ratio = Field(default=0.0, ge=-0.25, le=0.25)
    """As a share of the supply's voltage."""
    polarity: Literal["normal", "reversed"] = "normal"
    coupling: Literal["dc", "ac"] = "dc"
    corner: Hertz = Field(default=10.0, ge=1, le=30)
    """Of the AC coupling."""

    def read(self, values: Array, dt: float, supply: float) -> Array:
        if self.coupling == "ac":
            from scipy.signal import lfilter

            keep = math.exp(-2 * math.pi * self.corner * dt)
            settled = values[: round(_LEAD_IN_S / dt) + 1].mean()
            values = np.asarray(lfilter([keep, -keep], [1, -keep], values - settled))
        return (-values if self.polarity == "reversed" else values) + self.offset * supply


class HBridgeEmulation(Emulation):
    load: Ohms = Field(default=_NOMINAL.load, ge=0.1, le=1e6)
    """The magnitude of its impedance, or the resistor behind a rectifier."""
    load_kind: Literal["linear", "rectifier"] = "linear"
    power_factor: Ratio = Field(default=1.0, ge=0.2, le=1)
    """Of a linear load, lagging."""
    regulation: Literal["none", "rms", "waveform"] = "none"
    """What the firmware holds to its set-point, by moving the modulation."""
    ripple: Ratio = Field(default=0.0, ge=0, le=0.2)
    """The supply's peak ripple, at twice the output's frequency."""
    v_out_probe: Probe = Probe()
    v_leg_a_probe: Probe = Probe()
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
        self._supply = Supply(now, 600.0, 200.0, self._supply_load, stiff=True)
        self._bridge = Converter(now, H_BRIDGE, _SETTINGS, self._status)
        self._scope = Oscilloscope(now, _PROBES, self._simulate, self._bridge.sync)
        self.cores = {"scope": self._scope, "pv_source": self._supply, "inverter": self._bridge}

    def prepare(self, emulation: HBridgeEmulation, seed: int, specimen_seed: int) -> None:
        self._emulation = emulation
        self._seed, self._phase = seed, random.Random(seed).uniform(0, 2 * math.pi)
        error = random.Random(specimen_seed).uniform(-1, 1) * emulation.carrier_tolerance
        self._carrier_ratio = 1 + error
        noise = _FULL_SINE_PER_SPAN * 10 ** (-emulation.snr / 20)
        self._scope.set_quality(emulation.bits, noise, seed)

    def warm_up(self) -> None:
        self._simulate(0.0, 1e-5, 1)

    def _simulate(self, start: float, dt: float, count: int) -> dict[str, Array]:
        emulation, circuit = self._emulation, self._circuit(start)
        since = start - self._settling_s(circuit)
        timelines = self._supply.timelines() + self._bridge.timelines()
        stages = [self._stage(time) for time in moments(timelines, since, start + count * dt)]
        probes = {"v_out": emulation.v_out_probe, "v_leg_a": emulation.v_leg_a_probe}
        probes = {name: probe for name, probe in probes.items() if probe != Probe()}
        early = min(int((start - since) / 2 / dt), 10 * count) if probes else 0  # for the coupling
        signals = simulate(circuit, stages, start - early * dt, dt, early + count, self._seed)
        for name, probe in probes.items():
            signals[name] = probe.read(signals[name], dt, stages[-1].drive.dc_voltage)
        return {name: values[early:] for name, values in signals.items()}

    def _circuit(self, time: float) -> parts.Circuit:
        emulation, hertz = self._emulation, self._bridge.settings.at(time)["frequency"]
        circuit = parts.Circuit(**emulation.model_dump(include=set(parts.Circuit._fields)))
        if emulation.load_kind == "rectifier":
            return circuit._replace(rectifier_capacitance=_SMOOTHING_CYCLES / hertz / circuit.load)
        reactance = circuit.load * math.sqrt(1 - emulation.power_factor**2)
        return circuit._replace(
            load=circuit.load * emulation.power_factor,
            load_inductance=reactance / (2 * math.pi * hertz),
        )

    def _settling_s(self, circuit: parts.Circuit) -> float:
        emulation, henries = self._emulation, circuit.inductance + circuit.load_inductance
        slow = emulation.regulation == "rms" or emulation.load_kind == "rectifier"
        slow = slow or "ac" in (emulation.v_out_probe.coupling, emulation.v_leg_a_probe.coupling)
        lag_s = max(henries / circuit.load, 2 * circuit.load * circuit.capacitance)
        return min(max(_LEAD_IN_S * (4 if slow else 1), 8 * lag_s), 1.0)

    def _stage(self, time: float) -> parts.Stage:
        supply, settings = self._supply.history.at(time), self._bridge.settings.at(time)
        drive = parts.Drive(
            dc_voltage=supply.open_circuit_voltage,
            current_limit=supply.curve[1][0] if supply.curve else supply.current,
            modulation_index=settings["modulation_index"],
            frequency=settings["frequency"],
            carrier=settings["carrier"] * self._carrier_ratio,
            dead_time=settings["dead_time"],
            phase=self._phase,
            unipolar=bool(settings["unipolar"]),
            running=self._bridge.connected.at(time),
            ripple=self._emulation.ripple,
            **_REGULATORS[self._emulation.regulation],
        )
        switches = parts.HEALTHY
        for name, value in self._bridge.faults.at(time):
            switches = parts.with_fault(switches, int(name[1]), name[3:], value)
        return parts.Stage(time, drive, switches)

    def _status(self) -> Status:
        """Readings over one cycle of the present conditions."""
        stage, circuit = self._stage(self.now())._replace(start=0.0), self._circuit(self.now())
        volts, amperes = _one_cycle(circuit, stage, self._settling_s(circuit), self._seed)
        load = self._emulation.load
        return Status(
            ac_voltage=volts,
            ac_current=volts / load,
            ac_power=volts**2 / load * self._emulation.power_factor,
            frequency=stage.drive.frequency * stage.drive.running,
            dc_voltage=stage.drive.dc_voltage,
            dc_current=amperes,
        )

    def _supply_load(self) -> tuple[float, float]:
        status = self._status()
        return status.dc_voltage, status.dc_current


@lru_cache(maxsize=1)
def _one_cycle(
    circuit: parts.Circuit, stage: parts.Stage, start: float, seed: int
) -> tuple[float, float]:
    """The output's RMS and the supply's mean current. Meters are often read twice running."""
    count = 2003
    signals = simulate(circuit, [stage], start, 1 / (stage.drive.frequency * count), count, seed)
    return rms(signals["v_out"]), float(np.mean(signals["i_dc"]))
