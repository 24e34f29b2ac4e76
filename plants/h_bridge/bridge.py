"""A switched full bridge with sinusoidal PWM, diodes, dead time, an LC filter and a load.

Leg A is S1 over S2, leg B is S3 over S4:

    L di/dt = vA - vB - v - RL i      C dv/dt = i - i_load      Cbus dvbus/dt = i_dc - i_legs

Steps end exactly at gate edges, current zeros and samples, and use the implicit midpoint rule,
which stays stable however stiff the supply or the short is.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel
from .modulator import RESISTANCE_FACTOR, SHORTED, place_edges, regulate
from .parts import Circuit, Drive, Stage

_LONGEST_STEP_S = 5e-6
_CORE_LOSS, _RECTIFIER_RESISTANCE = 60.0, 0.02
"""Across an inductive load, and ahead of a rectifier, as multiples of the load's resistance."""


def simulate(
    circuit: Circuit, stages: Sequence[Stage], start: float, dt: float, count: int, seed: int = 0
) -> dict[str, Array]:
    """Run from rest at the first stage's start, and sample `count` times from `start`."""
    samples = np.zeros((3, count))
    volts, index = stages[0].drive.dc_voltage, stages[0].drive.modulation_index
    stored = 0.85 * index * volts if circuit.rectifier_capacitance else 0.0
    state = np.array([0.0, 0.0, volts, stored, 0.0, 0.0, 0.0])
    circuit = Circuit(*map(float, circuit))
    ends = [stage.start for stage in stages[1:]] + [start + count * dt]
    taken = 0
    for stage, end in zip(stages, ends, strict=True):
        drive = Drive(*map(float, stage.drive))  # type: ignore[arg-type]  (one compiled signature)
        switches = np.array(stage.switches, dtype=float)
        span = (float(stage.start), float(end), float(start), float(dt))
        taken = _run(circuit, drive, switches, span, seed % 2**31, state, samples, taken)
    return {"v_out": samples[0], "v_leg_a": samples[1], "i_dc": samples[2]}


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
def _load(circuit: Circuit, stored: float, v: float) -> tuple[float, float]:
    """(g, j): the load draws g v + j. It stores its inductor's current or its capacitor's volts."""
    if circuit.rectifier_capacitance:
        g = 1 / (_RECTIFIER_RESISTANCE * circuit.load) if abs(v) > stored else 0.0
        return g, -g * math.copysign(stored, v)
    if circuit.load_inductance:
        return 1 / (_CORE_LOSS * circuit.load), stored
    return 1 / circuit.load, 0.0


@kernel
def _stored(circuit: Circuit, stored: float, v: float, drawn: float, h: float) -> float:
    """What the load stores `h` seconds on."""
    if circuit.rectifier_capacitance:
        per_c = h / circuit.rectifier_capacitance
        return (stored + per_c * abs(drawn)) / (1 + per_c / circuit.load)
    if circuit.load_inductance:
        per_l = h / circuit.load_inductance
        return (stored + per_l * v) / (1 + per_l * circuit.load)
    return 0.0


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
    i, v, bus, stored, loop = state[0], state[1], state[2], state[3], state[4:]
    width = 0.5 / drive.carrier
    half = math.floor(t / width)
    gates, r = np.zeros((4, 2)), np.zeros(4)
    place_edges(drive, switches, seed, half - 1, loop, gates)
    place_edges(drive, switches, seed, half, loop, gates)
    g_source, supply = 1 / circuit.source_resistance, drive.dc_voltage
    per_l, per_c = 0.5 / circuit.inductance, 0.5 / circuit.capacitance
    per_bus = 0.5 / circuit.bus_capacitance
    next_edge = t

    while t < end and taken < samples.shape[1]:
        g_load, j_load = _load(circuit, stored, v)
        if t >= next_edge:
            if t >= (half + 1) * width:
                half += 1
                if drive.rms_gain or drive.waveform_gain:
                    regulate(circuit, drive, t, v, i - g_load * v - j_load, loop)
                if drive.ripple:
                    angle = 4 * math.pi * drive.frequency * t + drive.phase
                    supply = drive.dc_voltage * (1 + drive.ripple * math.sin(angle))
                place_edges(drive, switches, seed, half, loop, gates)
            next_edge = (half + 1) * width
            for s in range(4):
                on, off = gates[s, 0], gates[s, 1]
                r[s] = circuit.on_resistance * switches[s, RESISTANCE_FACTOR] * (on <= t < off)
                if switches[s, SHORTED]:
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
        feed, g = supply * g_source, g_source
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
            v_free, v_per_i = (v - h * per_c * j_load) * keep_v, h * per_c * keep_v
            bus_free, bus_per_i = (bus + h * per_bus * feed) * keep_bus, h * per_bus * keep_bus
            push = share * bus_free + emf - v_free
            drag = resistance + v_per_i + share * share * bus_per_i
            i_middle = 0.0 if blocked else (i + h * per_l * push) / (1 + h * per_l * drag)
            i_next = 2 * i_middle - i
            if reached_zero or not (a_floats or b_floats) or i * i_next >= 0:
                break
            stop, reached_zero = t + h * i / (i - i_next), True
        v_middle = v_free + v_per_i * i_middle
        stored = _stored(circuit, stored, v_middle, g_load * v_middle + j_load, h)
        v = 2 * v_middle - v
        bus = 2 * (bus_free - share * bus_per_i * i_middle) - bus
        i, t = (0.0 if reached_zero else i_next), stop

    state[0], state[1], state[2], state[3] = i, v, bus, stored
    return taken
