"""The firmware of the grid-tied converter: a SOGI PLL and three first-order ADRC loops.

Each loop estimates its output z and total disturbance f, and cancels the latter:

    e = y - z      z += Ts (f + b0 v + g + 2 wo e)      f += Ts wo^2 e
    next v = (wc (r - z) + r' - f - g) / b0
"""

import math
from typing import NamedTuple

import numpy as np

from ...signals.capture import Array
from ..compiled import kernel

PERIOD_S = 50e-6
DITHER_HZ = 250.0
_SYNCHRONISING_S, _SOFT_START_S = 0.1, 0.1
_HIGHEST_BOOST_DUTY = 0.98
_PLL_RAD_S, _SOGI_GAIN = 60.0, math.sqrt(2)
_LONGEST_HALF_CYCLE = 256
_VOLTAGE_RAD_S, _TRACKING_FROM_S = 1000.0, 0.3

# Where things are in the controller's memory. Each loop has z, then f.
_BOOST, _BUS, _BRIDGE = 0, 2, 4
_IN_PHASE, _QUADRATURE, _ANGLE, _OMEGA, _POWER, _TICKS = range(6, 12)
_BUS_SUM, _SQUARES_SUM, NEXT_BOOST, NEXT_MODULATION, _TRACKER, _HISTORY = 12, 13, 14, 15, 16, 23
_WANTED, _SET_VOLTS, _LAST_VOLTS, _HEADING, _HARVEST, _LAST_HARVEST, _DWELT = range(
    _TRACKER, _HISTORY
)


class Circuit(NamedTuple):
    """The hardware, in SI units."""

    boost_inductance: float = 5e-3
    boost_resistance: float = 0.1
    bus_capacitance: float = 1e-3
    filter_inductance: float = 10e-3
    filter_resistance: float = 0.2


class Control(NamedTuple):
    """The firmware's settings. `current_limit` is the grid current's peak."""

    pv_current: float = 8.0
    bus_voltage: float = 600.0
    frequency: float = 50.0
    current_limit: float = 20.0
    dither: float = 0.3


class Tracking(NamedTuple):
    """An array behind a `capacitance`, under perturb and observe. With none it is a supply."""

    capacitance: float = 0.0
    step: float = 1.0
    period: float = 0.05


def power_up(control: Control) -> Array:
    """The memory of a controller that has just been told to connect."""
    memory = np.zeros(_HISTORY + 2 * _LONGEST_HALF_CYCLE)
    memory[_OMEGA], memory[_BUS] = 2 * math.pi * control.frequency, control.bus_voltage
    return memory


@kernel
def _observe(memory: Array, loop: int, measured: float, known: float, bandwidth: float) -> None:
    error = measured - memory[loop]
    memory[loop] += PERIOD_S * (memory[loop + 1] + known + 2 * bandwidth * error)
    memory[loop + 1] += PERIOD_S * bandwidth * bandwidth * error


@kernel
def _follow_grid(memory: Array, v_grid: float, nominal: float) -> tuple[float, float]:
    """Advance the PLL, and give the sine and cosine of the grid's angle at the next tick."""
    turn, sine, cosine = (
        PERIOD_S * memory[_OMEGA],
        math.sin(memory[_ANGLE]),
        math.cos(memory[_ANGLE]),
    )
    a = memory[_IN_PHASE] + turn * _SOGI_GAIN * (v_grid - memory[_IN_PHASE])
    b = memory[_QUADRATURE]
    error = math.atan2(a * cosine - b * sine, a * sine + b * cosine)
    keep = 1 - turn * turn / 2
    memory[_IN_PHASE], memory[_QUADRATURE] = keep * a + turn * b, keep * b - turn * a
    omega = memory[_OMEGA] + PERIOD_S * _PLL_RAD_S**2 * error
    memory[_OMEGA] = min(max(omega, 0.8 * nominal), 1.2 * nominal)
    memory[_ANGLE] += turn + PERIOD_S * 2 * _PLL_RAD_S * error
    return keep * sine + turn * cosine, keep * cosine - turn * sine


