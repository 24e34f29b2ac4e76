"""The harness's own costs: per case, at start-up, in parallel, and as runs grow."""

import sys
import tempfile

from support import PROGRAM

from ..commands import Cost, in_turn, running
from ..race import Budget, Row

TRIVIAL = """
    rig: trivial
    cases: [{name: case, repeat: %d}]
    checks: [{channel: v_out, measure: mean, max: 1 V}]
"""
BRIDGES = """
    rig: h-bridge
    capture: {duration: %g}
    cases: [{name: open, repeat: %d, inject: s1_open}]
    detectors: {switch-locator: {expect: {names_fault: true}}, caf: {}, rms: {}}
"""
OPENHTF = """
    import sys
    import openhtf as htf
    from openhtf.output.callbacks.json_factory import OutputToJSON
    from openhtf.util import console_output

    @htf.measures(htf.Measurement("mean").in_range(maximum=1))
    def phase(test):
        test.measurements.mean = 0.0

    console_output.CLI_QUIET = True
    test = htf.Test(phase)
    test.add_output_callbacks(OutputToJSON("{dut_id}.json"))
    for number in range(int(sys.argv[1])):
        assert test.execute(test_start=lambda: f"dut{number}")
"""


def per_case():
    def openhtf(count):
        return Cost(sys.executable, "peer.py", str(count), files={"peer.py": OPENHTF}).cpu_s

    ours, theirs = in_turn(
        lambda: (running(TRIVIAL % 1001).cpu_s - running(TRIVIAL % 1).cpu_s) / 1000,
        lambda: (openhtf(1001) - openhtf(1)) / 1000,
    )
    yield Row("CPU for a trivial case, committed", "OpenHTF with JSON output", ours, theirs, 2)


def start_up():
    with tempfile.TemporaryDirectory() as folder:
        db, cache = f"{folder}/demo.sqlite", {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        first, later = (Cost(PROGRAM, "run", "--db", db, **cache).wall_s for _ in range(2))
        qcodes, helping, history = in_turn(
            lambda: Cost(sys.executable, "-c", "import qcodes").cpu_s,
            lambda: Cost(PROGRAM, "--help").cpu_s,
            lambda: Cost(PROGRAM, "history", "--db", db).cpu_s,
            rounds=11,
        )
    yield Row("CPU for `faultlab --help`", "`import qcodes`", helping, qcodes, 2)
    yield Row("CPU for `faultlab history`", "`import qcodes`", history, qcodes, 1)
    yield Budget("`faultlab run demo`, the first time, which compiles", first, None)
    yield Budget("`faultlab run demo`, later", later, None)


def growth():
    usual, long = (running(BRIDGES % (duration, 1)) for duration in (0.2, 2))
    each_s = [
        (running(BRIDGES % (duration, 41)).wall_s - one.wall_s) / 40
        for duration, one in ((0.2, usual), (2, long))
    ]
    work = "An H-bridge case with ten times the capture"
    yield Budget(f"{work}: time", each_s[1] / each_s[0], 10, "times")
    yield Budget(f"{work}: peak memory", long.peak_mb / usual.peak_mb, 10, "times")
    few, many = (running(BRIDGES % (0.05, count), "--keep", "none") for count in (1000, 10_000))
    yield Budget("Peak memory for 1,000 cases", few.peak_mb, None, "MB")
    yield Budget("Peak memory for ten times as many", many.peak_mb / few.peak_mb, 1.05, "times")


def in_parallel():
    Cost(PROGRAM, "run", "nightly")  # so that neither side compiles
    serial, parallel = in_turn(
        lambda: Cost(PROGRAM, "run", "nightly").wall_s,
        lambda: Cost(PROGRAM, "run", "nightly", "--jobs", "2").wall_s,
    )
    yield Row("`run nightly --jobs 2`, start-up included", "one job", parallel, serial, 1.7)


def rows():
    yield from per_case()
    yield from start_up()
    yield from growth()
    yield from in_parallel()
