"""The observer against scipy, and a whole turbine case against real time."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lsim

from faultlab.detectors.turbine.uio import observe
from faultlab.detectors.turbine.uio_gains import load_gains
from faultlab.harness import run
from faultlab.plants.turbine.model import INPUTS, OUTPUTS, STATES

from ..race import Row, race

ROOT = Path(__file__).parents[2]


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
    yield Row(work, "real time", statistics.median(times[1:]), capture.duration, 200)


def observer(capture):
    gains = load_gains(ROOT / "detectors/turbine/uio_ga.json")
    known = np.column_stack([capture[name] for name in (*INPUTS, *OUTPUTS)])
    first = np.array([capture[f"true_{name}"][0] for name in STATES])

    def with_lsim():
        m, driving, direct = gains.system()
        start = np.pad(first, (0, len(m) - len(first))) - direct @ known[0]
        return lsim((m, driving, np.eye(len(m)), direct), known, capture.time, start)[1][:, -3]

    return race(
        "Observer over 500 s at 100 Hz",
        "scipy.signal.lsim",
        lambda: observe(gains, known, first, capture.dt)["torque_fault"],
        with_lsim,
        lambda ours, theirs: np.abs(ours - theirs).max() < 0.01,
        20,
    )
