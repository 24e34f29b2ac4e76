"""The SunSpec driver against devices that are laid out by hand, with pymodbus's CRC."""

import contextlib
import os
import struct
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.drivers import InstrumentError
from faultlab.drivers.framing import rtu
from faultlab.drivers.framing.profiles.h_bridge import H_BRIDGE
from faultlab.drivers.inverters import sunspec_connection, sunspec_models
from faultlab.drivers.inverters.inverter import TimedFault
from sunspec_devices import END, FIVE_WATTS, Device, common, measure, model, sealed
from wires import Emulated, drive

needs_a_pty = pytest.mark.skipif(os.name != "posix", reason="no ptys")


def test_transcript_of_a_case():
    device = Device(common(), model(123, 24), model(64950, 134, {2: 1, 3: 1, 5: 1}), END)

    async def scenario(inverter):
        assert await inverter.connect() == "Acme,,,"
        settings = dict(zip(H_BRIDGE.settings, (0.5, 50, 20e3, 0, 1), strict=True))
        await inverter.configure(H_BRIDGE, settings, [TimedFault("s2_resistive", 0.06, 5.0)])
        await inverter.switch_on(30.2)
        await inverter.start_sequence()
        await inverter.confirm_inserted(1)
        await inverter.make_safe()

    device.run(scenario)
    expected = """
        03 9c40 0002
        03 9c42 0002
        03 9c86 0002
        03 9ca0 0002
        03 9d28 0002
        03 9c42 0044
        03 9ca2 0002
        10 9ca4 0001 02 0002
        10 9ca8 000a 14 3f000000 42480000 469c4000 00000000 3f800000
        03 9ca8 000a
        10 9cc8 0006 0c 0020 0000 0000ea60 40a00000
        03 9cc8 0006
        10 9ca6 0001 02 0001
        03 9ca6 0001
        10 9c88 0003 06 0000 001f 0001
        03 9c8a 0001
        03 9c89 0001
        10 9ca4 0001 02 0001
        03 9ca5 0001
        10 9c88 0003 06 0000 0000 0000
        03 9c8a 0001
        10 9ca4 0001 02 0002
    """
    frames = [sealed(bytes.fromhex("01" + line)) for line in expected.strip().splitlines()]
    assert device.requests == frames
    assert frames[0] == bytes.fromhex("01 03 9C40 0002 EB8F")


@pytest.mark.parametrize("base", [40000, 0, 50000])
def test_three_phases_at_any_base_behind_unknown_and_repeated_models(base):
    points = {2: 300, 3: 99, 4: 100, 5: 101, 6: -1, 10: 2301, 11: 2302, 12: 2303, 13: -1}
    points |= {14: -690, 15: 1, 24: 1, 25: 0, 26: 0, 31: 0x8000, 32: 0}
    device = Device(common(65), model(64001, 300), common(), model(103, 50, points), END, base=base)
    assert device.run(measure) == {
        **{"ac_current": 30, "ac_current_a": 9.9, "ac_current_b": 10, "ac_current_c": 10.1},
        **{"ac_voltage_a": 230.1, "ac_voltage_b": 230.2, "ac_voltage_c": 230.3},
        **{"ac_voltage": 230.1, "ac_power": -6900, "ac_energy": 65536 * 3600},
    }


def test_model_701_is_read_in_one_request_that_cuts_no_point():
    points = {10: 1500, 116: 0, 14: -65, 113: -1, 16: 2300, 114: -1, 17: 0, 18: 50010, 115: -3}
    device = Device(common(), model(701, 153, points | {19: 0, 20: 0, 21: 0, 22: 7, 120: 3}), END)
    assert device.run(measure) == {
        **{"ac_power": 1500, "ac_current": -6.5, "ac_voltage": 230, "frequency": 50.01},
        "ac_energy": 7000 * 3600,
    }
    assert device.requests[-1][2:6] == struct.pack(">HH", 40070, 123)


def test_many_inputs_are_split_between_points_and_keep_their_scale():
    currents = {19 + 20 * n: 100 + n for n in range(12)}
    device = Device(common(), model(160, 8 + 20 * 12, {2: -1, **currents}), END)

    def rescale_after_the_first_part(request, reply):
        if request[2:6] == struct.pack(">HH", 40070, 110) and device.registers[40072] == 0xFFFF:
            device.registers |= {
                40072: 0xFFFE,
                **{40070 + at: 10 * v for at, v in currents.items()},
            }
        return reply

    device.meddle = rescale_after_the_first_part
    assert device.run(measure) == {f"dc_current_{n + 1}": (100 + n) / 10 for n in range(12)}


def test_a_scale_factor_is_read_anew_and_no_energy_is_no_reading():
    device = Device(
        common(), model(101, 50, {14: 500, 15: 0, 24: 0, 25: 9, 26: 0, 31: 0x8000}), END
    )

    async def scenario(inverter):
        before = await inverter.measure()
        device.registers |= {40084: 50, 40085: 1, 40095: 0}
        return before, await inverter.measure()

    assert device.run(scenario) == ({"ac_power": 500, "ac_energy": 9 * 3600}, {"ac_power": 500})


