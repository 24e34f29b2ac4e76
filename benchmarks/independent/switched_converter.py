"""A switched PV inverter, which shares no code with `plants` and is controlled in another way.

Every edge of both PWMs is resolved. The devices have drops, the bridge has dead time, the boost
diode blocks, the filter is an L or an LCL, and the grid has an impedance and harmonics. The source
is a supply or a diode curve behind a capacitor, tracked by perturb and observe. The loops are PI
and proportional-resonant, and take the grid's angle as known.
"""

from typing import NamedTuple

import numba
import numpy as np

CHANNELS = "v_pv", "i_pv", "v_bus", "i_grid", "v_grid", "duty_boost", "duty_bridge"
_STEP_S, _LEAD_IN_S = 5e-6, 0.3


class Design(NamedTuple):
    """In SI units. A `pv_capacitance` of 0 means a supply, and a `filter_capacitance` of 0 an L."""

    v_pv: float
    i_pv: float
    v_bus: float
    v_grid: float
    hertz: float
    pwm: float
    boost_inductance: float
    boost_resistance: float
    bus_capacitance: float
    filter_inductance: float
    filter_resistance: float
    filter_capacitance: float = 0.0
    grid_side_inductance: float = 0.0
    pv_capacitance: float = 0.0
    dead_time: float = 1e-6
    drop: float = 1.2
    grid_resistance: float = 0.1
    dither: float = 0.03
    """A share of `i_pv`."""
    dither_hz: float = 250.0
    tracker_step: float = 2.0
    tracker_s: float = 0.1
    voltage_loop: float = 400.0
    """Its bandwidth in rad/s. With 0 the tracker moves the duty itself."""
    logs_commands: bool = False
    """The duties are recorded as they are worked out, a period before they are applied."""
    blocking_diode: bool = False


class Scene(NamedTuple):
    """The sun goes to `sun_after` in `sun_s`. From `at` on, the factors apply."""

    sun: float = 1.0
    sun_after: float = 1.0
    sun_at: float = 0.0
    sun_s: float = 1e-3
    phase: float = 0.0
    off_hertz: float = 0.0
    at: float = np.inf
    pv_source: float = 1.0
    grid: float = 1.0
    boost_inductance: float = 1.0
    boost_resistance: float = 1.0
    bus_capacitance: float = 1.0
    filter_inductance: float = 1.0
    filter_resistance: float = 1.0


def simulate(design, scene, seconds, rate, seed):
    """The true signals. `rate` must divide 200 kHz."""
    floats = Design(*map(float, design)), Scene(*map(float, scene))
    rows = _run(*floats, round(seconds * rate), round(1 / (rate * _STEP_S)), seed)
    return dict(zip(CHANNELS, rows, strict=True))


@numba.njit(cache=True)
def _on(duty, since, until):
    """For what share of this part of the period a centred pulse is high."""
    return max(min(until, (1 + duty) / 2) - max(since, (1 - duty) / 2), 0.0) / (until - since)


