"""A stock inverter between an emulated PV source and grid source, watched by a scope."""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...drivers.framing.sunspec import EVENTS
from ...plants.protection.firmware import Firmware, History
from ...plants.protection.output import Conduct, terminals
from ...signals.capture import Array
from ..inverters.unit import Status, Unit
from ..scopes.scope import Oscilloscope
from ..supplies.dc_source import Output, Supply
from ..supplies.grid_source import Grid, Point
from ..timeline import Now, moments
from .lab import Lab
from .protection_settings import ProtectionEmulation

_PROBES = {"v_grid": 200.0, "i_grid": 100.0}
_EFFICIENCY = 0.97
_GRID_RESISTANCE = 0.003
_MISHAP_AFTER_S, _MISSED_S = 1.08, 2.0


class _Grid(Grid):
    """A source that can be made to fail its list."""

    mishap: str | None = None
    played_at = played_to = math.inf

    def play(self, points: Sequence[Point], hold: bool = False) -> None:
        self.played_at = self.now()
        self.played_to = self.played_at + sum(point.dwell_s for point in points)
        if self.mishap == "list_ignored":
            points = [Point(self.fixed.voltage, self.fixed.frequency, p.dwell_s) for p in points]
        super().play(points, hold)
        if self.mishap == "source_trips":
            self.history.set(self.now() + _MISHAP_AFTER_S, replace(self.fixed, voltage=0.0))


class _Scope(Oscilloscope):
    """A scope that can be made to begin and end its record too soon."""

    ends_early = False

    @property
    def start_s(self) -> float:
        return super().start_s - self.ends_early * _MISSED_S


