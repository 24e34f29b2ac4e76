"""A lab's own detector, named in the plan: Python, C, or the device's own alarm."""

import hashlib
import subprocess
import textwrap
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import plugins
from faultlab.db import Results
from faultlab.harness import run
from faultlab.signals import Finding, InputError
from support import faultlab, peer, write

MINE = """
    from pathlib import Path
    from faultlab.signals import Finding

    Path("imported").touch()

    def find(capture, Level=0.5, wait=0.0):
        high = capture.time[capture["v_out"] > Level]
        return [Finding("step", time) for time in high[:1] if capture.end > time + wait]
"""
PLAN = """
    rig: trivial
    capture: {rate: 1000}
    cases: [{name: healthy}, {name: step, inject: {at: 500 ms, fault: step}}]
    detectors:
      mine:
        python: "mine.py:find"
        channels: [v_out]
        expect: {within: 20 ms}
"""


def verdicts(done):
    return [case["verdict"] for case in done.json["cases"]]


def compiled(source, name):
    subprocess.run([peer("cc"), "-shared", "-fPIC", "-O2", "-o", name, source], check=True)


def test_a_prompt_function_passes_and_a_slow_one_fails(with_plugins):
    write("lab/mine.py", MINE)
    write("lab/base.yaml", PLAN)
    swept = "{extends: lab/base.yaml, detectors: {mine: {settings: {level: 500 mV, wait: %s}}}}"
    done = faultlab("run", write("plan.yaml", swept % "{each: [10 ms, 30 ms]}"), "--json")
    assert verdicts(done) == ["pass", "pass", "pass", "fail"]
    assert done.json["cases"][3]["latencies"] == {"mine": [pytest.approx(0.03, abs=0.0011)]}
    with Results() as results:
        sha256 = hashlib.sha256(Path("lab/mine.py").read_bytes()).hexdigest()
        assert results.run().code == {"mine": sha256}


def test_a_slow_function_does_not_pass_by_remembering_its_answer(with_plugins):
    kept = MINE.replace("return [", "KEPT.extend([").replace("+ wait]", "+ 0.3])")
    write("mine.py", f"{kept}        return KEPT\n\n    KEPT = []")
    done = faultlab("run", write("plan.yaml", PLAN), "--json")
    assert verdicts(done) == ["pass", "error"]
    assert "keeps findings from one call" in done.json["cases"][1]["reasons"][0]


def test_only_a_replay_runs_the_code_of_a_stored_run_and_it_sees_an_edit(with_plugins):
    write("mine.py", MINE.replace("high = ", "high = 1 / 0, "))
    assert faultlab("run", write("plan.yaml", PLAN)).status == 3
    write("mine.py", MINE)
    assert verdicts(faultlab("replay", "--json")) == ["pass", "pass"]
    Path("imported").unlink()
    for command in ("report 2", "show 2 step", "history", "compare 1 2", "export 2"):
        assert faultlab(*command.split()).status in (0, 1)
    assert not Path("imported").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mine.py:find", "mine.py", "plan.yaml:6: detectors.mine.python: name the file and the"),
        ("mine.py:", "yours.py:", "plan.yaml:6: detectors.mine.python: there is no file yours.py"),
        (":find", ":fnd", "plan.yaml:5: detectors.mine: mine.py: unknown function 'fnd'; did you"),
        ("[v_out]", "[v_in]", "plan.yaml:5: detectors.mine: it reads v_in, but this case captures"),
        ("channels: [v_out]", "settings: {gain: 2}", "unexpected keyword argument 'gain'"),
        ("channels: [v_out]", "units: {v_out: A}", "V cannot be converted to A"),
        ("channels: [v_out]", "timeout: 5 V", "plan.yaml:7: detectors.mine.timeout: expected"),
        ("expect: {within: 20 ms}", "within: 20 ms", "plan.yaml:8: detectors.mine.within: it bel"),
        ('python: "mine.py:find"\n        channels: [v_out]', "device: dut", "polls no device"),
        ("mine:", "rms:", "'rms' is an installed detector; give your own another name"),
        ("def find(", "def find((", "mine.py:6: "),
        ('Path("imported").touch()', "raise SystemExit", "mine.py:4: SystemExit"),
    ],
)
def test_a_mistake_is_told_before_anything_is_run(with_plugins, old, new, message):
    write("mine.py", MINE.replace(old, new))
    done = faultlab("run", write("plan.yaml", PLAN.replace(old, new)))
    assert done.status == 2 and message in done.err
    assert not Path("faultlab.sqlite").exists()


def first_above(capture, level):
    return [Finding("step", time) for time in capture.time[capture["v_out"] > level][:1]]


