"""Runs the scheduled job exactly as the manual prints it."""

import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from support import PROGRAM, ROOT, peer, write

PLAN = """
    rig: trivial
    detectors: {edge: {expect: {}}}
    cases: [{name: step, inject: [{fault: step, at: 0.5, height: HEIGHT}]}]
"""


def test_a_good_night_a_bad_night_and_a_broken_plan(with_plugins, monkeypatch):
    def night(height):
        plan = write("plan.yaml", PLAN.replace("HEIGHT", height))
        return subprocess.run([peer("sh"), "nightly.sh", plan]).returncode

    page = (ROOT / "docs/nightly.md").read_text(encoding="utf-8")
    write("nightly.sh", re.search(r"file=nightly.sh\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.setenv("PATH", str(Path(PROGRAM).parent), prepend=os.pathsep)

    assert night("1") == 0
    assert night("0.1") == 1
    assert ElementTree.parse("out/junit.xml").getroot().get("failures") == "1"
    assert "missed step" in Path("out/report.html").read_text(encoding="utf-8")
    assert "run 2" in Path("out/trends.html").read_text(encoding="utf-8")
    assert "plan/step" in Path("out/changes.txt").read_text(encoding="utf-8")
    assert night("tall") == 2
    assert list(Path("out").iterdir()) == []
