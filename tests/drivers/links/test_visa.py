"""The ways in which people have reported SCPI links going wrong."""

import asyncio
import socket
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
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address, cause in ((visa(closed.getsockname()[1]), "refused"), ("x y", "cannot open")):
            with pytest.raises(InstrumentError, match=rf"\*IDN\?: .*{cause}"):
                drive("keysight-scope", address, lambda scope: scope.connect())