@numba.njit(cache=True)
def _run(d, s, count, every, seed):
    np.random.seed(seed)
    rows, h, steps = np.empty((7, count)), _STEP_S, round(1 / (d.pwm * _STEP_S))
    period, omega, first = steps * h, 2 * np.pi * (d.hertz + s.off_hertz), -round(_LEAD_IN_S / h)
    thermal, peak = d.v_pv / 17, np.sqrt(2) * d.v_grid
    v_pv = v_set = v_last = d.v_pv
    i_pv = i_set = s.sun * d.i_pv
    v_bus = v_smooth = d.v_bus
    i_bridge = i_grid = v_filter = boost_sum = bus_sum = resonant = quadrature = 0.0
    power, last_power, heading, tracked, fed = 0.0, 0.0, 1.0, 0, v_pv * i_pv
    boost = next_boost = 1 - v_pv / v_bus
    m = next_m = notch = notch_q = 0.0
    for n in range(first, count * every):
        t, place = n * h, (n - first) % steps
        sun = s.sun + (s.sun_after - s.sun) * min(max((t - s.sun_at) / s.sun_s, 0.0), 1.0)
        late, angle = t >= s.at, omega * t + s.phase
        wave = np.sin(angle) + 0.015 * np.sin(3 * angle) + 0.02 * np.sin(5 * angle + 1)
        v_grid = peak * (s.grid if late else 1.0) * wave + d.grid_resistance * i_grid
        source = d.v_pv * (s.pv_source if late else 1.0)
        if not d.pv_capacitance:
            v_pv, i_set = source - 0.02 * i_pv, sun * d.i_pv
        if place == 0:
            boost, m = next_boost, next_m
            sensed = i_pv + 0.002 * d.i_pv * np.random.randn()
            if d.pv_capacitance:
                tracked += 1
                power += v_pv * sensed * (tracked * period > d.tracker_s / 2)
                if tracked * period >= d.tracker_s:
                    heading *= 1.0 if power > last_power else -1.0
                    v_set, tracked, last_power, power = (
                        v_set + heading * d.tracker_step,
                        0,
                        power,
                        0.0,
                    )
                rise = v_pv - v_last + d.voltage_loop / 4 * period * (v_pv - v_set)
                i_set += d.voltage_loop * d.pv_capacitance * rise
                i_set, v_last = min(max(i_set, 0.0), 1.5 * d.i_pv), v_pv
            error = i_set + d.dither * d.i_pv * np.sin(2 * np.pi * d.dither_hz * t) - sensed
            gain = 0.25 * d.pwm * d.boost_inductance / d.v_bus
            boost_sum = min(max(boost_sum + 400 * period * gain * error, -0.6), 0.6)
            next_boost = min(max(1 - d.v_pv / d.v_bus + gain * error + boost_sum, 0.0), 0.95)
            if d.pv_capacitance and not d.voltage_loop:
                tone = d.dither * d.i_pv * 2 * np.pi * d.dither_hz * d.boost_inductance
                next_boost = 1 - (v_set + tone * np.sin(2 * np.pi * d.dither_hz * t)) / v_bus
            notch += period * 2 * omega * (v_bus - d.v_bus - notch - notch_q)
            notch_q += period * 2 * omega * notch
            v_smooth, fed = v_bus - notch, fed + 150 * period * (v_pv * sensed - fed)
            surplus = 60 * d.bus_capacitance * d.v_bus * (v_smooth - d.v_bus)
            bus_sum += 15 * period * surplus
            error = 2 * (fed + surplus + bus_sum) / peak * np.sin(angle) - i_bridge
            error += 0.002 * d.i_pv * np.random.randn()
            resonant += period * (200 * error - omega * quadrature)
            quadrature += period * omega * resonant
            volts = v_grid + 0.2 * d.pwm * d.filter_inductance * (error + resonant)
            next_m = min(max(volts / v_bus, -1.0), 1.0)
        if n >= 0 and n % every == 0:
            duties = (next_boost, (1 + next_m) / 2) if d.logs_commands else (boost, (1 + m) / 2)
            for row, value in enumerate((v_pv, i_pv, v_bus, i_grid, v_grid, *duties)):
                rows[row, n // every] = value
        since, until, way = place / steps, (place + 1) / steps, np.sign(i_bridge)
        passing = 1 - _on(boost, since, until)
        across = v_pv - passing * v_bus - d.drop
        across -= d.boost_resistance * (s.boost_resistance if late else 1.0) * i_pv
        before = i_pv
        i_pv = max(
            i_pv + h * across / (d.boost_inductance * (s.boost_inductance if late else 1.0)), 0.0
        )
        mean_pv = (before + i_pv) / 2
        if d.pv_capacitance:
            lit = 1.06 * d.i_pv * (sun - np.exp((v_pv - 1.17 * source) / thermal))
            v_pv = max(
                v_pv + h * (max(lit, d.i_pv * (d.blocking_diode - 1)) - mean_pv) / d.pv_capacitance,
                0.0,
            )
        lost = way * d.dead_time / period
        bridge = _on((1 + m) / 2 - lost, since, until) - _on((1 - m) / 2 + lost, since, until)
        across = bridge * v_bus - 2 * way * d.drop
        across -= d.filter_resistance * (s.filter_resistance if late else 1.0) * i_bridge
        middle = v_grid
        if d.filter_capacitance:
            damping = np.sqrt(d.grid_side_inductance / d.filter_capacitance) / 2
            middle = v_filter + damping * (i_bridge - i_grid)
        before = i_bridge
        i_bridge += (
            h * (across - middle) / (d.filter_inductance * (s.filter_inductance if late else 1.0))
        )
        if d.filter_capacitance:
            i_grid += h * (middle - v_grid) / d.grid_side_inductance
            v_filter += h * (i_bridge - i_grid) / d.filter_capacitance
        else:
            i_grid = i_bridge
        charging = passing * mean_pv - bridge * (before + i_bridge) / 2
        v_bus += h * charging / (d.bus_capacitance * (s.bus_capacitance if late else 1.0))
    return rows
