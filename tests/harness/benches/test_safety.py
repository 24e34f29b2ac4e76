import asyncio
import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import soaks
from faultlab.db import Results
from faultlab.harness import run
from faultlab.harness.rigs.h_bridge.rig import HBridge
from faultlab.harness.running import requests
from faultlab.harness.running.bench_session import BenchSession
from faultlab.harness.running.orchestrator import Orchestrator
from live_benches import TWO, edit_bench, kill_tree, long_run, outputs_on, until
from soaks import MIXED
from support import PROGRAM, faultlab, run_plan, write

posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals or limits")


def first_case(plan, bench=None):
    """Its result, the outputs left on, and the whole transcript."""

    async def perform():
        selection = requests.from_files([write("plan.yaml", plan)], bench)
        case = next(selection.drafts()).build(0)
        async with BenchSession(selection.bench) as session:
            station = await session.station_for(case)
            result = await Orchestrator(session).run(case)
            live = [role for lab in session.labs.values() for role in lab.live_roles()]
            return result, live, str(station.transcript)

    return asyncio.run(perform())


def test_what_a_bench_may_not_do_is_refused_before_anything_is_touched(addresses):
    shoot = write(
        "shoot.yaml",
        TWO.replace("name: b", "name: b, inject: {fault: s1_short, shoot_through: on}"),
    )
    assert faultlab("validate", shoot, "--bench", "bench.yaml").status == 0
    for plan, old, new, reason in [
        ("demo", "600 V", "10 V", "its pv_source is limited to 10 V, not 12 V"),
        ("demo", "200 A", "1 A", "its pv_source is limited to 1 A, not 5 A"),
        ("demo", r"\n +limits: {.*?}", "", "instruments.pv_source.limits: is missing"),
        ("demo", r"\n +i_dc: {.*?}", "", "has no input wired to i_dc"),
        ("demo", "socket://", "socket://me:secret@", "keep credentials out"),
        ("demo", "kind:", "power_order: [inverter]\nkind:", "list each of"),
        (shoot, r"allow: \[.*?\]", "", "it needs `allow: [shoot_through]`"),
    ]:
        done = faultlab("run", plan, "--bench", edit_bench(old, new))
        assert done.status == 2 and reason in done.err and "secret" not in done.err
    assert not Path("faultlab.sqlite").exists()


@pytest.mark.parametrize("phase", ["set_up", "arm", "inject", "observe", "read"])
def test_a_bug_in_any_phase_leaves_the_outputs_off(phase, monkeypatch):
    async def crash(*_):
        raise RuntimeError("a bug")

    monkeypatch.setattr(HBridge, phase, crash)
    result, live, _ = first_case(TWO)
    assert (result.verdict, live) == ("error", []) and "a bug" in result.error


def test_a_missing_trigger_is_an_error_whose_transcript_show_prints():
    bench = write("b.yaml", "{kind: builtin, misbehave: {rate: 1, kinds: [no_trigger], times: 1}}")
    outcome, cases = run_plan(TWO, bench=bench)
    assert [case.verdict for case in cases] == ["error", "pass"]
    assert re.search("scope at .* no trigger came", cases[0].error)
    assert ":SING" in faultlab("show", outcome.run, "a", "--transcript").out


def test_an_instrument_that_will_not_switch_off_stops_the_run_but_not_the_others(monkeypatch):
    from faultlab.emulators.inverters.converter import Converter

    monkeypatch.setattr("faultlab.harness.benches.switching_off.PATIENCE_S", 0.3)
    monkeypatch.setattr(
        Converter, "connect", lambda self, on, *_: on and self.connected.set(self.now(), on)
    )
    result, live, _ = first_case(TWO)
    assert live == ["inverter"] and not result.final
    done = faultlab("run", "plan.yaml")
    assert done.status == 3 and "MAY STILL BE LIVE" in done.err and "1 not run" in done.out


@pytest.mark.slow
def test_the_lock_can_be_waited_for_but_a_forced_stop_reaches_those_who_wait(addresses):
    command = [PROGRAM, "run", write("two.yaml", TWO), "--bench", "bench.yaml", "--wait", "2 min"]
    for forced in (False, True):
        with (
            long_run(addresses) as holder,
            subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as waiter,
        ):
            assert "waiting" in waiter.stderr.readline()
            if forced:
                assert faultlab("bench", "safe", "bench.yaml", "--force").status == 0
            else:
                kill_tree(holder)
            assert waiter.wait() == 3 * forced
        assert outputs_on(addresses) == []


@posix
def test_a_script_is_stopped_too_but_only_once_the_bench_is_safe(addresses):
    script = "from faultlab.harness import run; run('long.yaml', bench='bench.yaml'); print('on')"
    with long_run(addresses, sys.executable, "-c", script) as process:
        process.terminate()
        assert process.wait() == -signal.SIGTERM and outputs_on(addresses) == []


@posix
@pytest.mark.slow
def test_a_terminal_that_takes_no_output_does_not_keep_the_bench_on(addresses):
    unread, full = os.pipe()
    with long_run(addresses, stderr=full) as process, os.fdopen(unread), os.fdopen(full, "w"):
        os.set_blocking(full, False)
        with contextlib.suppress(BlockingIOError):
            while os.write(full, b"."):
                pass
        os.set_blocking(full, True)
        process.terminate()
        until(lambda: not outputs_on(addresses), 15)


@posix
@pytest.mark.slow
def test_a_full_disk_stops_the_run_safely_and_resume_finishes_it(addresses):
    import resource

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))

    command = [PROGRAM, "run", write("plan.yaml", MIXED % 14), "--bench", "bench.yaml"]
    done = subprocess.run(command, preexec_fn=little_room, capture_output=True, text=True)
    assert done.returncode == 3 and "results database" in done.stderr
    assert "Traceback" not in done.stderr and outputs_on(addresses) == []
    assert faultlab("resume").status == 1
    assert len(soaks.stored()[1]) == 14


def test_the_api_leaves_signal_handlers_alone_and_works_inside_a_running_loop():
    async def as_in_a_notebook():
        return run(write("plan.yaml", TWO))

    before = signal.getsignal(signal.SIGTERM)
    assert asyncio.run(as_in_a_notebook()).verdict == "pass"
    assert signal.getsignal(signal.SIGTERM) is before
    with Results() as results:
        assert results.run().status == "finished"


def test_bad_links_change_a_verdict_only_into_an_error():
    counts = soaks.bad_links(write("plan.yaml", MIXED % 30), rate=0.006, seed=1)
    assert counts["misdeeds"] > 15 and counts["still pass"] and counts["still fail"]
    assert (counts["changed"], counts["left on"], counts["on at the end"]) == (0, 0, 0)
