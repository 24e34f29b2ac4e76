"""Stock units, relays and alarms in the emulated labs, seen through the wire."""

import asyncio
import contextlib
import subprocess
from pathlib import Path

import numpy as np
import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from faultlab.drivers import Acquisition, GridSource, Inverter, PvSource, Scope
from faultlab.drivers.inverters.inverter import TripSetting
from faultlab.drivers.scopes.scope import Span
from faultlab.drivers.switches.switch import Switch
from faultlab.emulators.inverters.sunspec import SunSpecInverter
from faultlab.emulators.inverters.unit import Status, Unit
from faultlab.emulators.labs.fittings import Fittings
from faultlab.emulators.links.misbehaviour import LinkFaults
from faultlab.emulators.links.server import Server
from faultlab.harness.benches.bench import Bench, parse_entries
from faultlab.harness.benches.clock import VirtualClock
from faultlab.harness.benches.emulation import check_replaceable, lab_of
from faultlab.harness.benches.station import Station
from faultlab.harness.documents.problems import Problems
from faultlab.signals import InputError
from faultlab.signals.measure import rms
from support import emulating, faultlab, peer, run_plan, write
from wires import drive


@contextlib.contextmanager
def stock(models):
    status = Status(230.0, 4.5, 1035.0, 50.0, 400.0, 2.75, frozenset({11}))
    unit = Unit(lambda: 0.0, lambda: status, models, connect_point=models == "integer")
    unit.trips = {"under_voltage": [(0.88, 21), (0.5, 2)], "over_frequency": [(62, 0.16)]}
    server = Server(SunSpecInverter(unit), contextlib.nullcontext(), LinkFaults("inverter"))
    try:
        yield server.listen()
    finally:
        server.stop()


@pytest.mark.parametrize(
    ("models", "numbers"),
    [("integer", [101, 123, 160]), ("float", [111, 160]), ("700", [701, 707, 708, 709, 710])],
)
def test_pysunspec2_reads_each_kind_of_stock_unit(models, numbers):
    with stock(models) as address:
        port = int(address.rpartition(":")[2])
        device = SunSpecModbusClientDeviceTCP(126, "127.0.0.1", port, timeout=20)
        device.scan()
        device.close()
    assert [model.model_id for model in device.model_list] == [1, *numbers]
    assert not any(model.error_info for model in device.model_list)
    meter = device.model_list[1]
    assert (meter.W.cvalue, meter.Hz.cvalue) == (1035, 50)
    if models != "700":
        assert (meter.St.cvalue, meter.Evt1.cvalue) == (7, 1 << 11)
        return
    assert (meter.InvSt.cvalue, meter.Alrm.cvalue) == (6, 1 << 11)
    low, high = (device.models[number][0].Crv[0].MustTrip for number in (707, 710))
    assert (low.ActPt.cvalue, low.Pt[1].V.cvalue, low.Pt[1].Tms.cvalue) == (2, 50, 2)
    assert (high.Pt[0].Hz.cvalue, high.Pt[0].Tms.cvalue) == (62, 0.16)


def test_mbpoll_and_our_driver_read_the_stock_unit():
    with stock("700") as address:
        command = [peer("mbpoll"), "-p", address.rpartition(":")[2], "-a126", "-t4:hex", "-0"]
        assert b"0x5375" in subprocess.check_output(
            [*command, "-r40000", "-1", "-o10", "127.0.0.1"]
        )
        stages = drive("sunspec", address, lambda it: it.trip_settings(), unit=126)
    assert stages[1:] == [
        TripSetting("under_voltage", 0.5, 2),
        TripSetting("over_frequency", 62, 0.16),
    ]


def on_fitted(rig, scenario, alarm_after, **fittings):
    async def play():
        clock = VirtualClock()
        lab = lab_of(rig)(clock.now)
        lab.fit(Fittings(**fittings))
        served = await lab.start({"scope": "tektronix-scope"})
        served = {role: entry | {"timeout": 20} for role, entry in served.items()}
        lab.become(lab.emulation_type(alarm_after=alarm_after), 0, 0)
        station = Station(Bench(entries=parse_entries(served, Problems(served, "bench"))), clock)
        try:
            await station.open()
            await scenario(station, station.get("inverter", Inverter))
            await station.make_safe()
            assert lab.live_roles() == []
        finally:
            await station.close()
            await lab.stop()

    asyncio.run(play())


