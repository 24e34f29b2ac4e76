"""The observer against scipy, and a whole turbine case against a share of real time."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from faultlab.detectors.turbine.uio import observe
from faultlab.detectors.turbine.uio_gains import load_gains
from faultlab.harness import run
from faultlab.plants.turbine.model import INPUTS, OUTPUTS, STATES

from ..race import Budget, race

ROOT = Path(__file__).parents[2]
TIMES_REAL_TIME = 200


def rows():
    results, times = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(4):  # the first run also loads the kernels
            db = Path(folder, "results.sqlite")
            began = time.perf_counter()
            outcome = run("turbine", only="case-1", db=db, seed=seed, on_case=results.append)
            times.append(time.perf_counter() - began)
            if outcome.verdict != "pass":
                raise SystemExit(f"the turbine case did not pass: {results[-1].reasons}")
    capture = results[-1].capture
    yield observer(capture)
    work = "A whole 500 s turbine case: broker, wire, four detectors, commit"
    yield Budget(work, statistics.median(times[1:]), capture.duration / TIMES_REAL_TIME)


def observer(capture):
    gains = load_gains(ROOT / "detectors/turbine/uio_ga.json")
    known = np.column_stack([capture[name] for name in (*INPUTS, *OUTPUTS)])
    first = np.array([capture[f"true_{name}"][0] for name in STATES])

    def with_lfilter():
        """scipy's quickest way: each mode is one compiled filter, and one of a pair will do."""
        m, driving, direct = gains.system()
        poles, modes = np.linalg.eig(m)
        ups = poles.imag >= 0
        into = np.linalg.inv(modes)[ups]
        start = into @ (np.pad(first, (0, len(m) - len(first))) - direct @ known[0])
        rows = []
        for pole, fed, state in zip(poles[ups], into @ driving @ known.T, start, strict=True):
            step = np.exp(z := pole * capture.dt)
            now = (np.expm1(z) - z) / (z * pole)  # for an input that goes straight between samples
            over, under = np.array([now, np.expm1(z) / pole - now]), np.array([1, -step])
            past = np.array([state - now * fed[0]])
            if not pole.imag:
                over, under, fed, past = over.real, under.real, fed.real, past.real
            rows.append(lfilter(over, under, fed, zi=past)[0])
        out = modes[:, ups] * np.where(poles[ups].imag, 2, 1)
        return ((out @ np.array(rows)).real + direct @ known.T)[-3]

    return race(
        "Observer over 500 s at 100 Hz",
        "scipy.signal.lfilter on its modes",
        lambda: observe(gains, known, first, capture.dt)["torque_fault"],
        with_lfilter,
        lambda ours, theirs: np.abs(ours - theirs).max() < 0.5,
        1,
        clock=time.process_time,
    )
