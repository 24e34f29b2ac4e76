import asyncio
import re
import sys
import time

import pytest

from faultlab.drivers import InstrumentError, PvSource
from faultlab.drivers.inverters.sunspec import SunSpecInverter
from faultlab.harness.benches import switching_off
from faultlab.harness.benches.errors import UnsafeError
from faultlab.harness.benches.notes import canonical
from faultlab.harness.rigs.h_bridge.rig import HBridge
from live_benches import TWO, Outputs, edit_bench, outputs_on, port_of, until
from support import faultlab, on_bench, run_plan, write


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(switching_off, "PATIENCE_S", 0.3)


async def switch_on(station):
    await station.get("pv_source", PvSource).set_fixed(12.0, 1.0)
    await station.switch_on(["pv_source", "inverter"], 60.0)


@pytest.mark.parametrize("order", [None, ["scope", "inverter", "pv_source"]])
def test_power_comes_up_in_order_and_goes_down_in_reverse(addresses, order, monkeypatch):
    async def fail(*_):
        raise RuntimeError("so that the transcript is kept")

    monkeypatch.setattr(HBridge, "read", fail)
    monkeypatch.setattr(switching_off, "_HEAD_START_S", 30)
    monkeypatch.setattr(switching_off, "_ALL_HEAD_STARTS_S", 30)
    bench = edit_bench("kind:", f"power_order: {order}\nkind:") if order else "bench.yaml"
    _, [case] = run_plan(TWO, bench=bench, only="a")
    switching = re.findall(r"(\w+) +> (?::OUTP [01]|write 3 registers at 40124)", case.transcript)
    up = order[1:] if order else ["pv_source", "inverter"]
    assert switching == up + up[::-1]


def test_the_supply_goes_off_while_a_hung_driver_is_still_awaited(monkeypatch, impatient):
    async def scenario(lab, station):
        async def hang(_):
            while "pv_source" in lab.live_roles():
                await asyncio.sleep(0.01)
            monkeypatch.setattr(switching_off, "longest_try_s", lambda _: 0.5)
            seen.append(lab.live_roles())
            if len(seen) == 1:
                raise InstrumentError("once more")
            await asyncio.Event().wait()

        await switch_on(station)
        monkeypatch.setattr(switching_off, "PATIENCE_S", 2.0)
        monkeypatch.setattr(SunSpecInverter, "make_safe", hang)
        with pytest.raises(UnsafeError, match="LIVE.*\n +inverter: no answer within 0.5 s$"):
            await station.make_safe()

    seen = []
    on_bench("h-bridge", scenario)
    assert seen[0] == ["inverter"]


def test_a_driver_that_exits_stops_the_run_but_not_the_others(monkeypatch, impatient):
    async def leave(_):
        sys.exit(0)

    async def observe(rig, station):
        monkeypatch.setattr(SunSpecInverter, "make_safe", leave)

    monkeypatch.setattr(HBridge, "observe", observe)
    done = faultlab("run", write("plan.yaml", TWO))
    assert done.status == 3 and "1 not run" in done.out
    assert done.err.count("MAY STILL BE LIVE") == 1 and "pv_source" not in done.err


def test_a_short_refusal_is_outlasted(monkeypatch):
    usual = SunSpecInverter.make_safe

    async def scenario(lab, station):
        async def reluctantly(inverter):
            if time.monotonic() < began + 0.7:
                raise InstrumentError("connection refused")
            await usual(inverter)

        await switch_on(station)
        monkeypatch.setattr(SunSpecInverter, "make_safe", reluctantly)
        began = time.monotonic()
        await station.make_safe()
        return lab.live_roles(), station.warning

    assert on_bench("h-bridge", scenario) == ([], "")


def test_the_live_warning_outlasts_an_unusable_database(addresses, monkeypatch, impatient):
    async def refuse(_):
        raise InstrumentError("inverter: it is still connected")

    monkeypatch.setattr(SunSpecInverter, "make_safe", refuse)
    done = faultlab("run", write("plan.yaml", TWO), "--bench", "bench.yaml", "--db", "no/such.db")
    assert done.status != 0 and "MAY STILL BE LIVE" in done.err and "such.db" in done.err


def test_bench_safe_does_not_wait_for_a_driver_that_blocks(addresses, monkeypatch):
    usual = SunSpecInverter.connect

    async def block(inverter):
        until(lambda: not outputs_on(addresses), 20)  # which holds its whole event loop
        return await usual(inverter)

    monkeypatch.setattr(SunSpecInverter, "connect", block)
    with Outputs(addresses) as outputs:
        assert outputs.ask(":VOLT 12;:CURR 1;:OUTP 1;:OUTP?") == "1"
    monkeypatch.setenv("FAULTLAB_BENCH", "bench.yaml")
    assert faultlab("bench", "safe").status == 0


def test_why_it_did_not_connect_is_told_even_if_the_last_resort_then_hangs(
    addresses, monkeypatch, impatient
):
    async def refuse(inverter):
        raise InstrumentError("check `unit`")

    def longest_try_s(instrument):
        return 2.0 if instrument.role == "inverter" else 60.0

    monkeypatch.setattr(SunSpecInverter, "connect", refuse)
    monkeypatch.setattr(SunSpecInverter, "make_safe", lambda _: asyncio.sleep(60))
    monkeypatch.setattr(switching_off, "longest_try_s", longest_try_s)
    done = faultlab("bench", "check", "bench.yaml")
    assert done.status == 3 and "check `unit`" in done.err


def test_an_unreachable_scope_is_no_reason_to_say_live(addresses, unused_port):
    bench = edit_bench(f"::{port_of(addresses['scope'])}::", f"::{unused_port}::")
    done = faultlab("bench", "check", bench)
    assert done.status == 3 and "scope at" in done.err and "LIVE" not in done.err


@pytest.mark.parametrize(
    "spellings",
    [
        ("TCPIP::h::INSTR", "TCPIP0::H::inst0::INSTR", "tcpip0::h::hislip0::INSTR", "TCPIP::h"),
        ("ASRL3::INSTR", "COM3", "ASRLCOM3::INSTR"),
        ("ASRL/dev/ttyS9::INSTR", "/dev/ttyS9"),
        ("tcp://localhost:502", "socket://127.0.0.1:502/"),
    ],
)
def test_spellings_of_one_address_share_its_lock(spellings):
    assert len(set(map(canonical, spellings))) == 1
    assert canonical(spellings[0]) != canonical("TCPIP::h::gpib0,5::INSTR")
