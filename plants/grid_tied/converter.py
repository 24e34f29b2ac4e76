"""A boost stage, a DC bus and a single-phase bridge with an L filter, averaged over the PWM period.

    Lb i_pv' = v_pv - Rb i_pv - (1 - u1) v_bus
    C v_bus' = (1 - u1) i_pv - m i_grid                    m = 2 u2 - 1, less the dead time's share
    Lf i_grid' = m v_bus - Rf i_grid - v_grid

A PV array's capacitor and the rest of an LCL filter, where there are any, are stepped in between.
Steps use Heun's rule, and end exactly at samples, changes and the controller's ticks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel
from .control import (
    NEXT_BOOST,
    NEXT_MODULATION,
    PERIOD_S,
    Circuit,
    Control,
    Tracking,
    power_up,
    tick,
    track,
)
from .surroundings import Sun, array_current, lcl_step, sunshine

CHANNELS = ("v_pv", "i_pv", "v_bus", "i_grid", "v_grid", "duty_boost", "duty_bridge")
_SYNC_DELAY_S = 5e-6  # from the start of a PWM period to the sync pulse
_COMMUTATION_A = 0.2  # the current over which the dead time's error changes sign
_WANDER_HZ = 0.5
_NOISE_TICKS = 2**16
_LCL_STEP_S = 12.5e-6
_TICK_ROUNDING_S = 1e-10


class Sources(NamedTuple):
    """The grid is sqrt(2) grid_voltage sin(2 pi frequency t + phase)."""

    pv_voltage: float = 120.0
    grid_voltage: float = 240.0
    frequency: float = 50.0
    phase: float = 0.0


class Flaws(NamedTuple):
    """Harmonics are shares of the fundamental; `noise` is a share of each sensor's span."""

    dead_time: float = 0.0
    third_harmonic: float = 0.0
    fifth_harmonic: float = 0.0
    pv_wander: float = 0.0
    noise: float = 0.0
    device_drop: float = 0.0
    filter_capacitance: float = 0.0
    grid_inductance: float = 1e-3
    """With `filter_capacitance`, it makes the filter an LCL."""


class Stage(NamedTuple):
    """The conditions from `start` seconds until the next stage."""

    start: float
    circuit: Circuit = Circuit()
    sources: Sources = Sources()
    control: Control = Control()
    running: bool = True


def simulate(
    design: Circuit,
    flaws: Flaws,
    stages: Sequence[Stage],
    start: float,
    dt: float,
    count: int,
    seed: int = 0,
    tracking: Tracking = Tracking(),  # noqa: B008
    sun: Sun = Sun(),  # noqa: B008
) -> dict[str, Array]:
    """Run from rest at the first stage's start, and sample `count` times from `start`.

    The firmware is tuned for `design`. It connects with its bus already charged.
    """
    samples, state, taken = np.zeros((len(CHANNELS), count)), np.zeros(8), 0
    ends = [stage.start for stage in stages[1:]] + [start + count * dt]
    ticks = min(math.ceil((ends[-1] - stages[0].start) / PERIOD_S) + 1, _NOISE_TICKS)
    noise = np.random.default_rng(seed).standard_normal((ticks, 4), np.float32)
    design, flaws = Circuit(*map(float, design)), Flaws(*map(float, flaws))
    tracking, sun = Tracking(*map(float, tracking)), Sun(*map(float, sun))
    memory, was_running = power_up(stages[0].control), False
    for stage, end in zip(stages, ends, strict=True):
        sources, control = Sources(*map(float, stage.sources)), Control(*map(float, stage.control))
        if stage.running != was_running or not stage.running:
            rectified = max(sources.pv_voltage, math.sqrt(2) * sources.grid_voltage)
            state[:] = 0, control.bus_voltage if stage.running else rectified, *[0] * 6
            state[5] = sources.pv_voltage
            memory, was_running = power_up(control), stage.running
        hardware = (Circuit(*map(float, stage.circuit)), sources, flaws, tracking, sun)
        span = (float(stage.start), float(end), float(start), float(dt))
        firmware = (design, control, bool(stage.running))
        taken = _run(hardware, firmware, span, noise, memory, state, samples, taken)
    return dict(zip(CHANNELS, samples, strict=True))


@kernel
def _voltages(sources: Sources, flaws: Flaws, t: float) -> tuple[float, float]:
    s = math.sin(2 * math.pi * sources.frequency * t + sources.phase)
    third, fifth = 3 - 4 * s * s, 5 + s * s * (16 * s * s - 20)
    shape = s * (1 + flaws.third_harmonic * third + flaws.fifth_harmonic * fifth)
    v_pv = sources.pv_voltage
    if flaws.pv_wander and v_pv:
        v_pv += flaws.pv_wander * math.sin(2 * math.pi * _WANDER_HZ * t)
    return v_pv, math.sqrt(2) * sources.grid_voltage * shape


