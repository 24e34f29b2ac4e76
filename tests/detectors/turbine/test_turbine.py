import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lsim

from cuts import decided_truly
from faultlab.detectors.turbine.estimator import onsets
from faultlab.detectors.turbine.kalman import Kalman
from faultlab.detectors.turbine.linear import discretise, respond
from faultlab.detectors.turbine.sliding_mode import SlidingMode
from faultlab.detectors.turbine.uio import Uio, UioHinf
from faultlab.harness.rigs.turbine.rig import Turbine
from faultlab.plants.turbine.model import INPUTS, OUTPUTS
from faultlab.signals import Capture, CaptureError, Channel
from faultlab.signals.measure import rms
from support import ROOT, write
from turbines import WINDY, named, record

PRINTED = json.loads((ROOT / "benchmarks/published/turbine_gains.json").read_text())
PITCH_WAVES = [{"amplitude": 0.4, "frequency": 0.22}, {"amplitude": -0.4, "frequency": 0.18}]
SPEED_WAVES = [{"amplitude": 0.05, "frequency": 0.3}]
CASE_1 = (
    {"disturbances": [{"at": 50, "size": 1000, "weibull": 10}, {"at": 100, "size": -500}]},
    {"fault": "torque_offset", "at": 100, "size": 1200, "weibull": 8},
    {"fault": "pitch_offset", "at": 150, "size": 1.8, "ramp": 50, "waves": PITCH_WAVES},
    {"fault": "rotor_speed_offset", "at": 300, "size": 0.2, "waves": SPEED_WAVES},
)
CASE_2 = (
    {"disturbances": [{"at": 100, "size": 100, "weibull": 10}]},
    {"fault": "torque_offset", "at": 80, "size": 500, "duration": 320},
)


def error(detector, capture, name="torque_fault"):
    return rms(detector.examine(capture).traces[name] - capture[f"true_{name}"])


def published(name):
    return Uio(gains=write("printed.json", json.dumps(PRINTED[name])))


def test_the_papers_figures_come_back_under_its_conditions():
    one = record(*CASE_1, seconds=500, rate=500, noise_hold=1)
    two = record(*CASE_2, seconds=500, rate=500, speed_noise=0, pitch_noise=0, uncertainty=True)
    assert 15 < error(published("case-1 ga"), one) < 18
    assert 8.2 < error(published("case-2 ga"), two) < 9.2
    assert 170 < error(UioHinf(), one) < 195 and 78 < error(UioHinf(), two) < 88
    assert error(Uio(), one) < 14.84 and error(Uio(), two) < 8.70


@pytest.mark.parametrize(
    ("detector", "most"),
    [
        (Uio(), (27, 36)),
        (UioHinf(weighted=True), (35, 45)),
        (SlidingMode(), (65, 15)),
        (Kalman(), (21, 13.5)),
        (Kalman(smooth=True), (11.5, 8)),
    ],
)
def test_torque_estimates_from_noisy_samples(detector, most):
    for case, limit in zip((CASE_1, CASE_2), most, strict=True):
        assert error(detector, record(*case, seconds=500)) < limit


@pytest.mark.parametrize("detector", [Uio(), Kalman(), Kalman(smooth=True), SlidingMode()])
@pytest.mark.parametrize(
    ("fault", "subsystem"),
    [
        ({"fault": "pitch_stuck", "value": 5}, "pitch_sensor"),
        ({"fault": "pitch_scaled", "factor": 1.2}, "pitch_sensor"),
        ({"fault": "pitch_offset", "size": 0.1}, "pitch_sensor"),
        ({"fault": "rotor_speed_stuck", "value": 1.4}, "rotor_speed_sensor"),
        ({"fault": "rotor_speed_scaled", "factor": 1.1}, "rotor_speed_sensor"),
        ({"fault": "pitch_degraded", "frequency": 5.73, "damping": 0.45}, "pitch_actuator"),
        ({"fault": "pitch_degraded", "frequency": 3.42, "damping": 0.9}, "pitch_actuator"),
        ({"fault": "torque_offset", "size": -600}, "generator"),
    ],
)
def test_each_fault_is_placed_in_closed_loop(detector, fault, subsystem):
    [finding] = decided_truly(detector, record(WINDY, {**fault, "at": 20}))
    assert finding.fault == subsystem and 20 <= finding.time < 23