def test_a_relay_makes_its_fault_in_a_stock_unit_whose_alarm_follows():
    spans = {"v_out": Span(-18, 18, "V"), "trip": Span(-1, 6, "V"), "k1": Span(-1, 6, "V")}
    wanted = Acquisition(0.2, 1e5, spans, trigger="force")

    async def scenario(station, inverter):
        scope, switch = station.get("scope", Scope), station.get("switch", Switch)
        await station.get("pv_source", PvSource).set_fixed(12, 5)
        await station.switch_on(["pv_source"], 100)
        await scope.configure(wanted)
        await station.clock.sleep(2)
        await scope.arm()
        await station.clock.sleep(1)
        await scope.force()
        await station.clock.sleep(0.05)
        await switch.operate("k1")
        await station.clock.sleep(0.039)
        assert not (await inverter.condition()).alarms
        await station.clock.sleep(0.002)
        assert (await inverter.condition()).alarms == {"fault", "self_test_failure"}
        await station.clock.sleep(1)
        capture = await scope.read(wanted)
        rises = [capture.start + capture.dt * np.argmax(capture[n] > 2.5) for n in ("k1", "trip")]
        assert rises == pytest.approx([0.06, 0.09], abs=1e-4)
        before, after = (capture.window(at, at + 0.04)["v_out"] for at in (0.02, 0.1))
        assert rms(before) > 7 and abs(before.mean()) < 0.2 < 2 < abs(after.mean())

    fittings = {"stock": "float", "relays": ["s1_open"], "contact_delay": "10 ms"}
    on_fitted("h-bridge", scenario, "30 ms", probes=["trip", "k1"], **fittings)


def test_a_prompt_device_passes_and_a_slow_one_fails_on_a_builtin_bench():
    write(
        "bench.yaml", "{kind: builtin, fittings: {stock: 700, relays: [s1_open], probes: [trip]}}"
    )
    plan = """
        rig: h-bridge
        capture: {duration: 300 ms}
        inject: [{fault: s1_open, at: 50 ms}]
        detectors:
          alarm: {device: inverter, expect: {within: 100 ms}}
          trip: {line: trip, level: 2.5 V, expect: {within: 100 ms}}
        cases:
          - {name: prompt, emulation: {alarm_after: 20 ms}}
          - {name: slow, emulation: {alarm_after: 101 ms}}
          - {name: silent}
    """
    cases = run_plan(plan, bench="bench.yaml")[1]
    assert [case.verdict for case in cases] == ["pass", "fail", "fail"]


def test_a_grid_event_raises_the_alarm_only_once_it_has_lasted():
    async def scenario(station, inverter):
        grid = station.get("grid_source", GridSource)
        await grid.set_fixed(200, 50)
        await station.switch_on(["grid_source"], 100)
        await station.clock.sleep(5)
        assert not (await inverter.condition()).alarms
        await station.clock.sleep(10)
        assert (await inverter.condition()).events == {"under_voltage"}

    on_fitted("grid-tied", scenario, "10 s", stock=700)


@pytest.mark.parametrize(
    ("rig", "flags", "complaint"),
    [
        ("turbine", ["--stock", "700"], "no emulated converter"),
        ("turbine", ["--set", "alarm_after=1s"], "no emulated converter"),
        ("h-bridge", ["--stock", "sma"], "float"),
        ("h-bridge", ["--relay", "s9_open"], "s9_open"),
        ("h-bridge", ["--relay", "s1_resistive"], "s1_resistive=2"),
        ("h-bridge", ["--probe", "k1"], "probe 'k1'"),
        (
            "h-bridge",
            ["--relay", "s1_open", "--probe", "k1", "--probe", "trip", "--probe", "x"],
            "'x'",
        ),
    ],
)
def test_fittings_that_cannot_be_are_refused(rig, flags, complaint):
    answer = faultlab("emulate", rig, *flags)
    assert answer.status == 2 and complaint in answer.err


def test_emulate_writes_a_bench_that_conforms_and_that_it_may_replace():
    flags = "--stock", "integer", "--relay", "s1_open", "--driver", "switch=scpi-switch"
    with emulating("h-bridge", *flags):
        roles = "--role", "inverter", "--role", "switch"
        answer = faultlab("bench", "conform", "bench.yaml", "--energise", *roles)
    assert answer.status == 0 and "moves each relay alone" in answer.out
    assert "s1_open: {by: switch, relay: k1}" in Path("bench.yaml").read_text()
    check_replaceable(Path("bench.yaml"))


@pytest.mark.parametrize(
    "content",
    [
        "# kind: emulator\ninstruments: {}\n",
        "description: 'kind: emulator'\ninstruments: {}\n",
        "rig: h-bridge\ncases: []\n",
        "kind: emulator\nkind: hardware\ninstruments: {}\n",
        "SQLite format 3\0\1",
        "[" * 200,
    ],
    ids=range(6),
)
def test_write_bench_replaces_no_other_file(content):
    write("mine.yaml", content)
    before = Path("mine.yaml").read_bytes()
    with pytest.raises(InputError, match="name a new file"):
        check_replaceable(Path("mine.yaml"))
    assert faultlab("emulate", "h-bridge", "--write-bench", "mine.yaml").status == 2
    assert Path("mine.yaml").read_bytes() == before
