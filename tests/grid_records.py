"""Records of grid events, written from their equations and independent of the emulated unit."""

import numpy as np

from faultlab.signals import Capture

VOLTS, WATTS = 240.0, 5000.0


def record(
    levels,
    off=(),
    *,
    hertz=60.0,
    length=2.0,
    rate=10e3,
    power=1.0,
    capacitor=0.06,
    noise=0.003,
    offset=0.01,
    fade=0.0,
    seed=0,
):
    """`levels` are corners (time, pu, Hz) with straight lines between; `off` are (from, to)."""
    random = np.random.default_rng(seed)
    time = np.arange(round(length * rate)) / rate
    corners = np.array(levels, float).T
    volts, frequency = (np.interp(time, corners[0], row) for row in corners[1:])
    angle = random.uniform(0, 2 * np.pi) + 2 * np.pi * np.cumsum(frequency) / rate
    v = volts * (np.sin(angle) + 0.02 * np.sin(3 * angle) + 0.015 * np.sin(5 * angle + 1))
    running = np.ones(len(time))
    for since, until in off:
        fading = np.clip((since - time) / fade, 0, 1) if fade else time < since
        running *= np.where(time < until, fading, 1)
    i = running * np.minimum(power / np.maximum(volts, 0.01), 1.2 * power)
    i *= np.sin(angle - 0.05) + 0.03 * np.sin(5 * angle)
    i -= capacitor * volts * frequency / hertz * (np.cos(angle) + 0.075 * np.cos(5 * angle + 1))
    v, i = (x + offset * random.uniform(-1, 1) + random.normal(0, noise, len(x)) for x in (v, i))
    return Capture.of(1 / rate, v_grid=v * 2**0.5 * VOLTS, i_grid=i * 2**0.5 * WATTS / VOLTS)


def steps(first, *changes):
    """Corners for a grid that begins at `first` (pu, Hz) and steps at each (time, pu, Hz)."""
    corners = [(0.0, *first)]
    for time, *level in changes:
        corners += [(time - 1e-9, *corners[-1][1:]), (time, *level)]
    return corners
