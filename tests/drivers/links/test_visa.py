"""The ways in which people have reported SCPI links going wrong."""

import asyncio
import os
import socket
import threading
import time

import pytest

from faultlab.drivers import InstrumentError
from wires import Emulated, drive, serving, visa

IDENTITY = b"KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY1,07.30\n"


def ask(answer, scenario, identity=IDENTITY, **options):
    """`answer(stream, query)` deals with every query but `*IDN?`."""

    def converse(stream):
        for line in stream:
            if line == b"*IDN?\n":
                stream.write(identity)
            elif b"?" in line and answer(stream, line) == "hang up":
                return

    with serving(converse) as port:
        return drive("keysight-scope", visa(port), scenario, **options)


def block_from(reply, **options):
    return ask(lambda stream, _: stream.write(reply), lambda s: s.ask_block("D?"), **options)


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_both_terminations_are_set(end):
    assert ask(lambda stream, q: stream.write(q[:-2] + end), lambda s: s.ask("7?", int)) == 7


def test_a_late_reply_that_outlives_its_connection_is_discarded():
    """As behind a serial gateway: after one timeout, `*IDN?` would answer `1`."""
    held = []

    def converse(stream):
        for line in stream:
            if line == b"SLOW?\n":
                held.append(b"1\n")
            elif b"?" in line:
                stream.write(b"".join(held) + (IDENTITY if b"IDN" in line else b"2\n"))
                held.clear()

    async def scenario(scope):
        with pytest.raises(InstrumentError, match=r"SLOW\?: no whole reply within 0.3 s"):
            await scope.ask("SLOW?", int, repeatable=False)
        return await scope.ask("QUICK?", int), await scope.connect()

    with serving(converse) as port:
        answers = drive("keysight-scope", visa(port), scenario, timeout=0.3)
    assert answers == (2, IDENTITY.decode().strip())


def test_a_reply_that_nobody_asked_for_is_not_taken():
    async def scenario(scope):
        return [await scope.ask(f"{n}?", int) for n in (1, 2, 3)]

    assert ask(lambda stream, query: stream.write(query[:1] + b"\n9\n"), scenario) == [1, 2, 3]


@pytest.mark.parametrize("payload", [b"", b"\n" * 200_000, bytes(range(256)) * 99], ids=len)
def test_a_block_is_read_by_its_count(payload):
    assert block_from(b"#8%08d%s\n" % (len(payload), payload)) == payload


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (b"#0abc\n", "open-ended block"),
        (b"#13abcd\n", "longer than its header"),
        (b"#19abc\n", "no whole reply"),
        (b"#6900000abc\n", "no whole reply"),
        (b"#2x1abc\n", "bad block length"),
        (b"#9999999999\n", "bad block length"),
        (b"1.0,2.0\n", "expected a binary block"),
    ],
)
def test_a_bad_block_is_refused(reply, cause):
    with pytest.raises(InstrumentError, match=rf"scope at TCPIP.*: D\?: .*{cause}"):
        block_from(reply, timeout=0.3)


def test_a_deep_record_may_take_longer_than_the_timeout():
    def trickle(stream, _):
        stream.write(b"#7%d" % 3_000_000)
        for _ in range(30):
            time.sleep(0.04)
            stream.write(bytes(100_000))
        stream.write(b"\n")

    assert len(ask(trickle, lambda scope: scope.ask_block("D?"), timeout=0.8)) == 3_000_000


def test_a_corrupt_waveform_is_read_again():
    replies = iter([b"#13abc\n", b"#13abd\n", b"#13abc\n"])
    answer = lambda stream, _: stream.write(next(replies))  # noqa: E731
    assert ask(answer, lambda scope: scope.ask_block("D?", twice=True)) == b"abc"


@pytest.mark.parametrize("last_words", [b"", b"#6900000abc"])
def test_a_closed_peer_is_seen_at_once(last_words):
    def hang_up(stream, _):
        stream.write(last_words)
        return "hang up"

    with pytest.raises(InstrumentError, match="closed the connection"):
        ask(hang_up, lambda scope: scope.ask_block("A?"), timeout=600)


def test_endless_babble_is_cut_short():
    def babble(stream, _):
        while True:
            stream.write(b"x" * 65536)

    with pytest.raises(InstrumentError, match="garbled reply"):
        ask(babble, lambda scope: scope.ask("A?", int))


def test_concurrent_callers_each_get_their_own_reply():
    async def scenario(scope):
        return await asyncio.gather(*(scope.ask(f"{n}?", int) for n in range(200)))

    assert ask(lambda stream, query: stream.write(query[:-2] + b"\n"), scenario) == [*range(200)]


def test_closing_one_instrument_leaves_the_others():
    async def scenario(source):
        await source.connect()
        await asyncio.to_thread(drive, "keysight-scope", other.address, lambda s: s.connect())
        assert not await source.is_on()
        assert " ! " not in str(source.transcript)

    with Emulated("keysight-pv") as far, Emulated("keysight-scope") as other:
        drive("keysight-pv", far.address, scenario)


