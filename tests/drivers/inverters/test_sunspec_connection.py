"""Connecting and disconnecting a converter, whatever it makes of its controls."""

import struct

import pytest

from faultlab.drivers import InstrumentError, OutputOffError
from sunspec_devices import END, FIVE_WATTS, Device, common, measure, model, sealed

CONN = 40074


def converter(*more):
    return Device(common(), model(123, 24, {2: 0, 3: 0, 4: 1}), *more, model(64950, 134), END)


def refusing(device, refuses):
    answer = device.answer

    def picky(request):
        function, address, count = struct.unpack(">BHH", request[1:6])
        return bytes([function | 0x80, 2]) if refuses(function, address, count) else answer(request)

    device.answer = picky
    return device


def make_safe(inverter):
    return inverter.make_safe()


def test_read_only_timers_do_not_keep_it_connected_and_the_missing_timer_is_told(caplog):
    device = refusing(converter(), lambda function, at, _: function == 16 and at < CONN)
    device.run(make_safe)
    assert device.registers[CONN] == 0
    device.run(lambda inverter: inverter.switch_on(30))
    assert device.registers[CONN] == 1 and "did not take the revert time" in caplog.text


def test_a_timer_that_could_connect_it_again_is_not_safe():
    device = refusing(converter(), lambda function, at, _: function == 16 and at < CONN)
    device.registers[CONN - 1] = 30
    with pytest.raises(InstrumentError, match="may connect it again"):
        device.run(make_safe)


def test_a_refused_clear_is_no_reason_to_call_it_live(caplog):
    refusing(converter(), lambda function, at, _: function == 16 and at > CONN).run(make_safe)
    assert "keeps its faults" in caplog.text


def test_a_stock_unit_that_refuses_to_disconnect_gets_a_warning(caplog):
    device = Device(common(), model(123, 24), END)
    refusing(device, lambda function, *_: function == 16).run(make_safe)
    assert "only its supplies can stop it" in caplog.text


def test_a_cap_on_the_length_of_reads_is_found():
    async def scenario(inverter):
        return await inverter.connect(), await inverter.measure()

    device = refusing(converter(FIVE_WATTS), lambda function, _, count: count > 20)
    assert device.run(scenario) == ("Acme,,,", {"ac_power": 5})


def test_bases_that_get_silence_are_passed_over():
    device = Device(common(), FIVE_WATTS, END, base=50000)
    device.meddle = lambda request, reply: b"" if reply[1] & 0x80 else reply
    assert device.run(measure, timeout=0.3) == {"ac_power": 5}


@pytest.mark.parametrize("on", [True, False])
def test_a_lagging_contactor_is_waited_for(on):
    device, stale = converter(), iter(range(4))

    def lag(request, reply):
        asks = request[1:6] == struct.pack(">BHH", 3, CONN, 1)
        return sealed(bytes([1, 3, 2, 0, not on])) if asks and next(stale, 9) < 9 else reply

    device.meddle = lag
    device.run(lambda inverter: inverter.switch_on(30) if on else inverter.make_safe())
    assert next(stale, None) is None and device.registers[CONN] == on


@pytest.mark.parametrize(
    ("vendor", "state", "events", "expected", "raised"),
    [
        (True, 1, 0, True, OutputOffError),
        (True, 7, 1 << 10, False, InstrumentError),
        (True, 7, 1 << 10, True, None),
        (False, 1, 1 << 6, False, OutputOffError),
        (False, 7, 1 << 10, False, None),
        (False, 8, 0, False, None),
    ],
)
def test_a_trip_is_told_from_a_disconnection_by_someone_else(
    vendor, state, events, expected, raised
):
    meter = model(101, 50, {38: state, 40: 0, 41: events})
    device = converter(meter) if vendor else Device(common(), model(123, 24), meter, END)

    async def scenario(inverter):
        inverter.expects_trip = expected
        await inverter.switch_on(300)
        device.registers[CONN] = 0
        try:
            return await inverter.confirm_on()
        except InstrumentError as error:
            return type(error)

    assert device.run(scenario) is raised


def test_a_unit_that_answers_only_while_supplied_is_waited_for():
    device = Device(common(), FIVE_WATTS, END)
    device.meddle = lambda request, reply: sealed(b"\1\x83\x0a")  # the gateway finds nobody

    async def scenario(inverter):
        assert "asleep" in await inverter.connect()
        await inverter.make_safe()
        with pytest.raises(InstrumentError, match="connect_time"):
            await inverter.switch_on(30)
        device.meddle = lambda request, reply: reply
        await inverter.switch_on(30)
        return await inverter.measure()

    assert device.run(scenario, sleeps=True, connect_time=0.1) == {"ac_power": 5}


def test_another_unit_after_a_reconnection_is_neither_commanded_nor_called_safe():
    device = converter()

    def hang_up(request, reply):
        device.registers[40052], device.meddle = 0x4200, lambda request, reply: reply
        raise OSError

    async def scenario(inverter):
        await inverter.connect()
        device.meddle = hang_up
        for _ in range(2):
            with pytest.raises(InstrumentError, match="another device now answers"):
                await inverter.confirm_on()
        with pytest.raises(InstrumentError, match="another device now answers"):
            await inverter.make_safe()

    device.run(scenario)
    assert device.registers[CONN] == 1
