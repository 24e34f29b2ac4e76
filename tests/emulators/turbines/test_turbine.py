import pytest

from faultlab.emulators.turbines.controller import Controller
from faultlab.harness.benches.clock import VirtualClock

LOAD = {
    "capture": "c",
    "limits": {"generator_speed": 170, "generator_torque": 40e3, "disturbance": 0},
    "operation": {},
    "faults": [],
    "rate": 100,
    "samples": 6000,
    "channels": ["pitch"],
}
START = {"hold": 100, "watchdog": 3}


@pytest.fixture
def rig():
    clock = VirtualClock()
    rig = Controller(clock.now)
    rig.clock = clock
    return rig


def say(rig, number, command, session="ours", **arguments):
    return rig.obey({"session": session, "id": number, "command": command, **arguments})


def record(rig, start=START, **load):
    assert say(rig, 1, "load", **LOAD | load)["ok"] and say(rig, 2, "start", **start)["ok"]
    assert say(rig, 3, "capture")["ok"]


def test_a_repeated_command_is_acknowledged_but_obeyed_once(rig):
    record(rig)
    rig.clock.time = 2.0
    assert say(rig, 3, "capture")["ok"]
    rig.clock.time = 3.0
    assert say(rig, 4, "status")["status"]["samples"] == 300


@pytest.mark.parametrize("stopper", ["ours", "theirs"])
def test_a_delayed_start_cannot_undo_a_stop(rig, stopper):
    say(rig, 1, "load", **LOAD)
    say(rig, 3, "stop", stopper)
    assert not say(rig, 2, "start", **START)["ok"] and not rig.running


def test_a_stranger_can_stop_it_but_neither_take_it_over_nor_keep_it_alive(rig):
    record(rig)
    assert "out of turn" in say(rig, 1, "load", "theirs", **LOAD)["error"]
    for session, running in ("ours", True), ("ours", True), ("theirs", False):
        rig.hear({"session": session})
        rig.wait(2.0)
        assert rig.running == running
    assert rig.status()["reason"] == "the harness was silent for 3 s"


def test_it_stops_recording_when_its_hold_runs_out(rig):
    record(rig, START | {"hold": 10})
    rig.clock.time = 50.0
    status = say(rig, 4, "status")["status"]
    assert (status["state"], status["samples"]) == ("stopped", 1000)


def test_it_trips_on_overspeed(rig):
    record(rig, faults=[{"fault": "torque_offset", "size": -5000}])
    rig.clock.time = 50.0
    assert "tripped: the generator's speed" in say(rig, 4, "status")["status"]["reason"]
    assert not rig.running


@pytest.mark.parametrize(
    ("command", "arguments", "error"),
    [
        ("spin", {}, "no such command"),
        ("start", START, "out of turn"),
        ("load", LOAD | {"rate": 1e6}, "rate: "),
        ("load", LOAD | {"faults": [{"fault": "icing"}]}, "unknown value 'icing'"),
        ("load", LOAD | {"operation": {"generator_speed": 200}}, "beyond 170 rad/s"),
    ],
)
def test_it_refuses_what_it_cannot_do(rig, command, arguments, error):
    assert error in say(rig, 1, command, **arguments)["error"]
    assert rig.obey({"command": "start"}) is None and not rig.running
