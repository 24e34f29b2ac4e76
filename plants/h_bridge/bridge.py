"""A switched full bridge with sinusoidal PWM, diodes, dead time, an LC filter and a load.

Leg A is S1 over S2, leg B is S3 over S4:

    L di/dt = vA - vB - v - RL i      C dv/dt = i - v/R      Cbus dvbus/dt = i_dc - i_legs

Steps end exactly at gate edges, current zeros and samples, and use the implicit midpoint rule,
which stays stable however stiff the supply or the short is.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel

_LONGEST_STEP_S = 5e-6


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


def simulate(
    circuit: Circuit, stages: Sequence[Stage], start: float, dt: float, count: int, seed: int = 0
) -> dict[str, Array]:
    """Run from rest at the first stage's start, and sample `count` times from `start`."""
    samples = np.zeros((3, count))
    state = np.array([0.0, 0.0, stages[0].drive.dc_voltage])
    circuit = Circuit(*map(float, circuit))
    ends = [stage.start for stage in stages[1:]] + [start + count * dt]
    taken = 0
    for stage, end in zip(stages, ends, strict=True):
        drive = Drive(*map(float, stage.drive))  # type: ignore[arg-type]  (one compiled signature)
        switches = np.array(stage.switches, dtype=float)
        span = (float(stage.start), float(end), float(start), float(dt))
        taken = _run(circuit, drive, switches, span, seed % 2**31, state, samples, taken)
    return {"v_out": samples[0], "v_leg_a": samples[1], "i_dc": samples[2]}


_OPEN, _SHORTED, _RESISTANCE_FACTOR, _TURN_ON_DELAY, _LOST_PULSES = range(5)


@kernel
def _chance(seed: int, pulse: int) -> float:
    """A uniform number fixed by seed and pulse (SplitMix64), so stages need share no state."""
    z = (np.uint64(seed) << np.uint64(32)) + np.uint64(pulse) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def _place_edges(drive: Drive, switches: Array, seed: int, half: int, gates: Array) -> None:
    """Update each gate's (on, off) times for one slope of the carrier."""
    width = 0.5 / drive.carrier
    middle = (half + 0.5) * width
    omega = 2 * math.pi * drive.frequency
    reference = drive.modulation_index * math.sin(omega * middle + drive.phase)
    rate = drive.modulation_index * omega * math.cos(omega * middle + drive.phase)
    slope = 4 * drive.carrier * (1 if half % 2 == 0 else -1)
    margin = 2 * drive.carrier * drive.dead_time
    for s in range(4):
        # The gate is on while level + climb t + bend t^2 > 0, with t from the slope's middle.
        by_reference = 1.0 if s in (0, 3) else -1.0
        by_carrier = -by_reference if s < 2 or not drive.unipolar else by_reference
        level = by_reference * reference - margin
        climb = by_reference * rate + by_carrier * slope
        bend = -0.5 * by_reference * reference * omega * omega
        t = -level / climb
        t = min(max(t - bend * t * t / climb, -width / 2), width / 2)
        if climb < 0:
            gates[s, 1] = middle + t
            continue
        lost = switches[s, _LOST_PULSES]
        dead = not drive.running or switches[s, _OPEN] > 0
        if dead or (lost > 0 and _chance(seed, 4 * half + s) < lost):
            gates[s, 0] = math.inf
        else:
            gates[s, 0] = middle + t + (switches[s, _TURN_ON_DELAY] if t > -width / 2 else 0.0)
        gates[s, 1] = math.inf


@kernel
def _leg(
    circuit: Circuit, upper: float, lower: float, outflow: float
) -> tuple[float, float, float, float]:
    """(share, emf, r, g): the leg gives share vbus + emf - r i and draws share i + g vbus.

    `upper` and `lower` are the channels' resistances, 0 where off.
    """
    if upper > 0 and lower > 0:
        g = 1 / (upper + lower)
        return lower * g, 0.0, upper * lower * g, g
    emf = -circuit.diode_drop if outflow > 0 else circuit.diode_drop
    channel = upper + lower
    if channel == 0:
        return (0.0 if outflow > 0 else 1.0), emf, circuit.diode_resistance, 0.0
    share = 1.0 if upper > 0 else 0.0
    if (outflow > 0) != (upper > 0) and channel * abs(outflow) > circuit.diode_drop:
        split = channel / (channel + circuit.diode_resistance)  # the diode helps its channel
        return share, emf * split, circuit.diode_resistance * split, 0.0
    return share, 0.0, channel, 0.0