@kernel
def _slopes(
    circuit: Circuit,
    flaws: Flaws,
    x: tuple[float, float, float],
    duties: tuple[float, float],
    voltages: tuple[float, float],
) -> tuple[float, float, float]:
    (i_pv, v_bus, i_grid), (boost, m), (v_pv, v_grid) = x, duties, voltages
    if flaws.dead_time or flaws.device_drop:
        way = math.tanh(i_grid / _COMMUTATION_A)
        m -= 2 * flaws.dead_time / PERIOD_S * way
        v_pv, v_grid = v_pv - flaws.device_drop, v_grid + 2 * flaws.device_drop * way
    return (
        (v_pv - circuit.boost_resistance * i_pv - (1 - boost) * v_bus) / circuit.boost_inductance,
        ((1 - boost) * max(i_pv, 0.0) - m * i_grid) / circuit.bus_capacitance,
        (m * v_bus - circuit.filter_resistance * i_grid - v_grid) / circuit.filter_inductance,
    )


@kernel
def _run(
    hardware: tuple[Circuit, Sources, Flaws, Tracking, Sun],
    firmware: tuple[Circuit, Control, bool],
    span: tuple[float, float, float, float],
    noise: Array,
    memory: Array,
    state: Array,
    samples: Array,
    taken: int,
) -> int:
    """Advance `state` through one stage, filling `samples` from index `taken` on."""
    (circuit, sources, flaws, tracking, sun), (design, control, running) = hardware, firmware
    t, end, first_sample, dt = span
    i_pv, v_bus, i_grid, boost, m = state[0], state[1], state[2], state[3], state[4]
    v_array, v_filter, i_line = state[5], state[6], state[7]
    array, lcl = running and tracking.capacitance > 0, running and flaws.filter_capacitance > 0
    origin = first_sample - _SYNC_DELAY_S
    period = math.ceil((t - origin - _TICK_ROUNDING_S) / PERIOD_S)
    voltages = _voltages(sources, flaws, t)

    while t < end and taken < samples.shape[1]:
        if t >= origin + period * PERIOD_S:
            if running:
                boost, m = memory[NEXT_BOOST], memory[NEXT_MODULATION]
                row = period % len(noise)
                sensed = (
                    i_pv + flaws.noise * noise[row, 0] * 2.5 * control.pv_current,
                    v_bus + flaws.noise * noise[row, 1] * 4 / 3 * control.bus_voltage,
                    i_grid + flaws.noise * noise[row, 2] * 2.5 * control.current_limit,
                    voltages[1] + flaws.noise * noise[row, 3] * 2 * control.bus_voltage,
                )
                wanted = control.pv_current * sunshine(sun, t)
                if array:
                    rated = voltages[0], control.pv_current
                    wanted = track(tracking, memory, (v_array, sensed[0]), rated)
                tick(design, control, memory, sensed, wanted)
            period += 1
        if t >= first_sample + taken * dt:
            v_pv, i_out = v_array if array else voltages[0], i_line if lcl else i_grid
            shown = (v_pv, i_pv, v_bus, i_out, voltages[1], boost, running * (1 + m) / 2)
            for channel in range(len(shown)):
                samples[channel, taken] = shown[channel]
            taken += 1

        stop = min(origin + period * PERIOD_S, first_sample + taken * dt, end)
        stop = min(stop, t + _LCL_STEP_S) if lcl else stop
        h, later = stop - t, _voltages(sources, flaws, stop)
        if running:
            first, last = voltages, later
            if array:
                lit = array_current(v_array, (later[0], control.pv_current), sunshine(sun, t))
                v_array = max(v_array + h * (lit - i_pv) / tracking.capacitance, 0.0)
                first, last = (v_array, first[1]), (v_array, last[1])
            if lcl:
                parts = flaws.filter_capacitance, flaws.grid_inductance
                v_filter, i_line, node = lcl_step(parts, (v_filter, i_line), i_grid, first[1], h)
                first, last = (first[0], node), (last[0], node)
            a = _slopes(circuit, flaws, (i_pv, v_bus, i_grid), (boost, m), first)
            guess = (i_pv + h * a[0], v_bus + h * a[1], i_grid + h * a[2])
            b = _slopes(circuit, flaws, guess, (boost, m), last)
            i_pv = max(i_pv + h * (a[0] + b[0]) / 2, 0.0)  # the boost diode blocks
            v_bus = max(v_bus + h * (a[1] + b[1]) / 2, 0.0)
            i_grid += h * (a[2] + b[2]) / 2
        t, voltages = stop, later

    state[0], state[1], state[2], state[3], state[4] = i_pv, v_bus, i_grid, boost, m
    state[5], state[6], state[7] = v_array, v_filter, i_line
    return taken
