"""Installs the example package from the docs, and runs its rigs."""

import os
import subprocess
import sys
from pathlib import Path

from support import PROGRAM, ROOT, emulating, examples, write

DUMP = """
    rig: load-dump
    capture: {duration: 1 s, rate: 10 kHz}
    cases: [{name: dump, inject: {at: 100 ms, fault: load_lost}}]
    checks: [{channel: v_out, measure: peak, max: 14 V}]
"""


def installed(*arguments):
    environment = os.environ | {"PYTHONPATH": "site"}
    done = subprocess.run([PROGRAM, *arguments], env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_example_adds_a_detector_a_driver_and_two_rigs():
    for _, name, text in examples(ROOT / "docs/extending.md"):
        write(f"example/{name}", text)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "./example"], check=True)
    late = Path("example/sag.yaml").read_text().replace("at: 500 ms", "at: 1.9 s")
    with emulating("h-bridge", "--stock", "integer", "--relay", "s1_open"):
        bench = Path("bench.yaml").read_text().replace("keysight-pv", "plain-supply")
        write("plain.yaml", bench.replace("s1_open", "load_lost"))
        plans = "example/sag.yaml", write("dump.yaml", DUMP)
        status, output = installed("run", *plans, "--bench", "plain.yaml")
    assert status == 0 and "3 pass" in output, output
    status, output = installed("validate", write("late.yaml", late), "--bench", "plain.yaml")
    assert status == 2 and "it must be 1 s or less" in output, output
