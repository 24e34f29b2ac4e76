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


def random_trip(kind, seed, **options):
    """A record of an abrupt trip at any point on the wave, and its true clearing time."""
    random = np.random.default_rng([seed, len(kind)])
    hertz, start, time = random.choice([50.0, 60.0]), *random.uniform([0.1, 0.03], [0.5, 0.5])
    hold = random.choice([1.08, 1.18, 0.9, 0.72, 0.47])
    first, level = {
        "voltage": ((1, hertz), (random.choice([0, 0.3, 0.45, 0.68, 0.86, 1.12, 1.22]), hertz)),
        "small voltage step": ((hold, hertz), (hold + 0.04 * np.sign(hold - 1), hertz)),
        "frequency": ((1, hertz), (1, hertz + random.choice([2.6, 2.1, 1.3, -1.6, -4.1]))),
    }[kind]
    end = start + time + random.uniform(0.1, 0.4)
    capture = record(
        steps(first, (start, *level), (end, 1, hertz)),
        [(start + time, np.inf)],
        hertz=hertz,
        length=end + 0.6,
        power=random.uniform(0.25, 1),
        capacitor=random.uniform(0, 0.065),
        seed=seed,
        **options,
    )
    current = random.choice([-1, 1]) * capture["i_grid"]
    return Capture.of(capture.dt, v_grid=capture["v_grid"], i_grid=current), time
