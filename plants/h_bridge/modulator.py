"""Sinusoidal PWM with dead time and faulty gates, and the loops that regulate the output."""

import math

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel
from .parts import Circuit, Drive

OPEN, SHORTED, RESISTANCE_FACTOR, TURN_ON_DELAY, LOST_PULSES = range(5)
"""The columns of `switches`."""
SHORTFALL, BOOST, SHIFT = range(3)
"""The regulator's state: the mean square that is missing, and what it does to the reference."""
_RMS_FILTER = 150.0  # rad/s


@kernel
def _chance(seed: int, pulse: int) -> float:
    """A uniform number fixed by seed and pulse (SplitMix64), so stages need share no state."""
    z = (np.uint64(seed) << np.uint64(32)) + np.uint64(pulse) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def place_edges(
    drive: Drive, switches: Array, seed: int, half: int, loop: Array, gates: Array
) -> None:
    """Update each gate's (on, off) times for one slope of the carrier."""
    width = 0.5 / drive.carrier
    middle = (half + 0.5) * width
    omega = 2 * math.pi * drive.frequency
    index = drive.modulation_index * (1 + loop[BOOST])
    reference = index * math.sin(omega * middle + drive.phase) + loop[SHIFT]
    rate = index * omega * math.cos(omega * middle + drive.phase)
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
        lost = switches[s, LOST_PULSES]
        dead = not drive.running or switches[s, OPEN] > 0
        if dead or (lost > 0 and _chance(seed, 4 * half + s) < lost):
            gates[s, 0] = math.inf
        else:
            gates[s, 0] = middle + t + (switches[s, TURN_ON_DELAY] if t > -width / 2 else 0.0)
        gates[s, 1] = math.inf


@kernel
def regulate(
    circuit: Circuit, drive: Drive, time: float, volts: float, charging: float, loop: Array
) -> None:
    """Update `loop` from the output and its capacitor's current, once a slope of the carrier."""
    wanted = drive.modulation_index * math.sin(2 * math.pi * drive.frequency * time + drive.phase)
    supply, step = max(drive.dc_voltage, 1e-9), 0.5 / drive.carrier
    if drive.rms_gain:
        loop[SHORTFALL] += (
            step * _RMS_FILTER * (wanted**2 - (volts / supply) ** 2 - loop[SHORTFALL])
        )
        loop[BOOST] = min(max(loop[BOOST] + step * drive.rms_gain * loop[SHORTFALL], -0.5), 0.5)
    if drive.waveform_gain:
        damping = 0.5 * math.sqrt(circuit.inductance / circuit.capacitance) * charging / supply
        loop[SHIFT] = drive.waveform_gain * (wanted - volts / supply) - damping
