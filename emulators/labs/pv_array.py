"""A battery charger between an emulated PV source and a scope. It knows only the source's table."""

import math

import numpy as np
from pydantic import Field

from ...drivers.framing.profiles.pv_array import PV_ARRAY
from ...plants.pv_array.buck import Buck, Faults, Point, Tracker
from ...plants.pv_array.circuit import Curve
from ...signals.capture import Array
from ...signals.settings import Ohms, Ratio
from ..inverters.converter import Converter, Setting, Status
from ..scopes.scope import Oscilloscope
from ..supplies.dc_source import Supply
from ..timeline import Now
from .lab import Emulation, Lab

_PROBES = {"v_pv": 100.0, "i_pv": 10.0, "v_conv": 100.0, "v_bat": 10.0}
_SETTINGS = {
    "sweep_time": Setting(0.05, 1e-3, 10.0),
    "tracker_period": Setting(1e-3, 1e-4, 1.0),
    "duty_step": Setting(0.002, 1e-4, 0.05),
    "battery_voltage": Setting(12.8, 1.0, 500.0),
}
_MOST_TRACKER_STEPS = 20_000


class PvArrayEmulation(Emulation):
    charging_resistance: Ohms = Field(default=Buck().resistance, ge=1e-3, le=10)
    """Between the converter's output and the battery."""
    noise: Ratio = Field(default=0.003, ge=0, le=0.1)
    """The scope's RMS noise, as a share of each channel's range."""
    bits: int = Field(default=8, ge=6, le=16)


class PvArrayLab(Lab):
    emulation_type = PvArrayEmulation
    drivers = {"scope": "keysight-scope", "pv_source": "keysight-pv", "inverter": "sunspec"}

    def __init__(self, now: Now) -> None:
        super().__init__(now)
        self._supply = Supply(now, 1000.0, 200.0, self._supply_load)
        self._charger = Converter(now, PV_ARRAY, _SETTINGS, self._status)
        self._scope = Oscilloscope(now, _PROBES, self._simulate, self._charger.sync)
        self.cores = {"scope": self._scope, "pv_source": self._supply, "inverter": self._charger}

    def prepare(self, emulation: PvArrayEmulation, seed: int, specimen_seed: int) -> None:
        self._resistance = emulation.charging_resistance
        self._scope.set_quality(emulation.bits, emulation.noise, seed)

    def _simulate(self, start: float, dt: float, count: int) -> dict[str, Array]:
        times = start + dt * np.arange(count)
        settings = self._charger.settings.at(start)
        period = max(settings["tracker_period"], count * dt / _MOST_TRACKER_STEPS)
        steps = start + period * np.arange(math.ceil(count * dt / period))
        signals = np.array(self._track(steps.tolist()))[((times - start) / period).astype(int)]
        for pulse in self._charger.sync:
            progress = (times - pulse) / self._charger.settings.at(pulse)["sweep_time"]
            during = (progress > -1e-9) & (progress < 1)
            if during.any() and self._charger.connected.at(pulse) and (curve := self._curve(pulse)):
                # A load of its own takes the array through the sweep, so nothing is charged.
                signals[during, :2] = np.transpose(curve.at(progress[during]))
                signals[during, 2] = signals[during, 3]
        return dict(zip(Point._fields, signals.T.copy(), strict=True))

    def _track(self, times: list[float]) -> list[Point]:
        """The tracker's steps. It starts from the best point of the curve, as after a sweep."""
        points, tracker = [], None
        for time in times:
            settings, curve = self._charger.settings.at(time), self._curve(time)
            buck = Buck(settings["battery_voltage"], self._resistance)
            if curve is None or not self._charger.connected.at(time):
                volts = buck.battery_voltage
                points.append(Point(curve.voc if curve else 0.0, 0.0, volts, volts))
                continue
            if tracker is None:
                best = curve.voltage[np.argmax(curve.voltage * curve.current)]
                tracker = Tracker(buck.duty_for(curve, best), settings["duty_step"])
            points.append(buck.with_faults(curve, tracker.duty, self._faults(time)))
            tracker.observe(points[-1])
        return points

    def _curve(self, time: float) -> Curve | None:
        output = self._supply.history.at(time)
        fixed = (0.0, 0.999 * output.voltage, output.voltage), (output.current, output.current, 0.0)
        curve = Curve(*map(np.array, output.curve or fixed))
        return curve if output.on and curve.voc > 0 and curve.isc > 0 else None

    def _faults(self, time: float) -> Faults:
        values = {
            name: min(max(value, 0.01), 0.99) for name, value in self._charger.faults.at(time)
        }
        return Faults("F09" in values, "F10" in values, values.get("F11", 0), values.get("F12", 0))

    def _supply_load(self) -> tuple[float, float]:
        [point] = self._track([self.now()])
        return point.v_pv, point.i_pv

    def _status(self) -> Status:
        volts, amperes = self._supply_load()
        return Status(dc_voltage=volts, dc_current=amperes)
