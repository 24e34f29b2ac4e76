"""Pairs of a healthy reference and a run, from our averaged plant and from switched converters."""

from functools import lru_cache

import numpy as np

from faultlab.plants.grid_tied import converter as ours
from faultlab.signals import Capture

from .scoring import Case
from .switched_converter import Design, Scene, simulate

SECONDS, RUNS_PER_REFERENCE = 0.6, 5
FAULTS = {  # the factor, and the right name
    "pv_source": (0.7, "pv_source"),
    "grid": (0.9, "grid"),
    "boost_inductance": (0.7, "boost"),
    "boost_resistance": (4, "boost"),
    "bus_capacitance": (0.8, "dc_bus"),
    "filter_inductance": (0.7, "filter"),
    "filter_resistance": (6, "filter"),
}
_3KW = Design(300, 10, 400, 240, 60, 20e3, 2e-3, 0.08, 2e-3, 3e-3, 0.12)
_1KW = Design(150, 7, 400, 230, 50, 10e3, 6e-3, 0.12, 8e-4, 9e-3, 0.25, dead_time=2e-6)
_5KW = Design(360, 14, 450, 230, 50, 25e3, 1.2e-3, 0.05, 2.2e-3, 1.6e-3, 0.06, 6e-6, 5e-4)
_600W = Design(70, 8.5, 210, 120, 60, 40e3, 6e-4, 0.06, 1.2e-3, 2.5e-3, 0.15, 2e-6, 4e-4)
_2KW = Design(220, 9, 380, 220, 60, 20e3, 3.3e-3, 0.1, 1.5e-3, 4e-3, 0.15, 3.3e-6, 8e-4)
DESIGNS = {
    "our plant": None,
    "3 kW, 60 Hz, L, supply": _3KW,
    "3 kW, 60 Hz, LCL, MPPT 2 V each 100 ms": _3KW._replace(
        filter_inductance=2e-3,
        filter_capacitance=4.7e-6,
        grid_side_inductance=1e-3,
        pv_capacitance=470e-6,
    ),
    "1 kW, 50 Hz, L, 10 kHz, MPPT 1 V each 20 ms": _1KW._replace(
        pv_capacitance=220e-6, tracker_step=1, tracker_s=0.02, voltage_loop=150, logs_commands=True
    ),
    "600 W, 120 V, LCL, MPPT 0.5 V each 200 ms": _600W._replace(
        pv_capacitance=1e-3, tracker_step=0.5, tracker_s=0.2, dead_time=3e-7, drop=0.6
    ),
    "3 kW, 50 Hz, L, MPPT on the duty, blocking diode": _3KW._replace(
        hertz=50,
        v_grid=230,
        pwm=12.5e3,
        boost_inductance=5e-3,
        pv_capacitance=150e-6,
        voltage_loop=0,
        tracker_s=0.04,
        blocking_diode=True,
    ),
    "5 kW, 50 Hz, LCL, MPPT 3 V each 50 ms": _5KW._replace(
        pv_capacitance=330e-6, tracker_step=3, tracker_s=0.05, dither_hz=330, dead_time=6e-7
    ),
    "600 W, 120 V, LCL, supply, weak grid": _600W._replace(
        dither_hz=420, dead_time=3e-7, drop=0.6, grid_resistance=0.8
    ),
    "2 kW, 60 Hz, LCL, MPPT on the duty": _2KW._replace(
        pv_capacitance=560e-6, voltage_loop=0, tracker_step=1.5, tracker_s=0.08
    ),
    "2 kW, 50 Hz, L, slow MPPT, blocking diode, early duties": _2KW._replace(
        hertz=50,
        filter_capacitance=0,
        filter_inductance=6e-3,
        pv_capacitance=680e-6,
        voltage_loop=250,
        tracker_step=2.5,
        tracker_s=0.25,
        blocking_diode=True,
        logs_commands=True,
    ),
}
TUNED_ON = list(DESIGNS)[:6]


