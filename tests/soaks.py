"""Seeded soak runs. The tests use short ones, and `make tables` the full ones."""

import asyncio
import contextlib
import random
import re
import signal
import socket
import sqlite3
import subprocess
import time
from collections import Counter

from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient

from faultlab.db import Results
from faultlab.harness.running import requests
from faultlab.harness.running.bench_session import BenchSession
from faultlab.harness.running.orchestrator import Orchestrator
from support import PROGRAM, emulating, write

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


def outputs_on(addresses):
    """Asked by clients that are not ours."""
    ports = {role: int(re.findall(r":(\d+)", address)[-1]) for role, address in addresses.items()}
    with socket.create_connection(("127.0.0.1", ports["pv_source"])) as supply:
        supply.sendall(b"OUTP?\n")
        on = ["pv_source"] * int(supply.makefile().readline())
    with ModbusTcpClient("127.0.0.1", port=ports["inverter"], framer=FramerType.RTU) as inverter:
        address = 40002
        while (header := inverter.read_holding_registers(address, count=2).registers)[0] != 123:
            address += 2 + header[1]
        return on + ["inverter"] * inverter.read_holding_registers(address + 4).registers[0]


def stored():
    with contextlib.closing(sqlite3.connect("faultlab.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    with Results() as results:
        cases = [case for case in results.cases(1) if case.final]
        assert all(case.scores and results.capture(1, case) for case in cases)
        return results.run(1), [case.case for case in cases]


def stops(name, count, seed):
    """Stop one run `count` times with a signal, resuming it each time. Returns what was seen."""
    number, chance, counts, reported = signal.Signals[name], random.Random(seed), Counter(), set()
    planned = 4 * count + 4
    command = [PROGRAM, "run", write("plan.yaml", MIXED % planned), "--bench", "bench.yaml"]
    with emulating("h-bridge") as addresses:
        for _ in range(count):
            with subprocess.Popen(
                command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
            ) as process:
                assert process.stderr.readline().startswith("run 1:")
                time.sleep(chance.uniform(0, 0.7))
                counts["stopped while on"] += bool(outputs_on(addresses))
                for _ in range(chance.choice([1, 2])):
                    process.send_signal(number)
                    time.sleep(chance.uniform(0, 0.004))
                said = process.stderr.read()
            assert "Traceback" not in said, said
            reported.update(re.findall(r"^(?:pass|fail) +plan/(\S+)$", said, re.MULTILINE))
            run, names = stored()
            if name == "SIGKILL":
                assert run.status == "interrupted"
                counts["on until recovery"] += bool(outputs_on(addresses))
                subprocess.run(
                    [PROGRAM, "bench", "safe", "bench.yaml"], capture_output=True, check=True
                )
            else:
                assert (process.returncode, run.status, run.verdict) == (3, "stopped", "aborted"), (
                    said
                )
            counts["left on"] += bool(outputs_on(addresses))
            counts["lost"] += len(reported - set(names))
            command = [PROGRAM, "resume"]
        last = subprocess.run(command, capture_output=True, text=True)
        assert last.returncode == 1, last.stdout + last.stderr
        run, names = stored()
        assert run.status == "finished" and not outputs_on(addresses)
        assert names == [f"case#{n}" for n in range(1, planned + 1)]
    return counts
