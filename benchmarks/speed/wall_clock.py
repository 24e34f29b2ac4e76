"""What a case takes on a bench in real time, beyond its settling and its capture.

The bench is `faultlab emulate`, in another process. The time between two results is counted, so
it holds set-up, switching, fetching, judging, recording, and all that the emulators take to answer.
"""

import contextlib
import os
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from faultlab.harness import run
from faultlab.harness.running import requests
from support import emulating, write

from ..race import Budget

MOST_S = 0.3
PLAN = """
    rig: %s
    cases: [{name: case, repeat: 8, %s}]
    detectors: {%s: {expect: {names_fault: true}}}
"""
CASES = {
    "h-bridge": ("inject: {at: 60 ms, fault: s1_open}", "switch-locator"),
    "pv-array": ("setup: {module: lahiouel, modules: 4, strings: 2}, inject: F01", "fuzzy"),
    "grid-tied": (
        "capture: {duration: 600 ms}, inject: {at: 0.2 s, fault: grid_step, voltage: 180 V}",
        "eso-adaptive",
    ),
    "turbine": (
        "capture: {duration: 6 s}, inject: {at: 4 s, fault: torque_offset, size: 5000 Nm}",
        "uio",
    ),
}


def own_time_s(rig):
    """The median over all cases but the first, which starts the run and takes any baseline."""
    plan = write("plan.yaml", PLAN % (rig, *CASES[rig]))
    with emulating(rig):
        selection = requests.from_files([plan], "bench.yaml", 0)
        owed_s = [draft.build(0).new_rig().bench_s() for draft in selection.drafts()]
        ends = []
        outcome = run(plan, bench="bench.yaml", on_case=lambda _: ends.append(time.perf_counter()))
    assert outcome.verdict == "pass", outcome
    spent_s = [after - before for before, after in pairwise(ends)]
    return statistics.median(s - owed for s, owed in zip(spent_s, owed_s[1:], strict=True))


def rows():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["FAULTLAB_LOCK_DIR"] = str(Path.cwd() / "locks")
        for rig in CASES:
            work = f"A case of `{rig}` in real time, beyond settling and capture"
            yield Budget(work, own_time_s(rig), MOST_S)