def test_the_api_takes_callables_and_instances(with_plugins):
    given = [lambda capture: first_above(capture, 0.5), partial(first_above, level=2)]
    detectors = {
        f"d{n}": {"python": each, "expect": {}} for n, each in enumerate([*given, plugins.Edge()])
    }
    cases = [{"name": "step", "inject": {"fault": "step", "at": 0.5}}]
    [case] = run({"rig": "trivial", "cases": cases, "detectors": detectors}).cases
    assert [score.verdict for score in case.scores] == ["pass", "fail", "pass"]
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a process of its own"):
        run({"rig": "trivial", "cases": cases, "detectors": [lambda capture: lock and []]})


def test_the_example_in_c_is_fed_as_firmware_would_be():
    assert faultlab("init", "h-bridge", "--c-example").status == 0
    source = Path("example.c").read_text()
    write("slow.c", source.replace("++count < length", "++count < 950"))
    write(
        "wild.c",
        source.replace("if (++count", "if (count > 900) *(volatile int *)0 = 1;\n if (++count"),
    )
    for name in ("example", "slow", "wild"):
        compiled(f"{name}.c", f"{name}.so")
    text = """
        rig: h-bridge
        capture: {duration: 100 ms}
        cases: [{name: open, inject: {at: 60 ms, fault: s1_open}}]
        detectors:
          firmware:
            library: {each: [wild.so, example.so, slow.so]}
            channels: [v_out]
            rate: 10 kHz
            names: {1: s1_open}
            expect: {within: 25 ms, names_fault: true}
    """
    done = faultlab("run", write("c.yaml", text), "--json")
    assert verdicts(done) == ["error", "pass", "fail"]
    assert "it crashed" in done.json["cases"][0]["reasons"][0]
    with Results() as results:
        volts = results.capture(1, list(results.cases(1))[1])["v_out"][::20]
    means = np.convolve(volts, np.ones(200) / 200, "valid")
    [finding] = done.json["cases"][1]["findings"]["firmware"]
    assert finding["decided"] == pytest.approx((np.argmax(np.abs(means) > 0.5) + 199) * 1e-4)


@pytest.mark.parametrize("alarm", ["{device: inverter", "{line: trip"])
def test_a_prompt_device_passes_and_a_slow_one_fails(alarm):
    text = """
        rig: h-bridge
        capture: {duration: 400 ms, rate: 50 kHz}
        cases:
          - {name: healthy, emulation: {alarm_after: 10 ms}}
          - name: open
            inject: {at: 60 ms, fault: s1_open}
            emulation: {alarm_after: {each: [10 ms, 101 ms]}}
        detectors: {alarm: %s, expect: {within: 100 ms}}}
    """
    bench = write("bench.yaml", "{kind: builtin, fittings: {probes: [trip]}}")
    done = faultlab("run", write("plan.yaml", text % alarm), "--bench", bench, "--json")
    assert verdicts(done) == ["pass", "pass", "fail"]
    assert done.json["cases"][1]["latencies"]["alarm"][0] >= 0.01 - 1e-9


def test_analyze_runs_a_function_and_finds_when_it_decided():
    write("mine.py", MINE)
    time = np.arange(1000) / 1000
    columns = np.column_stack([time, 1000.0 * (time >= 0.5)])
    np.savetxt("a.csv", columns, delimiter=",", header="t,CH1 (mV)", comments="")
    flags = "--channel", "v_out=CH1", "--set", "settings.wait=29.5 ms", "--json"
    [finding] = faultlab("analyze", "mine.py:find", "a.csv", *flags).json["findings"]
    assert (finding["time"], finding["decided"]) == pytest.approx((0.5, 0.529))
    assert faultlab("analyze", "mine", "a.csv", "--plan", write("p.yaml", PLAN)).status == 1


@pytest.mark.slow
def test_all_three_kinds_run_on_dask_or_say_what_the_workers_lack():
    distributed = pytest.importorskip("distributed")
    assert faultlab("init", "h-bridge", "--c-example").status == 0
    compiled("example.c", "example.so")
    write("mine.py", MINE)
    plan = {
        "rig": "h-bridge",
        "capture": {"duration": "100 ms", "rate": "50 kHz"},
        "emulation": {"alarm_after": "10 ms"},
        "cases": [{"name": "open", "inject": {"at": "60 ms", "fault": "s1_open"}}],
        "detectors": {
            "mine": {"python": "mine.py:find", "settings": {"level": 99}},
            "firmware": {"library": "example.so", "channels": "v_out", "expect": {}},
            "alarm": {"device": "inverter", "expect": {"within": "20 ms"}},
        },
    }
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        assert run(plan, scheduler=cluster.scheduler_address).verdict == "pass"
        # Once validation has loaded it, this file is not there for the workers.
        write("mine.py", f"import os; os.remove(__file__)\n{textwrap.dedent(MINE)}")
        [case] = run(plan, scheduler=cluster.scheduler_address).cases
    assert case.verdict == "error" and "every worker needs this file" in case.reasons[0]
