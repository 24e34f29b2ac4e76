import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sabotage
from faultlab.harness import CaptureSettings
from faultlab.harness.rigs.agenda import Timing
from faultlab.harness.rigs.contacts import contact_timing
from faultlab.harness.rigs.levels import Level, confirm_levels
from faultlab.harness.rigs.liveness import Healthy, require_alive, require_unstuck
from faultlab.harness.rigs.proof import prove
from faultlab.signals import Capture, CaptureError, Channel, Injection, Settings
from plugins import Step, Trivial

TIME = np.arange(20_000) * 2e-5
NOISE = np.random.default_rng(0).standard_normal(len(TIME))


@pytest.mark.parametrize(
    ("log", "samples", "complaint"),
    [
        ([], 100, "never injected"),
        ([Injection("step", 0.2)], 100, "only 1 of 2 times"),
        ([Injection("step", 0.2), Injection("step", 0.9, 0.1)], 100, "after the capture's last"),
        ([Injection("step", 0.2), Injection("step", -0.5, 0.1)], 100, "before the capture began"),
        ([Injection("step", 0.2), Injection("step", np.nan)], 100, "at nan s"),
        ([Injection("step", 0.2), Injection("step", 0.4)], 90, "lasts 900 ms, not the 1 s"),
    ],
)
def test_any_rigs_log_is_held_against_the_plan(log, samples, complaint):
    faults = [Step(fault="step", at=0.2), Step(fault="step", at=0.4)]
    rig = Trivial(Settings(), CaptureSettings(duration=1, rate=100), faults)
    prove(rig, [each.injected(each.at, 0.01) for each in faults], Capture.of(0.01, v=NOISE[:100]))
    with pytest.raises(CaptureError, match=complaint):
        prove(rig, log, Capture.of(0.01, v=NOISE[:samples]))


@settings(max_examples=40)
@given(st.floats(0, 6.3), st.floats(0.006, 0.15), st.sampled_from([0, 48, 180, 290]), st.booleans())
def test_a_level_counts_only_if_it_was_reached(phase, dwell, volts, reached):
    levels = [Level(0, 240, 50), Level(0.1, volts, 50), Level(0.1 + dwell, 240, 50)]
    during = (TIME >= 0.1) & (0.1 + dwell > TIME)
    given_volts = np.where(during, volts if reached else (volts + 240) / 2, 240)
    wave = 1.02 * np.sqrt(2) * given_volts * np.sin(2 * np.pi * 50.1 * TIME + phase)
    arguments = Capture.of(2e-5, v=wave + NOISE), "v", levels, [Timing(0, 0)] * 2
    if reached:
        confirm_levels(*arguments)
    elif dwell > 0.02 or volts < 100:  # less than a cycle is known less well
        with pytest.raises(CaptureError, match="not reached"):
            confirm_levels(*arguments)


def test_a_step_within_the_tolerance_must_still_show():
    levels = [Level(0, 120), Level(0.1, 117)]
    confirm_levels(Capture.of(2e-5, v=120 - 3 * (TIME > 0.1)), "v", levels, [Timing(0, 1e-3)])
    with pytest.raises(CaptureError, match="not reached"):
        confirm_levels(Capture.of(2e-5, v=120 - 1.5 * (TIME > 0.1)), "v", levels, [Timing(0, 1e-3)])


@pytest.mark.parametrize(
    "values", [NOISE, 0.2 * np.sin(100 * np.pi * TIME), 9 + 0.1 * NOISE, np.full(len(TIME), np.nan)]
)
@pytest.mark.parametrize("first_fault", [0.0, 0.2])
def test_noise_hum_and_a_steady_voltage_are_no_sine(values, first_fault):
    with pytest.raises(CaptureError, match="'v_out' is dead"):
        require_alive(Capture.of(2e-5, v_out=values), "v_out", Healthy(7.6, 50), first_fault)


def test_an_output_that_stops_after_its_fault_is_alive():
    tripped = 10 * np.sin(100 * np.pi * TIME) * (TIME < 0.1)
    require_alive(Capture.of(2e-5, v=tripped), "v", Healthy(7.6, 50), 0.1)
    with pytest.raises(CaptureError, match="dead"):
        require_alive(Capture.of(2e-5, v=tripped), "v", Healthy(7.6, 50), 0.2)


def test_a_flat_channel_is_stuck_only_on_a_noisy_instrument():
    def capture(noise):
        sine = (100 * np.sin(100 * np.pi * TIME) + noise * NOISE).round().astype(int)
        return Capture({"a": Channel(sine), "b": Channel(np.where(TIME < 0.3, sine, 7))}, 2e-5)

    require_unstuck(capture(0.0), "ab")
    with pytest.raises(CaptureError, match="'b' is stuck at 7 from 300 ms"):
        require_unstuck(capture(0.5), "ab")


def test_a_bouncing_contact_is_timed_from_its_first_touch_to_its_last():
    closed = ((TIME >= 0.108) & (TIME < 0.109)) | (TIME >= 0.111)
    capture = Capture.of(2e-5, k=24 * ~closed + 0.1 * NOISE)
    timing = contact_timing(capture, "k", 0.1, Timing(0.01, 0.01))
    assert (timing.earliest, timing.latest) == pytest.approx((0.008, 0.011), abs=5e-5)
    with pytest.raises(CaptureError, match="was due between"):
        contact_timing(capture, "k", 0.11, Timing(0.01, 0.001))


@pytest.mark.parametrize("spoilt", [True, False])
@pytest.mark.parametrize("count", [8, pytest.param(200, marks=pytest.mark.slow)])
def test_no_spoilt_case_passes_and_every_sound_one_does(count, spoilt):
    results = list(sabotage.soak(count, 7, spoilt))
    assert len(results) == count
    wrong = [each for each in results if (each[2] == "pass") == spoilt]
    # F10 takes v_bat to zero, which is also what a dead probe shows.
    assert [e for e in wrong if not (e[1] == "probe_dead" and e[3].startswith("F10"))] == []


@pytest.mark.parametrize(
    ("plan", "inject", "spoil"),
    [
        (sabotage.TURBINE, "{at: 4 s, fault: pitch_stuck}", "controller_nothing"),
        (sabotage.TURBINE, "[]", "supply_low"),
        (sabotage.SET_BRIDGE, "{at: 5 ms, fault: s1_open}", "probe_dead"),
    ],
    ids=["stuck at its own value", "stalled below its rating", "no healthy cycle"],
)
def test_spoils_that_are_hard_to_see(plan, inject, spoil):
    results = sabotage.play(sabotage.Scene(plan, inject), spoil, 5, 11)
    assert {verdict for verdict, _ in results} == {"error"}
