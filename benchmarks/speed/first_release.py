"""Whole cases beside the same plans in release 0.1.0, which is taken from git."""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from support import ROOT

from ..commands import in_turn
from ..race import Row

COMMIT = "937b2e6"
PLANS = {
    "A whole H-bridge case, with three detectors": """
rig: h-bridge
cases: [{name: open, repeat: 80, inject: {at: 60 ms, fault: s1_open}}]
detectors: {switch-locator: {expect: {names_fault: true, within: 25 ms}}, caf: {}, rms: {}}
""",
    "A whole grid-tied case of 2 s, with two detectors": """
rig: grid-tied
cases: [{name: step, repeat: 30, inject: {at: 200 ms, fault: pv_step, voltage: 53 V}}]
detectors: {eso: {}, eso-adaptive: {expect: {names_fault: true, within: 10 ms}}}
""",
}
# The median time from the start of one case to that of the next.
TIMER = """
import contextlib, itertools, statistics, sys
from faultlab.db import Results
try:
    from faultlab.harness.cli.main import main
    with contextlib.redirect_stdout(sys.stderr):
        main(["run", "plan.yaml"])
except SystemExit as stop:
    assert not stop.code
with Results() as results:
    starts = [case.started.timestamp() for case in results.cases(1)]
print(statistics.median(later - earlier for earlier, later in itertools.pairwise(starts)))
"""


def seconds_per_case(plan, first_on_the_path):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.yaml").write_text(plan)
        script = f"import sys; sys.path[:0] = {first_on_the_path!r}\n{TIMER}"
        done = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return float(done.stdout)


def rows():
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT])
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(package := Path(folder, "faultlab"), filter="data")
        (package / "__init__.py").touch()
        for work, plan in PLANS.items():
            ours, theirs = in_turn(
                lambda plan=plan: seconds_per_case(plan, []),
                lambda plan=plan: seconds_per_case(plan, [folder]),
                rounds=5,
            )
            yield Row(work, "release 0.1.0", ours, theirs, 1.5)