def test_the_wrong_instrument_is_named():
    with pytest.raises(InstrumentError, match="it is 'RIGOL,DS1104Z,1,2', which this driver"):
        ask(None, lambda scope: scope.connect(), identity=b"RIGOL,DS1104Z,1,2\n")


def test_a_refused_port_and_a_bad_address_are_errors():
    # On Windows, pyvisa-py does not see a refusal, and waits for the timeout.
    refused, timeout = ("cannot open", 0.5) if os.name == "nt" else ("refused", 20)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address, cause in ((visa(closed.getsockname()[1]), refused), ("x y", "cannot open")):
            with pytest.raises(InstrumentError, match=rf"\*IDN\?: .*{cause}"):
                drive("keysight-scope", address, lambda scope: scope.connect(), timeout=timeout)


def test_a_trickle_without_end_meets_the_deadline():
    def trickle(stream, _):
        while True:
            stream.write(b"x")
            time.sleep(0.02)

    with pytest.raises(InstrumentError, match="no whole reply within 0.2 s, only b'x"):
        ask(trickle, lambda scope: scope.ask("A?", int, repeatable=False), timeout=0.2)


def test_an_abandoned_read_does_not_hold_up_the_next_command():
    async def scenario(scope):
        waiting = asyncio.ensure_future(scope.ask("MUTE?", int))
        await asyncio.to_thread(asked.wait)
        waiting.cancel()
        return await asyncio.wait_for(scope.ask("7?", int), 30)

    def answer(stream, query):
        asked.set() if query == b"MUTE?\n" else stream.write(b"7\n")

    asked = threading.Event()
    assert ask(answer, scenario, timeout=600) == 7


@pytest.mark.parametrize("end", [b"", b"\n\n", b"\n\0"])
def test_a_block_may_end_in_any_harmless_way(end):
    async def scenario(scope):
        return await scope.ask_block("D?"), await scope.ask_block("D?"), await scope.ask("N?", int)

    def answer(stream, query):
        stream.write(b"DAT2,#13abc" + end if query == b"D?\n" else b"7\n\0")

    assert ask(answer, scenario) == (b"abc", b"abc", 7)


def supply_that(habit, scenario, **options):
    """`habit(stream, line)` comes before each reply, and once with no line. True drops the line."""

    def converse(stream):
        habit(stream, b"")
        for line in stream:
            if not habit(stream, line):
                stream.write(far.device.respond(line))

    with Emulated("keysight-pv") as far, serving(converse) as port:
        far.device.respond(b"OUTP 1\n")
        try:
            return drive("keysight-pv", visa(port), scenario, **options), far.core.is_live()
        except InstrumentError as error:
            return str(error), far.core.is_live()


def switch_off(source):
    return source.make_safe()


def test_a_greeting_that_names_the_maker_is_not_the_identity():
    def greets(stream, line):
        stream.write(b"" if line else b"Welcome, friend, to a Keysight supply\r\n")

    async def scenario(source):
        await source.make_safe()
        return await source.connect()

    assert supply_that(greets, scenario) == (
        "Keysight Technologies,N8937APV,EMULATED,A.01.00",
        False,
    )


def test_an_echo_is_named_and_then_accepted():
    def echoes(stream, line):
        stream.write(line)

    message, is_live = supply_that(echoes, switch_off)
    assert "set `echo: true`" in message and not is_live
    assert supply_that(echoes, switch_off, echo=True) == (None, False)


def test_a_telnet_prompt_is_named_and_the_supply_still_goes_off():
    message, is_live = supply_that(lambda stream, _: stream.write(b"SCPI> "), switch_off)
    assert "telnet" in message and not is_live


def test_a_supply_that_only_listens_still_goes_off():
    message, is_live = supply_that(lambda _, line: b"?" in line, switch_off, timeout=0.2)
    assert "no whole reply" in message and "`pace`" in message and not is_live


def test_lines_are_paced():
    async def scenario(source):
        await source.connect()
        began = time.monotonic()
        await source.send(":VOLT 1")
        return time.monotonic() - began

    assert supply_that(lambda *_: None, scenario, pace=0.05)[0] >= 0.1


def test_a_short_outage_is_waited_out():
    def hangs_up(stream, line):
        if line == b":OUTP 0\n" and not until:
            until.append(time.monotonic() + 0.5)
        if until and time.monotonic() < until[0]:
            raise ConnectionError

    until = []
    assert supply_that(hangs_up, switch_off) == (None, False)


def test_another_unit_at_the_address_is_refused_and_left_alone(monkeypatch):
    async def scenario(source):
        await source.connect()
        far.device.identity = far.device.identity.replace("EMULATED", "OTHER")
        far.misbehave("drop", times=1)
        await source.is_on()

    async def and_switch_off(source):
        with pytest.raises(InstrumentError, match="it is now '.*OTHER.*no longer .*EMULATED"):
            await scenario(source)
        await source.make_safe()

    monkeypatch.setattr("faultlab.drivers.links.link._RECONNECT_S", 0.1)
    with Emulated("keysight-pv") as far:
        far.device.respond(b"OUTP 1\n")
        with pytest.raises(InstrumentError, match="OTHER"):
            drive("keysight-pv", far.address, and_switch_off)
        assert far.core.is_live()
