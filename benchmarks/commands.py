"""What a whole command costs in time and memory."""

import os
import statistics
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import plugins
from support import PROGRAM, ROOT

# A child's peak memory starts from its parent's, so the parent must be small.
LAUNCHER = """
    import resource, subprocess, sys, time

    began = time.perf_counter()
    subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Cost:
    """What one successful command takes, in a folder of its own that holds `files`."""

    def __init__(self, *command, files=None, **variables):
        with tempfile.TemporaryDirectory() as folder:
            plugins.install(folder)
            for name, text in (files or {}).items():
                Path(folder, name).write_text(textwrap.dedent(text))
            paths = os.pathsep.join([folder, str(ROOT / "tests")])
            env = os.environ | {"PYTHONPATH": paths} | variables
            done = subprocess.run(
                [sys.executable, "-S", "-c", textwrap.dedent(LAUNCHER), *command],
                cwd=folder,
                env=env,
                capture_output=True,
                text=True,
            )
        assert done.returncode == 0, done.stderr[-2000:]
        self.wall_s, self.cpu_s, self.peak_mb = map(float, done.stdout.split())


def running(plan, *flags, **variables):
    return Cost(PROGRAM, "run", "plan.yaml", *flags, files={"plan.yaml": plan}, **variables)


def in_turn(*measures, rounds=3):
    """The median of each. They alternate, so that a change in the machine's pace meets all."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return map(statistics.median, zip(*results, strict=True))
