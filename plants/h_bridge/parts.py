"""What a bridge is made of, how it is driven, and how its transistors fail."""

import math
from typing import NamedTuple


class Circuit(NamedTuple):
    """The hardware, in SI units."""

    inductance: float = 2.5e-3
    capacitance: float = 3.9e-6
    load: float = 10.0
    inductor_resistance: float = 0.01
    source_resistance: float = 0.05
    bus_capacitance: float = 1e-3
    on_resistance: float = 0.02
    short_resistance: float = 0.02
    diode_drop: float = 0.72
    diode_resistance: float = 0.05
    load_inductance: float = 0.0
    """In series with `load`."""
    rectifier_capacitance: float = 0.0
    """If not 0, `load` and this capacitor lie behind a diode bridge."""


class Drive(NamedTuple):
    """What the supply and the modulator are doing."""

    dc_voltage: float = 12.0
    current_limit: float = math.inf
    modulation_index: float = 1.0
    frequency: float = 50.0
    carrier: float = 20e3
    dead_time: float = 100e-9
    phase: float = 0.0
    unipolar: bool = False
    running: bool = True
    ripple: float = 0.0
    """The supply's peak ripple, at twice the output's frequency, as a share of its voltage."""
    rms_gain: float = 0.0
    """Of an integrator that holds the output's RMS, in 1/s."""
    waveform_gain: float = 0.0
    """Of a proportional loop on the output's waveform."""


class Switch(NamedTuple):
    """One transistor's health. An open transistor's diode still conducts."""

    open: bool = False
    shorted: bool = False
    resistance_factor: float = 1.0
    turn_on_delay: float = 0.0
    lost_pulses: float = 0.0


HEALTHY = (Switch(),) * 4


class Stage(NamedTuple):
    """The conditions from `start` seconds until the next stage."""

    start: float
    drive: Drive
    switches: tuple[Switch, ...] = HEALTHY


def with_fault(
    switches: tuple[Switch, ...], number: int, mode: str, value: float = 0.0
) -> tuple[Switch, ...]:
    """The switches once S`number` has failed. A `short` shoots through if `value` is not 0."""
    changed, index = list(switches), number - 1
    changes = {
        "open": {"open": True},
        "short": {"shorted": True},
        "resistive": {"resistance_factor": float(value)},
        "late": {"turn_on_delay": float(value)},
        "lost_pulses": {"lost_pulses": float(value)},
    }
    changed[index] = changed[index]._replace(**changes[mode])
    if mode == "short" and not value:
        changed[index ^ 1] = changed[index ^ 1]._replace(open=True)
    return tuple(changed)
