"""Recordings of the grid-tied plant, as plain arrays with noise and no instruments."""

import numpy as np

from faultlab.plants.grid_tied.converter import Circuit, Control, Flaws, Sources, Stage, simulate
from faultlab.signals import Capture

SPANS = {"v_pv": 200, "i_pv": 20, "v_bus": 800, "i_grid": 50, "v_grid": 1200}
HEALTHY = Stage(-0.5, Circuit(), Sources(), Control())
HARSH = Flaws(dead_time=5e-7, third_harmonic=0.03, fifth_harmonic=0.02, pv_wander=0.5, noise=1e-3)


def changed(stage, time, **changes):
    """`stage` from `time` on, with other values for any of its circuit, sources or control."""
    parts = (stage.circuit, stage.sources, stage.control)
    return Stage(
        time, *(p._replace(**{k: changes[k] for k in p._fields if k in changes}) for p in parts)
    )


def record(*events, first=HEALTHY, flaws=None, duration=0.6, rate=100e3, noise=1e-3, seed=0):
    """Each event is (time, changes)."""
    stages = [first]
    for time, changes in events:
        stages.append(changed(stages[-1], time, **changes))
    flaws, count = flaws or Flaws(noise=noise), round(duration * rate)
    signals = simulate(first.circuit, flaws, stages, 0.0, 1 / rate, count, seed)
    random = np.random.default_rng([seed, 1])
    for name, values in signals.items():
        values += noise * SPANS.get(name, 1.1) * random.standard_normal(count)
    return Capture.of(1 / rate, **signals)


def altered(capture, **channels):
    return Capture.of(capture.dt, **{name: capture[name] for name in capture.channels} | channels)