def test_a_degraded_actuators_response_is_measured():
    fault = {"fault": "pitch_degraded", "at": 20, "frequency": 3.42, "damping": 0.9}
    words = Kalman().examine(record(WINDY, fault)).findings[0].note.split()
    assert (float(words[3]), float(words[-1])) == pytest.approx((3.42, 0.9), rel=0.05)


@pytest.mark.parametrize("seed", [37, 46])
@pytest.mark.parametrize(
    ("fault", "subsystem"),
    [
        ({"fault": "pitch_scaled", "factor": 1.2}, "pitch_sensor"),
        ({"fault": "pitch_degraded", "frequency": 5.73, "damping": 0.45}, "pitch_actuator"),
    ],
)
def test_a_lull_just_after_the_onset_does_not_misplace_it(seed, fault, subsystem):
    capture = record({**WINDY, "wind_speed": 14}, {**fault, "at": 40}, seconds=120, seed=seed)
    assert capture["pitch_demand"][4000] > 0 and not capture.window(43, 48)["pitch_demand"].any()
    assert set(named(Uio(), capture)) == {subsystem}


def test_a_dead_tachometer_is_not_also_taken_for_a_torque_fault():
    capture = record(WINDY, {"fault": "rotor_speed_stuck", "at": 10, "value": 0}, rate=50)
    assert named(Uio(), capture) == named(Kalman(), capture) == ["rotor_speed_sensor"]


def test_at_the_very_end_a_small_pitch_error_is_not_pinned_on_one_part():
    slow = {"fault": "pitch_degraded", "at": 58, "frequency": 3.42, "damping": 0.9}
    assert named(Uio(), record(WINDY, slow)) == ["pitch_sensor|pitch_actuator"]
    stuck = {"fault": "pitch_stuck", "at": 58, "value": 70}
    assert named(Uio(), record(WINDY, stuck)) == ["pitch_sensor"]


@pytest.mark.parametrize("wind", [7, 13, 22])
@pytest.mark.parametrize("rate", [50, 100, 1000])
def test_a_healthy_turbine_raises_nothing(wind, rate):
    capture = record({**WINDY, "wind_speed": wind}, rate=rate, seconds=30)
    assert [named(each, capture) for each in (Uio(), UioHinf(), SlidingMode(), Kalman())] == [
        []
    ] * 4


def test_a_sensor_that_was_faulty_from_the_start_is_found_and_nothing_else():
    capture = record(WINDY, {"fault": "rotor_speed_stuck", "value": 1.4}).window(5, 30)
    assert named(Uio(), capture) == named(Kalman(), capture) == ["rotor_speed_sensor"]


def test_a_fault_that_comes_back_is_found_again():
    faults = [{"fault": "torque_offset", "at": at, "size": 500, "duration": 5} for at in (5, 40)]
    times = [finding.time for finding in Uio().examine(record({}, *faults)).findings]
    assert times == pytest.approx([5, 40], abs=0.1)


def test_an_anemometer_cannot_judge_a_small_torque_fault_and_says_so():
    faults = {"fault": "torque_offset", "size": 1000}, {"fault": "pitch_stuck", "at": 9, "value": 5}
    capture = record(WINDY, *faults)
    detection = Kalman().examine(capture.only(set(capture.channels) - {"rotor_torque"}))
    assert [finding.fault for finding in detection.findings] == ["pitch_sensor"]
    assert detection.notes[0].startswith("small torque faults cannot be judged")
    assert "torque_fault" not in detection.traces
    assert 1000 < detection.traces["torque_imbalance"].std() < 6000


def test_what_else_cannot_be_judged_is_noted():
    steady = record({}, {"fault": "torque_offset", "at": 1, "size": 3000}, seconds=5)
    assert "demand hardly moved" in Uio().examine(steady).notes[0]
    assert "pitch_sensor cannot be judged" in published("case-2 hinf").examine(steady).notes[-1]
    assert "no estimate can be trusted" in SlidingMode().examine(steady).notes[-1]
    assert not Uio().examine(record(WINDY)).notes


