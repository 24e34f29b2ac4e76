import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest
from pymodbus.client import ModbusTcpClient

import soaks
from faultlab.harness import run
from faultlab.harness.rigs.h_bridge.rig import HBridge
from live_benches import (
    LONG,
    TWO,
    Outputs,
    edit_bench,
    guardians,
    kill_tree,
    long_run,
    one_at_a_time,
    outputs_on,
    port_of,
    until,
)
from support import PROGRAM, emulating, faultlab, write

posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")
not_wine = pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Wine shows a suspended process as running, and as using the CPU",
)
SCRIPT = "from faultlab.harness import run; run('long.yaml', bench='bench.yaml')"


def test_a_killed_run_is_switched_off_and_the_next_user_waits_for_that_and_is_told(addresses):
    with long_run(addresses) as holder:
        other = edit_bench("127.0.0.1", "localhost")
        refused = faultlab("run", write("two.yaml", TWO), "--bench", other)
        assert refused.status == 3 and "is in use" in refused.err and "(pid " in refused.err
        assert faultlab("resume").status != 0 and len(outputs_on(addresses)) == 2
        kill_tree(holder)
        until(lambda: not outputs_on(addresses), 15)
    until(lambda: not guardians())
    shown = faultlab("show", 1)
    assert "INTERRUPTED" in shown.out and "guardian switched every output off" in shown.err
    assert "guardian" not in faultlab("show", 1).err
    assert "died at" in faultlab("bench", "check", other).err
    assert "died at" not in faultlab("bench", "check", other).err


@not_wine
def test_a_frozen_run_is_switched_off_and_stays_off_when_it_wakes(addresses):
    script = SCRIPT.replace("run(", "print(run(") + ".message)"
    with long_run(addresses, sys.executable, "-c", script, stdout=subprocess.PIPE) as process:
        family = psutil.Process(process.pid)
        family = [family, *family.children(recursive=True)]
        for each in family:
            each.suspend()
        until(lambda: not outputs_on(addresses), 18)
        until(lambda: not guardians())
        if process.poll() is None:  # on a very slow machine it is taken to block a connection
            for each in family:
                each.resume()
            with Outputs(addresses) as outputs:
                while process.poll() is None:
                    assert not outputs.on()
            assert "stopped answering" in process.stdout.read()


def test_nothing_more_is_switched_on_once_the_guardian_has_gone(addresses, monkeypatch):
    async def observe(rig, station):
        for each in guardians():  # on Windows, its launcher may be among them
            with contextlib.suppress(psutil.NoSuchProcess):
                each.kill()
        await station.clock.sleep(20)

    monkeypatch.setattr(HBridge, "observe", observe)
    outcome = run(write("plan.yaml", TWO), bench="bench.yaml")
    assert outcome.counts == {"error": 1} and "guardian's process has ended" in outcome.message
    assert not outputs_on(addresses)


@pytest.mark.slow
@not_wine
def test_a_frozen_run_that_holds_the_only_connection_is_killed(addresses):
    supply = port_of(addresses["pv_source"])
    with one_at_a_time(supply) as port:
        edit_bench(f"::{supply}::", f"::{port}::", "bench.yaml")
        with long_run(addresses, sys.executable, "-c", SCRIPT) as process:
            psutil.Process(process.pid).suspend()
            until(lambda: not outputs_on(addresses), 18)
            assert process.wait(10) != 0
        assert "to free its connections" in faultlab("bench", "safe", "bench.yaml").err


@pytest.mark.slow
@posix
def test_a_serial_port_is_taken_over_from_a_killed_run():
    with emulating("h-bridge", "--pty") as addresses:
        command = [PROGRAM, "run", write("long.yaml", LONG), "--bench", "bench.yaml"]
        supply = {"pv_source": addresses["pv_source"]}
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            until(lambda: outputs_on(supply))
            time.sleep(1)
            process.kill()
        until(lambda: not guardians())
        assert not outputs_on(supply)
        assert "switched every output off" in faultlab("bench", "check", "bench.yaml").err


@pytest.mark.slow
@pytest.mark.parametrize("driver", ["modbus-coils", "scpi-switch"])
def test_the_relays_of_a_killed_run_go_back_to_rest(driver):
    def is_closed():
        port = port_of(addresses["switch"])
        if driver == "modbus-coils":
            with ModbusTcpClient("127.0.0.1", port=port, timeout=60) as client:
                return client.read_coils(0).bits[0]
        with socket.create_connection(("127.0.0.1", port)) as link, link.makefile() as replies:
            link.sendall(b"ROUT:CLOS? (@101)\n")
            return int(replies.readline())

    plan = LONG.replace("repeat: 2", "inject: {at: 100 ms, fault: s1_open}")
    command = PROGRAM, "run", write("relay.yaml", plan), "--bench", "bench.yaml"
    with emulating("h-bridge", "--relay", "s1_open", "--driver", f"switch={driver}") as addresses:
        with long_run(addresses, *command) as process:
            until(is_closed, 15)
            kill_tree(process)
        until(lambda: not guardians())
        assert not is_closed() and not outputs_on(addresses)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["observe", "read"])
def test_a_healthy_run_may_block_its_loop_and_hog_the_interpreter(addresses, monkeypatch, where):
    usual = getattr(HBridge, where)

    async def slowly(rig, station):
        began = time.perf_counter()
        sum(range(10**7))
        sum(range(int(10**7 * 7 / (time.perf_counter() - began))))  # one call, so no thread runs
        time.sleep(6)
        return await usual(rig, station)

    monkeypatch.setattr(HBridge, where, slowly)
    assert run(write("plan.yaml", TWO), bench="bench.yaml", only="a").verdict == "pass"
    until(lambda: not guardians(), 5)


@pytest.mark.slow
def test_a_driver_that_blocks_the_loop_while_switching_off_is_overtaken(addresses):
    script = f"""if True:
        import time
        from faultlab.drivers.inverters.sunspec import SunSpecInverter as It
        from faultlab.harness.rigs.h_bridge.rig import HBridge
        async def block(*_): time.sleep(600)
        async def observe(*_): time.sleep(2); It.make_safe = block
        HBridge.observe = observe
        {SCRIPT}
    """
    with long_run(addresses, sys.executable, "-c", script):
        until(lambda: not outputs_on(addresses), 18)


@pytest.mark.slow
def test_the_thread_method_of_pytest_timeout_leaves_nothing_on(addresses):
    write("conftest.py", "")
    flags = "--faultlab-bench=bench.yaml", "--timeout=18", "--timeout-method=thread"
    with long_run(addresses, sys.executable, "-m", "pytest", "long.yaml", *flags) as process:
        assert process.wait(60) == 1
        until(lambda: not outputs_on(addresses), 10)


@pytest.mark.slow
@posix
def test_ctrl_z_stops_a_run_that_holds_a_bench(addresses):
    with long_run(addresses) as process:
        process.send_signal(signal.SIGTSTP)
        assert process.wait(18) == 3 and not outputs_on(addresses)


@posix
@pytest.mark.parametrize(
    "name", ["SIGINT", *(pytest.param(name, marks=pytest.mark.slow) for name in soaks.SIGNALS[1:])]
)
def test_stopping_loses_nothing_and_leaves_nothing_on(addresses, name):
    stops = soaks.stops(addresses, name, count=1, seed=1)
    assert [(stop.off_after_s < 15, stop.on_again, stop.lost) for stop in stops] == [(True, 0, 0)]