def case(source, fault, seed):
    """A healthy run has the sun falling, to as little as 20 %. A faulty one has 50 to 100 %."""
    reference, record, about = _bench(source, seed // RUNS_PER_REFERENCE, fault is None)
    random = np.random.default_rng([seed, list(DESIGNS).index(source), 1])
    scene = {"phase": random.uniform(0, 6.28), "off_hertz": random.uniform(-0.1, 0.1)}
    if fault:
        sun = random.choice([1.0, random.uniform(0.5, 1)])
        scene |= {"at": random.uniform(0.15, 0.35), fault: FAULTS[fault][0], "sun_after": sun}
    else:
        sun = random.choice([1.0, 1.0, random.uniform(0.2, 1)])
        scene |= {"sun_at": random.uniform(0.08, 0.3), "sun_s": random.choice([0.001, 0.05, 0.25])}
        scene["sun_after"] = random.choice([0.2, random.uniform(0.2, 1)])
    scene = Scene(sun, **scene)
    about += ("less sun than the reference had",) * int(scene.sun < 1)
    return Case(reference, record(scene, random), scene.at, about)


@lru_cache(maxsize=2)
def _bench(source, seed, may_lack_dither):
    """A specimen within 10 %, and probes with gains within 1 %, 8 or 12 bits and 0.1 % of noise."""
    random = np.random.default_rng([seed, list(DESIGNS).index(source), 0])
    design, rate = DESIGNS[source], random.choice([40e3, 100e3])
    bits, gains = random.choice([8, 12]), random.uniform(0.99, 1.01, 7)
    dither = not may_lack_dither or random.random() < 0.5
    nominal = design or Design(120, 8, 600, 240, 50, 20e3, *ours.Circuit(), dither=0.3 / 8)
    own = {name: getattr(nominal, name) * random.uniform(0.9, 1.1) for name in ours.Circuit._fields}
    specimen = nominal._replace(**own, dither=nominal.dither * dither)
    i_grid = 2 * nominal.v_pv * nominal.i_pv / nominal.v_grid
    spans = 1.6 * nominal.v_pv, 2.5 * nominal.i_pv, 1.3 * nominal.v_bus, 4 * i_grid
    spans += 4 * nominal.v_grid, 1.1, 1.1

    def record(scene, random):
        plant = simulate if design else _averaged
        signals = plant(specimen, scene, SECONDS, rate, random.integers(2**31))
        for (name, values), gain, span in zip(signals.items(), gains, spans, strict=True):
            noisy = gain * values + 1e-3 * span * random.standard_normal(len(values), np.float32)
            signals[name] = np.round(noisy * 2**bits / span) * span / 2**bits
        return Capture.of(1 / rate, **signals)

    about = f"{rate / 1e3:.0f} kHz", f"{bits} bits", "a dither" if dither else "no dither"
    return record(Scene(phase=random.uniform(0, 6.28)), random), record, about


def _averaged(design, scene, seconds, rate, seed):
    circuit = ours.Circuit(*(getattr(design, name) for name in ours.Circuit._fields))

    def stage(time):
        late = {name: getattr(scene, name) if time >= scene.at else 1 for name in FAULTS}
        sun = np.interp(time - scene.sun_at, [0, scene.sun_s * 0.999], [scene.sun, scene.sun_after])
        return ours.Stage(
            time,
            ours.Circuit(*(v * late[name] for name, v in circuit._asdict().items())),
            ours.Sources(
                120 * late["pv_source"], 240 * late["grid"], 50 + scene.off_hertz, scene.phase
            ),
            ours.Control(pv_current=8 * sun, dither=8 * design.dither),
        )

    times = sorted(
        {-0.5, min(scene.at, seconds), *(scene.sun_at + np.linspace(0, scene.sun_s, 30))}
    )
    flaws = ours.Flaws(5e-7, 0.03, 0.02, 0.5, 1e-3)
    stages = [stage(time) for time in times if time < seconds]
    return ours.simulate(circuit, flaws, stages, 0.0, 1 / rate, round(seconds * rate), seed)