def test_the_filter_takes_another_turbines_parameters():
    bench = {"rotor_inertia": 2, "generator_inertia": 0.5, "shaft_stiffness": 300, "gear_ratio": 1}
    bench |= {"shaft_damping": 0.1, "rotor_friction": 0.01, "generator_friction": 0.01}
    fault = {"fault": "torque_offset", "at": 20, "size": 2}
    capture = record({"generator_torque": 40}, fault, turbine=bench)
    for detector in Kalman, SlidingMode:
        settings = {"reach": 5} if detector is SlidingMode else {}
        [finding] = (
            detector(turbine=bench, torque_threshold=0.5, **settings).examine(capture).findings
        )
        assert (finding.fault, finding.size) == ("generator", pytest.approx(2, rel=0.2))


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda c: c.only(set(c.channels) - {"rotor_torque", "wind_speed"}), "'rotor_torque' or"),
        (lambda c: c.window(0, 0.5), "twice `hold`"),
        (lambda c: Capture(c.channels, 0.1), "50 Hz or more"),
        (lambda c: Capture.of(c.dt, **{name: 0 * c[name] for name in c.channels}), "zero through"),
    ],
)
def test_a_capture_that_cannot_support_an_answer_is_refused(spoil, complaint):
    with pytest.raises(CaptureError, match=complaint):
        Uio().examine(spoil(record({}, seconds=5)))


@pytest.mark.parametrize("detector", [Uio(), UioHinf(), SlidingMode(), Kalman()])
@pytest.mark.parametrize("name", [*INPUTS, *OUTPUTS])
def test_a_dead_channel_is_refused_by_name(detector, name):
    capture = record(WINDY, seconds=5)
    for size in 0, 1e-3 * capture[name].mean():
        noise = size * np.random.default_rng(1).standard_normal(len(capture))
        with pytest.raises(CaptureError, match=f"channel '{name}'"):
            detector.examine(replace(capture, channels=capture.channels | {name: Channel(noise)}))


@pytest.mark.parametrize("detector", [Uio(), SlidingMode(), Kalman()])
def test_units_are_those_of_the_rig(detector):
    detection = detector.examine(record(WINDY, seconds=5))
    assert set(detection.units) == {*detection.metrics, *detection.traces}
    assert detector.inputs().units.items() <= Turbine.units.items()
    assert all(detection.units[name] == Turbine.units[f"true_{name}"] for name in detection.traces)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("k: 1", "holds no usable gains"),
        (json.dumps({**PRINTED["case-1 ga"], "h": PRINTED["case-1 hinf"]["h"]}), "unstable"),
        (json.dumps({**PRINTED["case-1 ga"], "faults": ["torque_fault"]}), "need 7 rows"),
    ],
)
def test_bad_gains_are_refused_at_once(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        Uio(gains=write("gains.json", text))


@given(st.integers(0, 10**6), st.sampled_from([0.001, 0.02, 0.5]))
def test_stepping_agrees_with_scipy(seed, dt):
    random = np.random.default_rng(seed)
    a, b = random.normal(size=(4, 4)) - 4 * np.eye(4), random.normal(size=(4, 2))
    inputs, first = random.normal(size=(30, 2)), random.normal(size=4)
    wanted = lsim((a, b, np.eye(4), np.zeros((4, 2))), inputs, dt * np.arange(30), first)[1]
    assert respond(*discretise(a, b, dt), inputs, first) == pytest.approx(wanted, abs=1e-9)


@given(st.lists(st.sampled_from([-2, 0, 2, 2]), max_size=40), st.integers(1, 4), st.integers(0, 5))
def test_onsets_agree_with_a_plain_loop(values, held, quiet):
    wanted, last_end, start = [], -np.inf, 0
    for k in range(1, len(values) + 1):
        if k == len(values) or values[k] != values[start]:
            if values[start] and k - start >= held:
                wanted += [start] * (start - last_end > quiet)
                last_end = k
            start = k
    assert onsets(np.array(values), 1, held, quiet) == wanted
