"""Every link fault, on both protocols and both kinds of wire."""

import asyncio
import contextlib
import os
from collections import deque

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from faultlab.drivers import InstrumentError
from faultlab.drivers.framing.profiles.h_bridge import H_BRIDGE
from faultlab.drivers.links.link import Step
from wires import Emulated, drive

TIMEOUT = 0.3
WIRES = pytest.mark.parametrize(
    "pty",
    [False, pytest.param(True, marks=pytest.mark.skipif(os.name != "posix", reason="no ptys"))],
    ids=["socket", "pty"],
)
SPOILERS = ["late", "lost", "truncated", "corrupt", "drop"]
CASES = [
    *(("keysight-pv", kind) for kind in SPOILERS),
    *(("sunspec", kind) for kind in [*SPOILERS, "echo"]),
]


async def two_questions(instrument):
    """Their replies look alike, so that only their order tells them apart."""
    if instrument.role == "inverter":
        return [await instrument.link.read(at, 2) for at in (40002, 40070)] == [[1, 66], [101, 50]]
    answers = [await instrument.ask_twice(q, float) for q in (":VOLT? MAX", ":CURR? MAX")]
    return answers == [612, 20.4]


def on_a_link(driver, pty, scenario, **options):
    async def connect_and_play(instrument):
        await patiently(instrument.connect)
        await scenario(far, instrument)

    with Emulated(driver, pty) as far:
        drive(driver, far.address, connect_and_play, timeout=TIMEOUT, baud=115200, **options)


async def patiently(job):
    """A busy machine, or a reply that is still late, may cost a try."""
    for _ in range(20):
        with contextlib.suppress(InstrumentError):
            return await job()
    return await job()


@WIRES
@pytest.mark.parametrize(("driver", "kind"), CASES)
def test_one_misdeed_is_recovered(driver, kind, pty):
    async def scenario(far, instrument):
        far.misbehave(kind, times=1, late_by=1.3 * TIMEOUT)
        assert await two_questions(instrument)
        assert far.link_faults.done == {kind: 1}
        assert await two_questions(instrument)

    on_a_link(driver, pty, scenario)


@WIRES
@pytest.mark.parametrize(("driver", "kind"), CASES)
def test_a_lasting_misdeed_is_an_error_that_leaves_nothing_stale(driver, kind, pty):
    async def scenario(far, instrument):
        matching = "9c 42 00 02" if driver == "sunspec" else "VOLT?"
        far.misbehave(kind, matching=matching, late_by=4 * TIMEOUT)
        command = "read 2 registers at 40002" if driver == "sunspec" else r":VOLT\? MAX"
        with pytest.raises(InstrumentError, match=rf"^{instrument.role} at \S+: {command}.*: \w+"):
            await two_questions(instrument)
        far.misbehave()
        assert await patiently(lambda: two_questions(instrument))
        assert await two_questions(instrument)

    on_a_link(driver, pty, scenario)


@WIRES
@pytest.mark.parametrize("kind", [*SPOILERS, "echo"])
def test_trouble_before_the_landmark_is_known(kind, pty):
    async def scenario(inverter):
        assert (await inverter.connect()).startswith("faultlab,")
        assert await two_questions(inverter)

    with Emulated("sunspec", pty) as far:
        far.misbehave(kind, times=1, late_by=2.3 * TIMEOUT)
        drive("sunspec", far.address, scenario, timeout=TIMEOUT, baud=115200)
        assert far.link_faults.done == {kind: 1}


@WIRES
@pytest.mark.parametrize("driver", ["keysight-pv", "sunspec"])
def test_a_refused_setting_is_named(driver, pty):
    async def scenario(far, instrument):
        far.misbehave("refuse")
        with pytest.raises(InstrumentError, match="refused: (-222|illegal value)"):
            await instrument.switch_on(10)
        assert not far.core.is_live()
        far.misbehave()
        await instrument.switch_on(10)

    on_a_link(driver, pty, scenario)


