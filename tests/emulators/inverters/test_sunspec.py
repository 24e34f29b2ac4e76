"""The emulated inverter as pysunspec2, pymodbus and mbpoll see it."""

import contextlib
import os
import socket
import subprocess

import pytest
from pymodbus.client import ModbusSerialClient
from sunspec2.modbus.client import SunSpecModbusClientDeviceRTU
from sunspec2.modbus.modbus import ModbusClientException

from faultlab.drivers.framing import rtu
from faultlab.emulators.inverters.converter import Converter
from support import emulating, peer
from wires import Emulated, client, drive

needs_a_pty = pytest.mark.skipif(os.name != "posix", reason="no ptys")


@contextlib.contextmanager
def scanned(address):
    device = SunSpecModbusClientDeviceRTU(1, address, baudrate=115200, timeout=20)
    try:
        device.scan()
        yield device
    finally:
        device.close()


def write(model, **points):
    for name, value in points.items():
        getattr(model, name).cvalue = value
    model.write()


def fresh(model):
    model.read()
    return model


@pytest.mark.parametrize(
    ("request_", "reply"),
    [
        ("01 03 9C40 0002 EB8F", "01 03 04 5375 6E53 96F0"),
        (rtu.seal(bytes.fromhex("01 03 0000 0002")).hex(), "01 83 02 C0F1"),
        (rtu.seal(bytes.fromhex("01 03 9C40 007E")).hex(), "01 83 03 0131"),
        (rtu.seal(bytes.fromhex("01 2B 0E 01 00")).hex(), rtu.seal(b"\1\xab\1").hex()),
    ],
)
def test_captured_vectors_after_frames_that_get_no_answer(request_, reply):
    ignored = [bytes.fromhex("01 03 9C40 0002 0000")]
    ignored += [rtu.seal(bytes([unit, 3, 0x9C, 0x42, 0, 1])) for unit in (0, 2)]
    with Emulated("sunspec") as far:
        port = int(far.address.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port), 20) as wire:
            wire.sendall(b"".join(ignored) + bytes.fromhex(request_))
            assert wire.recv(99) == bytes.fromhex(reply)


@needs_a_pty
@pytest.mark.parametrize("phases", [1, 3])
def test_pysunspec2_and_our_driver_read_the_same(phases, monkeypatch):
    monkeypatch.setattr(Converter, "phases", phases)
    with Emulated("sunspec", pty=True) as far:
        with scanned(far.address) as device:
            assert [m.model_id for m in device.model_list] == [1, 100 + phases, 123, 160, 701]
            assert device.models[64950][0].model_len == 134
            common, inverter, _, mppt, der = device.model_list
            assert (common.Mn.value, common.DA.value) == ("faultlab", 1)
            for model in (inverter, der):
                assert (model.W.cvalue, model.A.cvalue, model.Hz.cvalue) == (1035, 4.5, 50)
                assert model.PF.cvalue is model.TmpCab.cvalue is None
            assert inverter.PhVphA.cvalue == der.LNV.cvalue == der.VL1.cvalue == 230
            assert inverter.AphC.cvalue == (1.5 if phases == 3 else None)
            assert (inverter.St.value, der.InvSt.value, der.ACType.value) == (1, 0, phases - 1)
            [string] = mppt.module
            assert (string.DCV.cvalue, string.DCA.cvalue, string.DCW.cvalue) == (400, 2.75, 1100)
            implemented = {name for name, point in der.points.items() if point.value is not None}
            assert not implemented & {"WL1", "AL2", "VL1L2", "TotWhInj", "ThrotPct", "MnAlrmInfo"}
        ours = drive("sunspec", far.address, lambda it: it.measure(), baud=115200)
        assert (ours["ac_power"], ours["ac_voltage"], ours["dc_power_1"]) == (1035, 230, 1100)


@needs_a_pty
def test_controls_and_their_revert_timers():
    with Emulated("sunspec", pty=True) as far, scanned(far.address) as device:
        inverter, controls = device.models[101][0], device.models[123][0]
        write(controls, Conn=1, Conn_RvrtTms=60, WMaxLimPct=25)
        assert fresh(inverter).St.value == 4  # a limit needs its enable too
        write(controls, WMaxLimPct_RvrtTms=10, WMaxLim_Ena=1)
        write(controls, OutPFSet=-0.9, OutPFSet_RvrtTms=20, OutPFSet_Ena=1)
        assert fresh(inverter).St.value == 5
        enables = (controls.WMaxLim_Ena, controls.OutPFSet_Ena, controls.Conn)
        for far.time, expected in ((9, [1, 1, 1]), (11, [0, 1, 1]), (21, [0, 0, 1]), (61, [0] * 3)):
            controls.read()
            assert [point.value for point in enables] == expected
        with pytest.raises(ModbusClientException, match="3"):
            write(controls, WMaxLimPct=101)


def test_pymodbus_is_refused_what_a_device_refuses():
    with Emulated("sunspec") as far, ModbusSerialClient(far.address, timeout=20) as it:
        assert it.read_holding_registers(40000, count=3).registers == [0x5375, 0x6E53, 1]
        refusals = [
            it.read_input_registers(40000, count=1),
            it.read_holding_registers(39999, count=2),
            it.write_register(40084, 1),  # a measurement
            it.write_register(40145, 1),  # a scale factor
            it.write_register(40126, 2),  # Conn
            it.write_registers(40337, [1, 0]),  # start, and the count of inserted faults
        ]
        assert [reply.exception_code for reply in refusals] == [1, 2, 2, 2, 3, 2]
        assert not (far.core.is_live() or far.core.sync)
        assert not it.write_register(40068, 7).isError()
        assert it.read_holding_registers(40068, count=1, device_id=7).registers == [7]


@needs_a_pty
def test_strangers_run_the_emulated_bridge():
    mbpoll = [
        peer("mbpoll"),
        *["-m", "rtu", "-b", "9600", "-P", "none", "-0", "-o", "10", "-1", "-t", "4:hex"],
    ]
    with emulating("h-bridge", "--pty") as at, client(at["pv_source"]) as supply:
        assert supply.query("VOLT 12;CURR 5;OUTP ON;OUTP?") == "1"
        marker = subprocess.check_output([*mbpoll, "-r", "40000", "-c", "3", at["inverter"]])
        assert b"0x5375" in marker and b"0x6E53" in marker
        subprocess.run([*mbpoll, "-r", "40126", at["inverter"], "1"], check=True)
        with scanned(at["inverter"]) as device:
            inverter = device.models[101][0]
            assert inverter.PhVphA.cvalue == pytest.approx(0.9 * 12 / 2**0.5, rel=0.05)
            full = inverter.W.cvalue
            write(device.models[123][0], WMaxLimPct=50, WMaxLim_Ena=1)
            assert fresh(inverter).W.cvalue == pytest.approx(full / 2, rel=0.05)
