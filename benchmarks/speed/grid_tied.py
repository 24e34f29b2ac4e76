"""A whole grid-tied case through the emulated instruments, against a share of real time."""

import json
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from faultlab.harness import run
from faultlab.harness.rigs.grid_tied.rig import GridTied

from ..published.grid_tied import FAULTS
from ..race import Budget

CAPTURE_S = 2.0
ROUNDS = 9
TIMES_REAL_TIME = 20


def seconds_per_case(name, detectors):
    """From one stored result to the next. The first case, which takes the baseline, is left out."""
    plan = {
        "rig": "grid-tied",
        "capture": {"duration": CAPTURE_S},
        "cases": [{"name": name, "inject": FAULTS[name], "repeat": ROUNDS + 1}],
        "detectors": detectors,
    }
    ends = []
    with tempfile.TemporaryDirectory() as folder:
        path, db = Path(folder, "speed.yaml"), Path(folder, "results.sqlite")
        path.write_text(json.dumps(plan, indent=1))
        if run(path, db=db, on_case=lambda _: ends.append(time.perf_counter())).verdict != "pass":
            raise SystemExit(f"the case {name} did not pass")
    return statistics.median(later - earlier for earlier, later in pairwise(ends))


def rows():
    detectors = {"eso": {}, "eso-adaptive": {"expect": {"names_fault": True, "within": 0.01}}}
    yield Budget(
        "Grid-tied case: 8 steps, 7 channels for 2 s at 100 kHz, both detectors, stored",
        seconds_per_case("pv-steps", detectors),
        (GridTied.settle_s + CAPTURE_S) / TIMES_REAL_TIME,
    )
