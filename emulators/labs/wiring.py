"""Wires an alarm, relays and extra probes into any lab that has a converter."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ...signals.capture import Array
from ...signals.errors import InputError, choose
from ..instrument import InstrumentState
from ..inverters.alarm import LOGIC_HIGH_V, Alarm, grid_events
from ..inverters.converter import Converter, Inserted
from ..scopes.scope import Oscilloscope
from ..supplies.grid_source import Grid
from ..switches.relays import RelayBox
from ..timeline import Timeline, moments
from .fittings import Fittings

Cores = Mapping[str, InstrumentState]


def converter_of(cores: Cores, purpose: str) -> Converter:
    if not isinstance(converter := cores.get("inverter"), Converter):
        raise InputError(f"this rig has no emulated converter that {purpose} applies to")
    return converter


def alarm_of(cores: Cores) -> Alarm:
    """The converter's alarm, which is wired in when first asked for."""
    converter = converter_of(cores, "an alarm")
    grids = [core.history for core in cores.values() if isinstance(core, Grid)]

    def causes(time: float) -> set[str]:
        found = {"self_test_failure"} if converter.faults.at(time) else set[str]()
        usual = converter.settings.at(time)
        for sine in (grid.at(time) for grid in grids):
            if sine.on:
                off_hertz = sine.frequency - usual["frequency"]
                found |= grid_events(sine.voltage / usual["grid_voltage"], off_hertz)
        return found if converter.connected.at(time) else set()

    converter.alarm = converter.alarm or Alarm(causes, [*converter.timelines(), *grids])
    return converter.alarm


def fit(cores: Cores, fittings: Fittings) -> RelayBox | None:
    """Change `cores` to suit, and return the box of relays if one is wanted."""
    converter = converter_of(cores, "a stock unit, a relay or a probe")
    if fittings.stock:
        converter.make_stock(fittings.stock, fittings.connect_point)
    wires = {
        fittings.relay_names[fault]: partial(converter.wire, _fault(converter, fault, value))
        for fault, value in fittings.relays.items()
    }
    box = RelayBox(converter.now, wires, fittings.contact_delay, fittings.coils == "rtu")
    signals = {name: partial(_logic, box.contacts[n]) for n, name in enumerate(wires)}
    signals["trip"] = partial(Alarm.trip_line, alarm_of(cores))
    for name in dict.fromkeys(choose("probe", name, signals) for name in fittings.probes):
        for scope in (core for core in cores.values() if isinstance(core, Oscilloscope)):
            scope.attach(name, 1.0, signals[name])
    return box if wires else None


def _fault(converter: Converter, name: str, value: float) -> Inserted:
    fault = Inserted(choose("fault", name, converter.profile.faults), value)
    if fault.name in converter.profile.sized and value <= 0:
        raise InputError(f"a relay for {fault.name} needs the fault's size, as in {fault.name}=2")
    return fault


def _logic(line: Timeline[bool], start: float, dt: float, count: int) -> Array:
    changes = moments([line], start, start + count * dt)
    levels = LOGIC_HIGH_V * np.array([line.at(time) for time in changes], float)
    return levels[np.searchsorted(changes, start + dt * np.arange(count), "right") - 1]