@kernel
def _run(
    circuit: Circuit,
    drive: Drive,
    switches: Array,
    span: tuple[float, float, float, float],
    seed: int,
    state: Array,
    samples: Array,
    taken: int,
) -> int:
    """Advance `state` through one stage, filling `samples` from index `taken` on."""
    t, end, first_sample, dt = span
    i, v, bus = state[0], state[1], state[2]
    width = 0.5 / drive.carrier
    half = math.floor(t / width)
    gates, r = np.zeros((4, 2)), np.zeros(4)
    _place_edges(drive, switches, seed, half - 1, gates)
    _place_edges(drive, switches, seed, half, gates)
    g_source, g_load = 1 / circuit.source_resistance, 1 / circuit.load
    per_l, per_c = 0.5 / circuit.inductance, 0.5 / circuit.capacitance
    per_bus = 0.5 / circuit.bus_capacitance
    next_edge = t

    while t < end and taken < samples.shape[1]:
        if t >= next_edge:
            if t >= (half + 1) * width:
                half += 1
                _place_edges(drive, switches, seed, half, gates)
            next_edge = (half + 1) * width
            for s in range(4):
                on, off = gates[s, 0], gates[s, 1]
                r[s] = circuit.on_resistance * switches[s, _RESISTANCE_FACTOR] * (on <= t < off)
                if switches[s, _SHORTED]:
                    r[s] = circuit.short_resistance
                next_edge = min(next_edge, on if on > t else end, off if off > t else end)

        # At zero current the diodes block, unless one direction is forward biased.
        flow = i if i != 0 else 1e-30
        a, b = _leg(circuit, r[0], r[1], flow), _leg(circuit, r[2], r[3], -flow)
        blocked = False
        if i == 0 and (a[0] - b[0]) * bus + a[1] - b[1] <= v:
            a, b = _leg(circuit, r[0], r[1], -flow), _leg(circuit, r[2], r[3], flow)
            blocked = (a[0] - b[0]) * bus + a[1] - b[1] >= v
        a_floats, b_floats = r[0] + r[1] == 0, r[2] + r[3] == 0
        feed, g = drive.dc_voltage * g_source, g_source
        if feed - g * bus > drive.current_limit:
            feed, g = drive.current_limit, 0.0

        next_sample = first_sample + taken * dt
        if t >= next_sample:
            leg_a = a[0] * bus + a[1] - a[2] * i
            if blocked and a_floats:
                leg_a = (bus + v) / 2 if b_floats else b[0] * bus + v
            samples[0, taken], samples[1, taken], samples[2, taken] = v, leg_a, feed - g * bus
            taken += 1
            next_sample = first_sample + taken * dt

        stop = min(next_edge, next_sample, end)
        if stop - t > 1.001 * _LONGEST_STEP_S:
            stop = t + _LONGEST_STEP_S
        share, emf = a[0] - b[0], a[1] - b[1]
        resistance = a[2] + b[2] + circuit.inductor_resistance
        reached_zero = False
        while True:
            h = stop - t
            keep_v, keep_bus = (
                1 / (1 + h * per_c * g_load),
                1 / (1 + h * per_bus * (g + a[3] + b[3])),
            )
            v_free, v_per_i = v * keep_v, h * per_c * keep_v
            bus_free, bus_per_i = (bus + h * per_bus * feed) * keep_bus, h * per_bus * keep_bus
            push = share * bus_free + emf - v_free
            drag = resistance + v_per_i + share * share * bus_per_i
            i_middle = 0.0 if blocked else (i + h * per_l * push) / (1 + h * per_l * drag)
            i_next = 2 * i_middle - i
            if reached_zero or not (a_floats or b_floats) or i * i_next >= 0:
                break
            stop, reached_zero = t + h * i / (i - i_next), True
        v = 2 * (v_free + v_per_i * i_middle) - v
        bus = 2 * (bus_free - share * bus_per_i * i_middle) - bus
        i, t = (0.0 if reached_zero else i_next), stop

    state[0], state[1], state[2] = i, v, bus
    return taken
