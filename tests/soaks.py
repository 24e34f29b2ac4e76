"""Seeded soak runs. The tests use short ones, and `make tables` the full ones."""

import asyncio
import contextlib
import math
import os
import random
import re
import signal
import sqlite3
import subprocess
import time
from collections import Counter
from dataclasses import dataclass

import psutil

from faultlab.db import Results
from faultlab.harness.running import requests
from faultlab.harness.running.bench_session import BenchSession
from faultlab.harness.running.orchestrator import Orchestrator
from live_benches import Outputs, guardians, until
from support import PROGRAM, faultlab, write

SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGKILL", "SIGSTOP")
# A third of these fail, so that a bad link has false passes to make as well as false failures.
MIXED = """
    rig: h-bridge
    capture: {duration: 80 ms, rate: 100 kHz}
    cases:
      - name: case
        repeat: %d
        setup: {dc_voltage: {choice: [12 V, 12 V, 13 V]}}
        inject: {at: 30 ms, fault: {choice: [s1_open, s2_open, s3_short, s4_short]}}
    detectors: {switch-locator: {expect: {names_fault: true}}}
    checks: [{channel: v_out, measure: rms, until: 20 ms, min: 7.2 V, max: 7.8 V}]
"""
BAD_LINKS = """
    kind: builtin
    misbehave: {rate: %s, late_by: 300 ms, seed: %d}
    instruments:
      scope: {timeout: 200 ms}
      pv_source: {timeout: 200 ms}
      grid_source: {timeout: 200 ms}
      inverter: {timeout: 200 ms}
      turbine: {timeout: 200 ms}
"""


def bad_links(plan, rate, seed):
    """Counts of how a plan's verdicts change, of the misdeeds, and of outputs left on."""

    async def verdicts(bench):
        selection, found = requests.from_files([plan], bench, seed), []
        async with BenchSession(selection.bench) as session:
            orchestrator = Orchestrator(session)
            for draft in selection.drafts():
                result = await orchestrator.run(draft.build(seed))
                found.append(result.verdict)
                if any(lab.live_roles() for lab in session.labs.values()):
                    counts["on, and said so" if "STILL BE LIVE" in result.error else "left on"] += 1
            for lab in session.labs.values():
                counts["misdeeds"] += sum(each.done.total() for each in lab.link_faults.values())
                counts["on at the end"] += len(lab.live_roles())
        return found

    counts = Counter()
    clean = asyncio.run(verdicts(None))
    troubled = asyncio.run(verdicts(write("bad.yaml", BAD_LINKS % (rate, seed))))
    for before, after in zip(clean, troubled, strict=True):
        counts[
            f"still {after}" if after == before else "error" if after == "error" else "changed"
        ] += 1
    return counts


def stored():
    with contextlib.closing(sqlite3.connect("faultlab.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    with Results() as results:
        cases = [case for case in results.cases(1) if case.final]
        assert all(case.scores and results.capture(1, case) for case in cases)
        return results.run(1), [case.case for case in cases]


@dataclass
class Stop:
    """What followed one signal, with no further command."""

    was_live: bool
    off_after_s: float
    """When an output was last seen on, until the run and its guardian had ended."""
    on_again: bool
    """Whether a frozen run switched anything on once it was woken."""
    lost: int


def stops(addresses, name, count, seed):
    """Signal one run's process group `count` times, at random moments, resuming it each time."""
    number, chance, reported = signal.Signals[name], random.Random(seed), set()
    planned = 3 * count + 3
    command = [PROGRAM, "run", write("plan.yaml", MIXED % planned), "--bench", "bench.yaml"]
    quiet = {"stderr": subprocess.PIPE, "stdout": subprocess.DEVNULL, "start_new_session": True}
    with Outputs(addresses) as outputs:
        for _ in range(count):
            with subprocess.Popen(command, text=True, **quiet) as process:
                assert (first := process.stderr.readline()).startswith("run 1:"), first
                guardian = guardians()
                until(outputs.on)  # or on a slow computer most would come before the first case
                time.sleep(chance.uniform(0, 0.7))
                was_live, sent = bool(outputs.on()), time.monotonic()
                for _ in range(chance.choice([1, 2])):
                    os.killpg(process.pid, number)
                    time.sleep(chance.uniform(0, 0.004))
                last_on = _last_on(outputs, lambda g=guardian: any(map(_is_alive, g)))
                if name == "SIGSTOP":
                    os.killpg(process.pid, signal.SIGCONT)
                again = _last_on(outputs, lambda: process.poll() is None)
                said = process.stderr.read()
            assert guardian and not guardians() and "Traceback" not in said, said
            reported.update(re.findall(r"^(?:pass|fail) +plan/(\S+)$", said, re.MULTILINE))
            run, names = stored()
            killed = name in ("SIGKILL", "SIGSTOP") and process.returncode == -signal.SIGKILL
            ending = (-signal.SIGKILL, "interrupted") if killed else (3, "stopped")
            assert (process.returncode, run.status) == ending, said
            off_after_s = math.inf if outputs.on() else max(last_on - sent, 0.0)
            yield Stop(was_live, off_after_s, bool(again), len(reported - set(names)))
            command = [PROGRAM, "resume"]
        last = faultlab("resume")
        run, names = stored()
        assert last.status == 1 and run.status == "finished" and not outputs.on(), last.err
        assert names == [f"case#{n}" for n in range(1, planned + 1)]


def _last_on(outputs, going):
    """Just after an output was last seen on while `going`, or 0 if none was."""
    last, was_on, deadline = 0.0, False, time.monotonic() + 60
    while (more := going()) or was_on:
        assert time.monotonic() < deadline, "it did not end"
        on = bool(outputs.on())
        last, was_on = time.monotonic() if on or was_on else last, on and more
        time.sleep(0.02)
    return last


def _is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