@kernel
def _half_cycle_means(
    memory: Array, v_bus: float, v_grid: float, length: int
) -> tuple[float, float]:
    """The bus voltage without its ripple, and the grid's peak as worked out from its RMS."""
    ticks = int(memory[_TICKS])
    slot, filled = _HISTORY + 2 * (ticks % length), min(ticks + 1, length)
    memory[_BUS_SUM] += v_bus - memory[slot]
    memory[_SQUARES_SUM] += v_grid * v_grid - memory[slot + 1]
    memory[slot], memory[slot + 1] = v_bus, v_grid * v_grid
    return memory[_BUS_SUM] / filled, math.sqrt(max(2 * memory[_SQUARES_SUM] / filled, 1.0))


@kernel
def track(
    tracking: Tracking, memory: Array, pv: tuple[float, float], rated: tuple[float, float]
) -> float:
    """The PV current that holds the array at the tracker's voltage. Both pairs are V and A."""
    if memory[_TICKS] * PERIOD_S < _TRACKING_FROM_S:
        memory[_SET_VOLTS], memory[_HEADING] = rated[0], 1.0
    memory[_DWELT] += PERIOD_S
    if memory[_DWELT] > tracking.period / 2:  # the capacitor has settled by now
        memory[_HARVEST] += pv[0] * pv[1]
    if memory[_DWELT] > tracking.period:
        memory[_HEADING] *= 1.0 if memory[_HARVEST] > memory[_LAST_HARVEST] else -1.0
        memory[_SET_VOLTS] += memory[_HEADING] * tracking.step
        memory[_LAST_HARVEST], memory[_HARVEST], memory[_DWELT] = memory[_HARVEST], 0.0, 0.0
    excess = pv[0] - memory[_LAST_VOLTS]
    excess += _VOLTAGE_RAD_S / 5 * PERIOD_S * (pv[0] - memory[_SET_VOLTS])
    wanted = memory[_WANTED] + _VOLTAGE_RAD_S * tracking.capacitance * excess
    memory[_WANTED], memory[_LAST_VOLTS] = min(max(wanted, 0.0), 1.5 * rated[1]), pv[0]
    return memory[_WANTED]


@kernel
def tick(
    design: Circuit,
    control: Control,
    memory: Array,
    sensed: tuple[float, float, float, float],
    pv_current: float,
) -> None:
    """Work out the duties for the next period. Those of this one were left by the last tick."""
    i_pv, v_bus, i_grid, v_grid = sensed
    age_s = memory[_TICKS] * PERIOD_S
    sine, cosine = _follow_grid(memory, v_grid, 2 * math.pi * control.frequency)
    length = min(round(0.5 / (control.frequency * PERIOD_S)), _LONGEST_HALF_CYCLE)
    bus, peak = _half_cycle_means(memory, v_bus, v_grid, length)
    memory[_TICKS] += 1

    # The PV current is held back while the PLL locks, and when the grid cannot take the power.
    share = min((age_s - _SYNCHRONISING_S) / _SOFT_START_S, 22 - 20 * bus / control.bus_voltage)
    wanted = pv_current + control.dither * math.sin(2 * math.pi * DITHER_HZ * age_s)
    wanted *= min(max(share, 0.0), 1.0)
    gain = control.bus_voltage / design.boost_inductance
    _observe(memory, _BOOST, i_pv, gain * memory[NEXT_BOOST], 4000.0)
    duty = (1500.0 * (wanted - memory[_BOOST]) - memory[_BOOST + 1]) / gain
    memory[NEXT_BOOST] = min(max(duty, 0.0), _HIGHEST_BOOST_DUTY)

    gain = -1 / (design.bus_capacitance * control.bus_voltage)
    _observe(memory, _BUS, bus, gain * memory[_POWER], 150.0)
    power = (40.0 * (control.bus_voltage - memory[_BUS]) - memory[_BUS + 1]) / gain
    most = control.current_limit * peak / 2 if age_s > _SYNCHRONISING_S else 0.0
    memory[_POWER] = min(max(power, -most), most)

    amplitude = 2 * memory[_POWER] / peak
    gain, grid = control.bus_voltage / design.filter_inductance, -v_grid / design.filter_inductance
    _observe(memory, _BRIDGE, i_grid, gain * memory[NEXT_MODULATION] + grid, 4000.0)
    slope = 2000.0 * (amplitude * sine - memory[_BRIDGE]) + amplitude * memory[_OMEGA] * cosine
    memory[NEXT_MODULATION] = min(max((slope - memory[_BRIDGE + 1] - grid) / gain, -1.0), 1.0)
