import json
import subprocess

import numpy as np
import pytest

from faultlab.drivers.framing.turbine_messages import Address
from faultlab.harness import run
from support import emulating, faultlab, peer, run_plan, write

PLAN = """
    rig: turbine
    capture: {duration: 40 s}
    cases: [{name: drag, inject: [{at: 500 ms, fault: torque_offset, size: 1 kNm}]}]
    detectors: {uio: {expect: {names_fault: true, within: 1 s}}}
"""
BENCH = """
    instruments:
      turbine:
        driver: mqtt-turbine
        address: mqtt://127.0.0.1:1/rig
        limits: {generator_speed: 170 rad/s, generator_torque: 31.5 kNm}
"""


def misbehaving(how, timeout="5 s"):
    instruments = f"instruments: {{turbine: {{timeout: {timeout}}}}}"
    return write("bench.yaml", f"kind: builtin\n{instruments}\nmisbehave: {{{how}}}")


def same(one, other):
    return all(np.array_equal(one.capture[n], other.capture[n]) for n in one.capture.channels)


def test_the_shipped_plan_passes():
    cases = []
    assert run("turbine", seed=11, keep="none", on_case=cases.append).verdict == "pass"
    assert "small torque faults cannot be judged" in cases[-1].scores[0].notes[0]


def test_one_seed_gives_the_same_capture_and_another_does_not():
    first, again, other = (run_plan(PLAN, seed=seed)[1][0] for seed in (5, 5, 6))
    assert same(first, again) and not same(first, other)


@pytest.mark.parametrize("kind", ["late", "lost", "truncated", "corrupt", "echo", "drop"])
def test_a_bad_link_is_recovered_to_the_last_bit(kind):
    [clean] = run_plan(PLAN)[1]
    bench = misbehaving(f"kinds: [{kind}], rate: 30 %, times: 3, late_by: 50 ms, seed: 2")
    [case] = run_plan(PLAN, bench=bench)[1]
    assert case.verdict == "pass" and same(case, clean)


@pytest.mark.parametrize(
    ("how", "complaint"),
    [
        ("kinds: [lost], matching: telemetry 3.", "1 of 10 batches never came, the first being 3"),
        ("kinds: [refuse], matching: start", "start: refused: the controller is busy"),
    ],
)
def test_what_cannot_be_recovered_is_an_error(how, complaint):
    [case] = run_plan(PLAN, bench=misbehaving(f"{how}, rate: 1"))[1]
    assert case.verdict == "error" and complaint in case.error and case.final


def test_a_trip_is_an_error_and_the_next_case_runs():
    runaway = "{name: runaway, inject: [{fault: torque_offset, size: -25 kNm}]}, "
    cases = run_plan(PLAN.replace("cases: [", f"cases: [{runaway}"))[1]
    assert [case.verdict for case in cases] == ["error", "pass"]
    assert "it tripped: the generator's speed is beyond 240 rad/s" in cases[0].error


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (
            "1 kNm",
            "1.2 kNm, weibull: 8",
            "limited to a generator_torque of 31.5 kNm, not 31.67 kNm",
        ),
        ("capture:", "setup: {generator_speed: 1700 rpm}\n    capture:", "not 178 rad/s"),
        ("capture:", "setup: {disturbances: [{size: 1}]}\n    capture:", "a disturbance of 0 Nm"),
        ("capture:", "setup: {rotor_torque: anemometer}\n    capture:", "wind only with"),
        ("40 s", "6 h", "at most 2000000 samples"),
        ("1 kNm", "1 deg", "expected a value in Nm"),
        ("limits:", "#", "limits: is missing"),
        ("127.0.0.1", "me:hunter2@127.0.0.1", "keep credentials out"),
        ("/rig", "/rig?password=hunter2", "expected mqtt://"),
        ("limits:", "ca_file: plan.yaml\n        limits:", "must begin with mqtts://"),
    ],
)
def test_a_bad_plan_or_bench_is_refused_before_anything_connects(old, new, complaint):
    plan, bench = (
        write("plan.yaml", PLAN.replace(old, new)),
        write("b.yaml", BENCH.replace(old, new)),
    )
    done = faultlab("validate", plan, "--bench", bench)
    assert done.status == 2 and complaint in done.err and "hunter2" not in done.err


def test_it_passes_on_the_wall_clock_while_mosquitto_sub_watches():
    program = peer("mosquitto_sub")
    with emulating("turbine") as instruments:
        _, host, port, prefix = Address.parse(instruments["turbine"])
        command = [program, "-h", host, "-p", str(port), "-v", "-W", "120", "-t", f"{prefix}/#"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as watcher:
            try:
                assert watcher.stdout.readline().startswith(f"{prefix}/rig/status ")
                plan = write("plan.yaml", PLAN.replace("40 s", "2 s"))
                assert run(plan, bench="bench.yaml").verdict == "pass"
                line = next(line for line in watcher.stdout if "/rig/telemetry " in line)
            finally:
                watcher.kill()
    assert json.loads(line.partition(" ")[2])["body"]["batch"] == 0