@pytest.mark.parametrize("kind", [*SPOILERS, "echo"])
def test_the_sync_pulse_is_never_given_twice(kind):
    async def scenario(far, inverter):
        await inverter.configure(H_BRIDGE, dict.fromkeys(H_BRIDGE.settings, 1.0), [])
        far.misbehave(kind, times=1, late_by=4 * TIMEOUT)
        with pytest.raises(InstrumentError, match="not sent again"):
            await inverter.start_sequence()
        assert len(far.core.sync) == 1

    on_a_link("sunspec", False, scenario)


@pytest.mark.parametrize("driver", ["keysight-scope", "rigol-scope", "tektronix-scope"])
def test_a_scope_is_never_armed_twice(driver):
    async def scenario(far, scope):
        arm = far.core.arm
        far.core.arm = lambda: (arm(), far.misbehave("lost", times=1))
        far.device.respond(b":ACQ:STOPA SEQ;*CLS\n")
        with pytest.raises(InstrumentError, match="not sent again"):
            await scope.arm()
        assert far.core._shots == 1

    on_a_link(driver, False, scenario)


@pytest.mark.parametrize("driver", ["keysight-pv", "chroma-pv", "ametek-grid", "chroma-grid"])
def test_no_flipped_bit_passes_a_live_output_for_off(driver):
    async def scenario(far, source):
        await source.set_fixed(20, 50 if "grid" in driver else 5)
        await source.switch_on(10)
        length = 3 if "chroma" in driver else 4  # "ON\n" or "1;1\n"
        for bit in range(8 * (length - 1)):
            far.link_faults.corrupt = lambda reply, bit=bit: (
                int.from_bytes(reply, "little") ^ 1 << bit
            ).to_bytes(len(reply), "little")
            far.misbehave("corrupt", matching=":OUTP")
            with contextlib.suppress(InstrumentError):
                assert await source.is_on()
            assert far.link_faults.done

    on_a_link(driver, False, scenario)


def test_a_corrupt_digit_cannot_hide_an_ignored_setting():
    async def scenario(far, source):
        await source.set_number(":VOLT", 13)
        far.device.command("VOLTage", far.device._volts, lambda _: None)
        far.device._resolved.clear()
        far.link_faults.corrupt = lambda reply: reply.replace(b"1.3", b"1.2", 1)
        far.misbehave("corrupt", matching="VOLT?")
        with pytest.raises(InstrumentError, match="copies differ"):
            await source.set_number(":VOLT", 12)

    on_a_link("keysight-pv", False, scenario)


def test_a_cancelled_command_is_not_tried_again():
    async def scenario(far, source):
        far.misbehave("lost", matching="ERR?")
        switching = asyncio.ensure_future(source.set_output(True))
        while not far.link_faults.done:
            await asyncio.sleep(0.002)
        switching.cancel()
        await asyncio.wait([switching])
        sent = str(source.transcript).count("> :OUTP 1")
        far.misbehave()
        await source.make_safe()
        assert str(source.transcript).count("> :OUTP 1") == sent
        assert not far.core.is_live()

    on_a_link("keysight-pv", False, scenario)


@settings(max_examples=500)
@given(st.lists(st.sampled_from(["prompt", "prompt", "late", "lost"]), max_size=60))
def test_no_order_of_late_and_lost_replies_gives_a_stale_one(fates):
    fates, wire, step = deque(fates), deque(), Step()

    def hear(wanted):
        while wire:
            fate = fates.popleft() if fates else "prompt"
            if fate == "late":
                break
            if wanted(reply := wire.popleft()) and fate == "prompt":
                return reply
        raise TimeoutError

    def sight():
        wire.append("landmark")
        hear(lambda reply: reply == "landmark")

    for request in range(100):
        try:
            step.regain(sight)
            wire.append(request)
            assert hear(lambda reply: reply != "landmark") == request
            step.confirm()
        except TimeoutError:
            step.lose()
    assert not wire