@pytest.mark.parametrize(("ending", "warns"), [([], True), ([0xFFFF], False)])
def test_a_chain_without_a_whole_end_keeps_its_models(ending, warns, caplog):
    assert Device(common(), FIVE_WATTS, ending).run(measure) == {"ac_power": 5}
    assert ("without an end marker" in caplog.text) == warns


def test_a_late_refusal_does_not_hide_the_base():
    device, held = Device(common(), FIVE_WATTS, END, base=0), []

    def one_behind(request, reply):
        if len(device.requests) > 3:
            return reply
        held.append(reply)
        return [b"", held[0], b"".join(held[1:])][len(held) - 1]

    device.meddle = one_behind
    assert device.run(measure, timeout=0.3) == {"ac_power": 5}


@pytest.mark.parametrize(
    ("meddle", "cause"),
    [
        (lambda request, reply: request + reply, "set `echo: true`"),
        (lambda request, reply: sealed(b"\2" + reply[1:-2]), "another request or unit"),
        (lambda request, reply: sealed(b"\1\4" + reply[2:-4]), "CRC|another request|no whole"),
        (lambda request, reply: sealed(b"\1\3\2\0\0"), "another request"),
        (lambda request, reply: sealed(b"\1\x83\4"), "unit 1 refused: device failure"),
        (lambda request, reply: sealed(b"\1\x83\6"), "unit 1 refused: busy"),
        (lambda request, reply: b"", "no whole reply from unit 1"),
    ],
)
def test_a_failed_scan_names_address_and_cause(meddle, cause):
    device = Device(common(), END)
    device.meddle = meddle
    with pytest.raises(InstrumentError, match=rf"inverter at socket://.* at 40000: .*({cause})"):
        device.run(measure, timeout=0.2)


def test_echo_is_stripped_on_request():
    device = Device(common(), model(123, 24), END)
    device.meddle = lambda request, reply: request + reply
    device.run(lambda inverter: inverter.switch_on(5), echo=True)
    assert device.registers[40074] == 1


@pytest.mark.parametrize(
    ("models", "delay", "cause"),
    [
        ([], 0, r"no SunSpec model 64950 \(it has 1\)"),
        ([model(64950, 134, {2: 1, 3: 2})], 0, "profile 2, but this rig needs"),
        ([model(64950, 134, {2: 1, 3: 1})], 5000, "beyond 4294 s"),
    ],
)
def test_a_converter_that_cannot_take_the_case_says_why(models, delay, cause):
    settings, faults = dict.fromkeys(H_BRIDGE.settings, 1), [TimedFault("s1_open", delay)]
    with pytest.raises(InstrumentError, match=cause):
        Device(common(), *models, END).run(lambda it: it.configure(H_BRIDGE, settings, faults))


@pytest.mark.parametrize("action", ["confirm_on", "make_safe"])
def test_an_unimplemented_connection_confirms_nothing(action, monkeypatch):
    monkeypatch.setattr(sunspec_connection, "_DISCONNECT_S", 0.05)
    device = Device(common(), model(123, 24), model(64950, 134), END)
    device.meddle = lambda _, reply: (device.registers.update({40074: 0xFFFF}), reply)[1]
    with pytest.raises(InstrumentError, match="Conn"):
        device.run(lambda inverter: getattr(inverter, action)())


@needs_a_pty
def test_a_port_is_opened_exclusively():
    import serial

    with Emulated("sunspec", pty=True) as far:
        with serial.Serial(far.address, exclusive=True):  # noqa: SIM117
            with pytest.raises(InstrumentError, match="unplugged or in use"):
                drive("sunspec", far.address, measure)
        for _ in range(2):  # which also shows that closing lets go of it
            assert drive("sunspec", far.address, measure, baud=115200)["ac_power"] == 1035


@needs_a_pty
def test_an_unplugged_port_is_reported():
    async def scenario(inverter):
        await inverter.connect()
        far.__exit__()
        with pytest.raises(InstrumentError, match="unplugged"):
            for _ in range(500):
                await inverter.measure()

    with Emulated("sunspec", pty=True) as far:
        drive("sunspec", far.address, scenario, baud=115200)


@needs_a_pty
def test_old_bytes_on_a_port_are_discarded():
    async def scenario(inverter):
        await inverter.connect()
        assert " ! " not in str(inverter.transcript)

    with Emulated("sunspec", pty=True) as far, contextlib.ExitStack() as stack:
        import serial

        earlier = stack.enter_context(serial.Serial(far.address, 115200))
        earlier.write(sealed(bytes.fromhex("01 03 9c42 0002")))
        while earlier.in_waiting < 9:
            time.sleep(0.01)
        drive("sunspec", far.address, scenario, baud=115200)


@given(st.binary(max_size=254))
def test_the_crc_is_that_of_pymodbus(body):
    assert rtu.seal(body) == sealed(body)


@given(st.sampled_from([101, 103, 113, 701]), st.lists(st.integers(0, 0xFFFF), max_size=123))
def test_any_registers_decode_to_finite_readings(number, registers):
    readings = sunspec_models.decode(sunspec_models.MEASUREMENTS[number], registers)
    assert all(abs(value) < 1e43 for value in readings.values())
