"""Modbus TCP against a scripted device that answers out of turn."""

import contextlib
import queue
import struct
import time

import pytest
from pydantic import ValidationError

from faultlab.drivers import InstrumentError
from faultlab.drivers.links.modbus import ModbusOptions, endpoint
from wires import drive, serving


def reply(transaction, value, unit=1):
    return struct.pack(">HHHBBBH", transaction, 0, 5, unit, 3, 2, value)


def read_twice(answer, **options):
    def converse(stream):
        while request := stream.read(12):
            transaction, address = struct.unpack(">H6xH2x", request)
            answer(stream, transaction, address)

    async def scenario(inverter):
        return await inverter.link.read(7, 1) + await inverter.link.read(8, 1)

    with serving(converse) as port:
        return drive("sunspec", f"tcp://127.0.0.1:{port}", scenario, **options)


def test_a_reply_to_another_transaction_is_dropped_even_when_it_comes_in_pieces():
    def answer(stream, transaction, address):
        for byte in reply(transaction - 1, 99) + 2 * reply(transaction, address):
            stream.write(bytes([byte]))

    assert read_twice(answer) == [7, 8]


def test_a_device_that_hangs_up_after_each_reply_is_served():
    def answer(stream, transaction, address):
        stream.write(reply(transaction, address))
        raise OSError

    assert read_twice(answer) == [7, 8]


def test_requests_can_be_paced():
    times = []

    def answer(stream, transaction, address):
        times.append(time.monotonic())
        stream.write(reply(transaction, address))

    read_twice(answer, pace="100 ms")
    assert times[1] - times[0] >= 0.09


@pytest.mark.parametrize("answers", [True, False])
def test_only_a_connection_with_an_unanswered_request_is_aborted(answers):
    endings = queue.Queue()

    def converse(stream):
        try:
            while request := stream.read(12):
                stream.write(reply(int.from_bytes(request[:2]), 7) * answers)
            endings.put("closed")
        except ConnectionResetError:
            endings.put("aborted")

    with serving(converse) as port, contextlib.suppress(InstrumentError):
        timeout = 20 if answers else 0.1
        drive("sunspec", f"tcp://127.0.0.1:{port}", lambda it: it.link.read(7, 1), timeout=timeout)
    assert endings.get(timeout=20) == ("closed" if answers else "aborted")


def babble(stream, transaction, address):
    while True:
        stream.write(reply(0, 1))
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (babble, "no whole reply"),
        (lambda stream, t, _: stream.write(reply(t, 1, unit=2)), "another request or unit"),
        (lambda stream, t, _: stream.write(b"HTTP/1.1 400 Bad Request\r\n"), "not Modbus TCP"),
        (lambda stream, t, _: stream.write(struct.pack(">3H3B", t, 0, 3, 1, 3, 2)), "another req"),
    ],
)
def test_nonsense_is_never_a_value(answer, cause):
    with pytest.raises(InstrumentError, match=cause):
        read_twice(answer, timeout=0.3)


@pytest.mark.parametrize(
    "address",
    ["tcp://", "tcp://a:b", "tcp://a:99999", "tcp://a..b", "10.0.0.2:502", "TCPIP::a::502::SOCKET"],
)
def test_a_mistaken_address_is_refused_with_the_right_forms(address):
    with pytest.raises(ValidationError, match="tcp://HOST:PORT"):
        ModbusOptions(address=address)


def test_the_port_is_502_unless_given():
    assert endpoint("TCP://Inverter.lab") == ("inverter.lab", 502)
    assert endpoint("tcp://[::1]:1502/") == ("::1", 1502)
