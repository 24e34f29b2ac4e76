"""Other people's code can neither end nor hang a run."""

import json
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

from support import PROGRAM, faultlab, write

pytestmark = pytest.mark.usefixtures("with_plugins")
MINE = """
    import ctypes, os, re, sys
    from pathlib import Path
    from faultlab.detectors import Detection
    from faultlab.signals import Finding

    def find(capture, does):
        print("chatter")
        return eval(does)

    def hang():
        Path("pid.new").write_text(str(os.getpid()))
        Path("pid.new").rename("pid")
        re.match("(a*)*b", "a" * 99)  # holds the interpreter's lock
"""
MISDEEDS = {
    "sys.exit()": "it called exit() (at <string>:1)",
    "os._exit(0)": "it exited, with status 0",
    "ctypes.string_at(0)": "it crashed",
    "input()": "EOFError",
    "None": "it returned None; a function returns a list of Finding",
    "'healthy'": "it returned 'healthy'",
    "[0.5]": "it gave 0.5 in place of a Finding",
    "[Finding(0.5, 'step')]": "a finding named 0.5",
    "[Finding('step', '0.5')]": "time is '0.5', which is not a number",
    "[Finding('step', 8)]": "time 8, outside the capture",
    "[Finding('step', float('nan'))]": "time nan, outside the capture",
    "[Finding('step', 0.5, decided=2)]": "decided 2, outside the capture",
    "Detection(metrics={'a': [1, 2]})": "the metric a is [1, 2]",
}


def plan(*deeds, timeout="60 s"):
    write("mine.py", MINE)
    cases = [
        {"name": f"c{n}", "detectors": {"mine": {"settings": {"does": does}}}}
        for n, does in enumerate(deeds)
    ]
    mine = {"python": "mine.py:find", "timeout": timeout, "expect": {}}
    whole = {"rig": "trivial", "cases": cases, "detectors": {"mine": mine}}
    return write("plan.yaml", json.dumps(whole))


def test_each_misdeed_is_an_error_of_its_own_case_and_the_run_goes_on():
    done = faultlab("run", plan(*MISDEEDS, "[]"), "--json", "--junit", "out.xml")
    *spoilt, sound = done.json["cases"]
    for case, reason in zip(spoilt, MISDEEDS.values(), strict=True):
        assert case["verdict"] == "error" and reason in case["reasons"][0]
    assert (sound["verdict"], done.status) == ("pass", 3)
    assert Path("out.xml").read_text().count("<error") >= len(MISDEEDS)


def test_a_hung_detector_is_killed_at_its_timeout():
    done = faultlab("run", plan("hang()", timeout="1 s"), "--json")
    assert "no answer in 1 s" in done.json["cases"][0]["reasons"][0]
    assert not psutil.pid_exists(int(Path("pid").read_text()))


def test_an_installed_plug_in_is_kept_apart_too():
    text = "{rig: trivial, cases: [{name: a}], detectors: {fatal: {}, deaf: {expect: {}}}}"
    [case] = faultlab("run", write("plan.yaml", text), "--json").json["cases"]
    assert case["reasons"] == ["fatal: it exited, with status 9, and gave no answer"]


@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_ctrl_c_ends_a_run_whose_detector_hangs(jobs):
    command = [PROGRAM, "run", plan("hang()", timeout="200 s"), "--junit", "out.xml"]
    with subprocess.Popen([*command, "--jobs", jobs], stderr=subprocess.DEVNULL) as run:
        try:
            while not Path("pid").exists():
                assert run.poll() is None
                time.sleep(0.05)
            hung = psutil.Process(int(Path("pid").read_text()))
            run.send_signal(signal.SIGINT)
            assert run.wait(60) == 3
        finally:
            run.kill()
    deadline = time.monotonic() + 30
    while hung.is_running() and hung.status() != psutil.STATUS_ZOMBIE:
        assert time.monotonic() < deadline, hung.kill()
        time.sleep(0.05)
    assert Path("out.xml").exists()