class ProtectionLab(Lab):
    emulation_type = ProtectionEmulation
    drivers = {
        "scope": "tektronix-scope",
        "pv_source": "keysight-pv",
        "grid_source": "ametek-grid",
        "inverter": "sunspec",
    }

    def __init__(self, now: Now) -> None:
        super().__init__(now)
        self._supply = Supply(now, 1000.0, 200.0, self._supply_load)
        self._grid = _Grid(now, 400.0, 200.0, self._grid_load)
        self._unit = Unit(now, self._status)
        self._scope = _Scope(now, _PROBES, self._probe)
        cores = (self._scope, self._supply, self._grid, self._unit)
        self.cores = dict(zip(self.drivers, cores, strict=True))

    def prepare(self, emulation: ProtectionEmulation, seed: int, specimen_seed: int) -> None:
        self._emulation, country = emulation, emulation.country()
        self._volts = emulation.nominal_voltage or (230.0 if country.frequency == 50 else 240.0)
        self._amperes = emulation.rated_power / self._volts
        # Its registers show what it was set to, whatever it does.
        self._unit.trips = {
            kind: [(s.level, s.time_s) for s in country.stages.values() if s.kind == kind]
            for kind in {stage.kind for stage in country.stages.values()} - {"rocof"}
        }
        stages = {k: v for k, v in country.stages.items() if k != emulation.disabled_stage.upper()}
        self._firmware = Firmware(
            replace(country, stages=stages), frozenset(emulation.defect), seed
        )
        self._known: tuple[object, Conduct] | None = None
        self._last_status: tuple[object, Status] | None = None

        specimen, mishap = random.Random(specimen_seed), emulation.bench_fault
        self._gains = {name: 1 + emulation.gain_error * specimen.uniform(-1, 1) for name in _PROBES}
        self._gains["i_grid"] *= {"dead_probe": 0, "reversed_probe": -1}.get(mishap or "", 1)
        self._offsets = {name: emulation.offset * specimen.uniform(-1, 1) for name in _PROBES}
        self._phase = random.Random(seed).uniform(0, math.tau)
        self._grid.mishap, self._grid.played_at = mishap, math.inf
        self._scope.ends_early = mishap == "short_record"
        self._scope.set_quality(emulation.bits, emulation.noise, seed)

    def _probe(self, start: float, dt: float, count: int) -> dict[str, Array]:
        time = start + dt * np.arange(count)
        volts, hertz, angle = self._grid.waveform(time)
        volts /= self._volts
        current, capacitor = self._current(time, volts, hertz), self._emulation.capacitor
        waves = terminals(volts, angle + self._phase, current, capacitor, _GRID_RESISTANCE)
        return {
            name: (wave + self._offsets[name]) * (self._gains[name] * math.sqrt(2) * nominal)
            for name, wave, nominal in zip(
                _PROBES, waves, (self._volts, self._amperes), strict=True
            )
        }

    def _current(self, time: Array, volts: Array, hertz: Array) -> Array:
        history, available = self._history(time[0], time[-1])
        offered = available[np.searchsorted(history.time, time, "right") - 1]
        return self._conduct(history).current(time, volts, hertz, offered)

    def _conduct(self, history: History) -> Conduct:
        key = [column.tobytes() for column in history]
        if not self._known or self._known[0] != key:
            self._known = key, Conduct.over(self._firmware, history)
        return self._known[1]

    def _history(self, since: float, until: float) -> tuple[History, Array]:
        """From when the grid was last off before `since`, and the share of power on offer."""
        grid = self._grid.history
        offs = (t for t in reversed(grid.changes(-math.inf, since)) if not grid.at(t).on)
        first = next(offs, min(since, 0.0))
        times = moments([grid, self._supply.history, self._unit.connected], first, until)
        rows, before = [], grid.at(first)
        for time in sorted({*times, *(t for t in self._dc_gap() if first < t <= until)}):
            sine, watts = grid.at(time), self._offered(self._dc(time))[1]
            turned = math.degrees(sine.at(time)[2] - before.at(time)[2]) * (sine.on and before.on)
            available = min(watts * _EFFICIENCY / self._emulation.rated_power, 1.0)
            powered = available > 0 and self._unit.connected.at(time)
            volts, jump = (
                sine.voltage * sine.on / self._volts,
                round(math.remainder(turned, 360), 3),
            )
            row = time, volts, sine.frequency, sine.hertz_per_s, jump, powered, available
            if not rows or row[1:] != rows[-1][1:]:
                rows.append(row)
            before = sine
        *columns, available = map(np.array, zip(*rows, strict=True))
        return History(*columns), available

    def _dc_gap(self) -> tuple[float, float]:
        """The supply may collapse under the list while it still claims to be on."""
        lost = self._emulation.bench_fault == "dc_lost"
        return self._grid.played_at + _MISHAP_AFTER_S, self._grid.played_to if lost else -math.inf

    def _dc(self, time: float) -> Output:
        since, until = self._dc_gap()
        return Output() if since <= time < until else self._supply.history.at(time)

    def _offered(self, dc: Output) -> tuple[float, float]:
        """The volts and watts at the maximum power point."""
        if not dc.on or self._emulation.bench_fault == "no_output":
            return dc.open_circuit_voltage, 0.0
        volts, amperes = map(np.array, dc.curve or ([dc.voltage], [dc.current]))
        best = (volts * amperes).argmax()
        return float(volts[best]), float(volts[best] * amperes[best])

    def _status(self) -> Status:
        """The supplies ask for it at every command, so the last one is kept."""
        key = self.now(), self._grid.output, self._supply.output
        if not self._last_status or self._last_status[0] != key:
            self._last_status = key, self._readings()
        return self._last_status[1]

    def _readings(self) -> Status:
        now = np.array([self.now()])
        volts, hertz, _ = self._grid.waveform(now)
        amperes = self._amperes * float(self._current(now, volts / self._volts, hertz)[0])
        watts, dc = amperes * float(volts[0]), self._dc(self.now())
        dc_volts = self._offered(dc)[0] if watts else dc.open_circuit_voltage
        assert self._known
        service, state, events = self._known[1].last_service(self.now()), "standby", set[int]()
        if service and self.now() < service.until:
            state = "running"
        elif service and service.cause:
            cause = service.cause if service.cause in EVENTS else "grid_disconnect"
            state, events = "fault", {EVENTS.index(cause)}
        dc_amperes = watts / _EFFICIENCY / dc_volts if dc_volts else 0.0
        readings: Any = float(volts[0]), amperes, watts, float(hertz[0]), dc_volts, dc_amperes
        return Status(*readings, events=frozenset(events), state=state)

    def _supply_load(self) -> tuple[float, float]:
        status = self._status()
        return status.dc_voltage, status.dc_current

    def _grid_load(self) -> tuple[float, float]:
        status = self._status()
        return status.ac_current, -status.ac_power
