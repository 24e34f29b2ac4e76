"""The relay drivers against pymodbus's servers, a scripted switch unit, and the emulators."""

import contextlib
import subprocess
import threading

import pytest
from pydantic import ValidationError

from faultlab.drivers import InstrumentError, Need
from faultlab.drivers.links.transcript import Transcript
from faultlab.drivers.switches import switch as capability
from faultlab.drivers.switches.modbus_coils import CoilOptions, ModbusCoils
from faultlab.drivers.switches.switch import Switch
from faultlab.emulators.labs.dialects import speaking
from faultlab.emulators.links.misbehaviour import LinkFaults
from faultlab.emulators.links.server import Server
from faultlab.emulators.switches.relays import RelayBox
from modbus_peers import pymodbus_server
from support import peer
from wires import client, drive, errors_after

RELAYS = {"K1": 0, "gate": {"number": 9, "safe": "closed"}}


@contextlib.contextmanager
def emulated(driver):
    box = RelayBox(lambda: 0.0, {}, 0.008)
    server = Server(speaking(driver, "switch", box), threading.RLock(), LinkFaults("switch"))
    try:
        yield box, server.listen()
    finally:
        server.stop()


@pytest.mark.parametrize("rtu", [False, True])
def test_coils_move_and_come_to_rest_and_the_others_are_left_alone(rtu):
    left = [True, False, True] + [False] * 13

    def closed():
        return {n for n, on in enumerate(other.read_coils(0, count=16).bits) if on}

    async def scenario(switch):
        await switch.connect()
        assert closed() == {0, 2}
        await switch.make_safe()
        assert closed() == {2, 9}
        await switch.operate("k1")
        await switch.operate("gate")
        await switch.confirm(["k1", "gate"])
        assert closed() == {0, 2}
        await switch.release("k1")
        assert closed() == {2}
        assert "> switch coil 9 off" in str(switch.transcript)

    with pymodbus_server(coils=left, rtu=rtu) as (address, other):
        drive("modbus-coils", address, scenario, relays=RELAYS)


def test_a_missing_relay_keeps_no_other_from_its_rest():
    with emulated("modbus-coils") as (box, address):
        box.move(1, True)
        with pytest.raises(InstrumentError, match=r"coil 99: .*illegal address"):
            drive("modbus-coils", address, Switch.make_safe, relays={"a": 99, "b": 1})
        assert not box.is_live()


@pytest.mark.parametrize("driver", ["modbus-coils", "scpi-switch"])
def test_a_relay_that_ignores_its_command_is_not_called_safe(driver, monkeypatch):
    monkeypatch.setattr(capability, "_LAG_S", 0.0)
    with emulated(driver) as (box, address):
        relays = {"k1": box.first + 1}
        drive(driver, address, lambda switch: switch.operate("k1"), relays=relays)
        assert box.commanded[:3] == [False, True, False]
        box.move = lambda *_: None
        with pytest.raises(InstrumentError, match="relay k1 is closed"):
            drive(driver, address, Switch.make_safe, relays=relays)
        del box.move
        drive(driver, address, Switch.make_safe, relays=relays)
        assert not box.is_live()


def test_a_stranger_can_work_the_emulated_switch_unit():
    with emulated("scpi-switch") as (_, address), client(address) as unit:
        assert unit.query("ROUTe:CLOSe (@101,103:104);CLOS? (@101:104)") == "1,0,1,1"
        assert errors_after(unit, "ROUT:OPEN (@101,199)") == [-222]
        assert unit.query("ROUT:OPEN? (@101)") == "0"


def test_mbpoll_can_work_the_emulated_coils():
    with emulated("modbus-coils") as (box, address):
        command = [peer("mbpoll"), "-p", address.rpartition(":")[2], "-t0", "-0", "-r3", "-o10"]
        subprocess.run([*command, "127.0.0.1", "1"], check=True, capture_output=True)
        assert box.is_closed(3)
        assert b"[3]: \t1" in subprocess.check_output([*command, "-1", "127.0.0.1"])


def test_an_unknown_relay_and_an_overloaded_contact_are_refused():
    limits = {"voltage": "30 V", "current": "2 A"}
    options = CoilOptions(address="tcp://127.0.0.1", relays=RELAYS, limits=limits)
    switch = ModbusCoils("switch", options, Transcript())
    assert switch.objections(Need(Switch, 30, 2, channels=("k1",))) == []
    assert len(switch.objections(Need(Switch, 31, 3, channels=("k2",)))) == 3


@pytest.mark.parametrize("relays", [{"a": 1, "b": 1}, {"a": 1, "A": 2}, {}, {"a": -1}, {"a": None}])
def test_relays_that_could_be_confused_are_refused(relays):
    with pytest.raises(ValidationError):
        CoilOptions(address="tcp://127.0.0.1", relays=relays)
