import asyncio
import os
import sys
from pathlib import Path

import pytest

from faultlab.harness import resume
from faultlab.harness.cli import prompt
from faultlab.harness.rigs.h_bridge.rig import HBridge
from live_benches import TWO, until
from support import faultlab, run_plan, write


@pytest.fixture
def energised(monkeypatch):
    """The first case of a run has a wire cut by hand. Lists what was on the bench at each case."""
    usual_set_up, usual_arm, seen = HBridge.set_up, HBridge.arm, []

    async def set_up(rig, station):
        if not seen:
            await station.apply_by_hand("cut", "Cut the wire.", "Mend the wire.")
        await usual_set_up(rig, station)

    async def arm(rig, station):
        seen.append("cut" in station.warning)
        await usual_arm(rig, station)

    monkeypatch.setattr(HBridge, "set_up", set_up)
    monkeypatch.setattr(HBridge, "arm", arm)
    return seen


@pytest.fixture
def typed(monkeypatch):
    def type_in(text):
        monkeypatch.setattr(sys, "stdin", files.pop())
        write("typed", text)

    with Path(write("typed", "")).open() as file:
        files = [file]
        yield type_in


@pytest.mark.parametrize(
    ("answers", "status", "cases"),
    [
        ("done\nYES\nok\ny\n", 0, [True, False]),
        ("done\n", 3, []),
        ("yes\nno\n", 3, [True]),
        ("yes\n", 3, [True]),
    ],
)
def test_no_case_follows_until_the_removal_is_confirmed(energised, typed, answers, status, cases):
    typed(answers)
    done = faultlab("run", write("plan.yaml", TWO))
    assert (done.status, energised) == (status, cases)
    assert ("cut may still be on the bench. Mend the wire." in done.err) == bool(status)


def test_a_stopped_run_remembers_for_whoever_comes_next(addresses, energised, typed, monkeypatch):
    async def interrupt(*_):
        raise asyncio.CancelledError

    with monkeypatch.context() as patch:
        patch.setattr(HBridge, "observe", interrupt)
        outcome, _ = run_plan(TWO, bench="bench.yaml", confirm=lambda _: True)
    assert outcome.verdict == "aborted" and "cut may still be on the bench" in outcome.message
    assert "Mend the wire" in faultlab("bench", "safe", "bench.yaml").err
    typed("")
    assert faultlab("bench", "check", "bench.yaml").status == 3
    asked = []
    assert resume(confirm=lambda text: asked.append(text) or True).verdict == "pass"
    assert (asked, energised) == (["Mend the wire."], [True, False, False])
    assert faultlab("bench", "check", "bench.yaml").status == 0


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
def test_an_answer_typed_before_the_question_does_not_count(monkeypatch):
    import select

    keyboard, terminal = os.openpty()
    with os.fdopen(terminal) as stdin, os.fdopen(keyboard, "wb", buffering=0) as keys:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(prompt, "tell", lambda _: keys.write(b"no\n"))
        keys.write(b"yes\n")
        until(lambda: select.select([stdin], [], [], 0)[0])
        assert asyncio.run(prompt.ask("Mend the wire.")) is False
