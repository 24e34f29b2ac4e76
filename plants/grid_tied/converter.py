"""A boost stage, a DC bus and a single-phase bridge with an L filter, averaged over the PWM period.

    Lb i_pv' = v_pv - Rb i_pv - (1 - u1) v_bus
    C v_bus' = (1 - u1) i_pv - m i_grid                    m = 2 u2 - 1, less the dead time's share
    Lf i_grid' = m v_bus - Rf i_grid - v_grid

Steps use Heun's rule, and end exactly at samples, changes and the controller's ticks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel
from .control import NEXT_BOOST, NEXT_MODULATION, PERIOD_S, Circuit, Control, power_up, tick

CHANNELS = ("v_pv", "i_pv", "v_bus", "i_grid", "v_grid", "duty_boost", "duty_bridge")
_SYNC_DELAY_S = 5e-6  # from the start of a PWM period to the sync pulse
_COMMUTATION_A = 0.2  # the current over which the dead time's error changes sign
_WANDER_HZ = 0.5
_NOISE_TICKS = 2**16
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
) -> dict[str, Array]:
    """Run from rest at the first stage's start, and sample `count` times from `start`.

    The firmware is tuned for `design`. It connects with its bus already charged.
    """
    samples, state, taken = np.zeros((len(CHANNELS), count)), np.zeros(5), 0
    ends = [stage.start for stage in stages[1:]] + [start + count * dt]
    ticks = min(math.ceil((ends[-1] - stages[0].start) / PERIOD_S) + 1, _NOISE_TICKS)
    noise = np.random.default_rng(seed).standard_normal((ticks, 4), np.float32)
    design, flaws = Circuit(*map(float, design)), Flaws(*map(float, flaws))
    memory, was_running = power_up(stages[0].control), False
    for stage, end in zip(stages, ends, strict=True):
        sources, control = Sources(*map(float, stage.sources)), Control(*map(float, stage.control))
        if stage.running != was_running or not stage.running:
            rectified = max(sources.pv_voltage, math.sqrt(2) * sources.grid_voltage)
            state[:] = 0, control.bus_voltage if stage.running else rectified, 0, 0, 0
            memory, was_running = power_up(control), stage.running
        hardware = (Circuit(*map(float, stage.circuit)), sources, flaws)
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
    if flaws.dead_time:
        m -= 2 * flaws.dead_time / PERIOD_S * math.tanh(i_grid / _COMMUTATION_A)
    return (
        (v_pv - circuit.boost_resistance * i_pv - (1 - boost) * v_bus) / circuit.boost_inductance,
        ((1 - boost) * max(i_pv, 0.0) - m * i_grid) / circuit.bus_capacitance,
        (m * v_bus - circuit.filter_resistance * i_grid - v_grid) / circuit.filter_inductance,
    )


@kernel
def _run(
    hardware: tuple[Circuit, Sources, Flaws],
    firmware: tuple[Circuit, Control, bool],
    span: tuple[float, float, float, float],
    noise: Array,
    memory: Array,
    state: Array,
    samples: Array,
    taken: int,
) -> int:
    """Advance `state` through one stage, filling `samples` from index `taken` on."""
    (circuit, sources, flaws), (design, control, running) = hardware, firmware
    t, end, first_sample, dt = span
    i_pv, v_bus, i_grid, boost, m = state[0], state[1], state[2], state[3], state[4]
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
                tick(design, control, memory, sensed)
            period += 1
        if t >= first_sample + taken * dt:
            shown = (voltages[0], i_pv, v_bus, i_grid, voltages[1], boost, running * (1 + m) / 2)
            for channel in range(len(shown)):
                samples[channel, taken] = shown[channel]
            taken += 1

        stop = min(origin + period * PERIOD_S, first_sample + taken * dt, end)
        h, later = stop - t, _voltages(sources, flaws, stop)
        if running:
            a = _slopes(circuit, flaws, (i_pv, v_bus, i_grid), (boost, m), voltages)
            guess = (i_pv + h * a[0], v_bus + h * a[1], i_grid + h * a[2])
            b = _slopes(circuit, flaws, guess, (boost, m), later)
            i_pv = max(i_pv + h * (a[0] + b[0]) / 2, 0.0)  # the boost diode blocks
            v_bus = max(v_bus + h * (a[1] + b[1]) / 2, 0.0)
            i_grid += h * (a[2] + b[2]) / 2
        t, voltages = stop, later

    state[0], state[1], state[2], state[3], state[4] = i_pv, v_bus, i_grid, boost, m
    return taken
