from functools import cache

import numpy as np
import pytest

from converters import altered
from cuts import decided_truly
from faultlab.detectors.turbine.kalman import Kalman
from faultlab.signals import CaptureError
from turbines import WINDY, named, record

OTHER = {"gear_ratio": 90, "rotor_inertia": 40e6, "generator_friction": 10, "pitch_frequency": 9}
AWKWARD = {"turbine": OTHER, "gauge_error": 0.01, "delay": 0.04, "speed_noise": 0.005}


def run(*faults, rate=50, **changes):
    return record(WINDY, *faults, rate=rate, **AWKWARD | changes)


@cache
def healthy(rate=50):
    return run(rate=rate, seconds=40, seed=100)


@pytest.mark.parametrize("rate", [10, 200])
@pytest.mark.parametrize("drive", ["rotor_torque", "wind_speed"])
def test_another_turbine_is_learned_from_40_s(rate, drive):
    capture = run(rate=rate)
    capture = capture.only({*capture.channels} - {"rotor_torque", "wind_speed"} | {drive})
    detection = Kalman().examine(capture, [healthy(rate)])
    assert not detection.findings and "twist" not in detection.traces
    assert any("anemometer" in note for note in detection.notes) == (drive == "wind_speed")


@pytest.mark.parametrize(
    ("fault", "subsystem", "within"),
    [
        ({"fault": "rotor_speed_stuck", "value": 1.4}, "rotor_speed_sensor", 0.1),
        ({"fault": "pitch_stuck", "value": 5}, "pitch_sensor", 0.1),
        ({"fault": "rotor_speed_scaled", "factor": 0.95}, "rotor_speed_sensor", 0.2),
        ({"fault": "pitch_scaled", "factor": 1.2}, "pitch_sensor", 10),
        ({"fault": "pitch_degraded", "frequency": 3.42, "damping": 0.9}, "pitch_actuator", 10),
        ({"fault": "torque_offset", "size": -600}, "generator", 3),
    ],
)
def test_its_faults_are_placed_in_time(fault, subsystem, within):
    [finding] = decided_truly(Kalman(), run({**fault, "at": 20}), healthy())
    assert finding.fault == subsystem and 20 <= finding.time <= finding.decided < 20 + within


@pytest.mark.parametrize("sensor", ["rotor_speed", "generator_speed", "pitch"])
@pytest.mark.parametrize("learned", [True, False], ids=["learned", "stated"])
def test_a_sensor_that_freezes_at_its_own_reading_is_found_within_100_ms(sensor, learned):
    capture = run() if learned else record(WINDY)
    k = round(20 * capture.rate)
    frozen = np.append(capture[sensor][:k], np.full(len(capture) - k, capture[sensor][k - 1]))
    [finding] = decided_truly(
        Kalman(), altered(capture, **{sensor: frozen}), *[healthy()] * learned
    )
    assert finding.fault == f"{sensor}_sensor" and 20 <= finding.decided < 20.1


def test_a_jump_of_the_generators_sensor_is_put_down_to_nothing_else():
    capture = run()
    wrong = altered(
        capture, generator_speed=capture["generator_speed"] * (1 + (capture.time > 20) / 9)
    )
    assert named(Kalman(), wrong, healthy()) == ["generator_speed_sensor"]


def test_a_seized_blade_is_not_blamed_on_its_sensor_alone():
    capture = run()
    noise = 1e-3 * np.random.default_rng(1).standard_normal(len(capture))
    pitch = np.where(capture.time < 20, capture["pitch"], capture["pitch"][999] + noise)
    [name] = named(Kalman(), altered(capture, pitch=pitch), healthy())
    assert "pitch_actuator" in name


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        (
            {"fault": "torque_offset", "size": 600},
            {"fault": "torque_offset", "size": 1500},
            ["generator"] * 2,
        ),
        (
            {"fault": "rotor_speed_offset", "size": 0.1},
            {"fault": "rotor_speed_stuck", "value": 1.4},
            ["rotor_speed_sensor"] * 2,
        ),
        (
            {"fault": "rotor_speed_offset", "size": 0.1},
            {"fault": "rotor_speed_offset", "size": 0.2},
            ["rotor_speed_sensor"] * 2,
        ),
        (
            {"fault": "pitch_offset", "size": 1},
            {"fault": "pitch_stuck", "value": 5},
            ["pitch_sensor"] * 2,
        ),
        (
            {"fault": "pitch_offset", "size": 1},
            {"fault": "pitch_offset", "size": 1},
            ["pitch_sensor"] * 2,
        ),
        (
            {"fault": "pitch_offset", "size": 1},
            {"fault": "pitch_degraded", "frequency": 3.42, "damping": 0.9},
            ["pitch_sensor", "pitch_actuator"],
        ),
        (
            {"fault": "pitch_degraded", "frequency": 3.42, "damping": 0.9},
            {"fault": "pitch_offset", "size": -3},
            ["pitch_actuator", "pitch_sensor"],
        ),
        (
            {"fault": "pitch_stuck", "value": 5},
            {"fault": "torque_offset", "size": 900},
            ["pitch_sensor", "generator"],
        ),
    ],
)
def test_a_standing_alarm_does_not_hide_a_later_fault(first, second, names):
    findings = decided_truly(Kalman(), run(first, {**second, "at": 35}), healthy())
    assert [finding.fault for finding in findings] == names and 35 <= findings[1].time < 40


def test_a_fault_that_ends_is_one_finding():
    for fault in "torque_offset", "rotor_speed_offset", "pitch_offset":
        size = 1500 if fault == "torque_offset" else 0.5
        capture = run({"fault": fault, "at": 10, "size": size, "duration": 20})
        assert len(named(Kalman(), capture, healthy())) == 1


def test_one_wild_sample_is_no_fault():
    capture = run()
    wild = {name: capture[name] + 3 * (capture.time == 20) for name in ("rotor_speed", "pitch")}
    assert not named(Kalman(), altered(capture, **wild), healthy())


def test_a_hold_that_is_given_is_kept():
    stuck = run({"fault": "rotor_speed_stuck", "at": 20, "value": 1.4})
    [finding] = decided_truly(Kalman(hold=10), stuck, healthy())
    assert finding.decided == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda c: {"pitch": np.radians(c["pitch"])}, "'pitch' does not follow"),
        (lambda c: {"pitch": -c["pitch"]}, "'pitch' does not follow"),
        (lambda c: {"torque_demand": -c["torque_demand"]}, "'torque_demand' is negative"),
        (
            lambda c: {"rotor_speed": c["generator_speed"], "generator_speed": c["rotor_speed"]},
            "gearbox",
        ),
        (lambda c: {"rotor_speed": np.where(c.time > 20, 1.4, c["rotor_speed"])}, "gearbox"),
        (lambda c: {"rotor_torque": 0 * c["rotor_torque"]}, "'rotor_torque' is"),
    ],
)
def test_a_miswired_or_faulty_reference_is_refused(spoil, complaint):
    with pytest.raises(CaptureError, match=f"healthy reference.*{complaint}"):
        Kalman().examine(run(seconds=5), [altered(healthy(), **spoil(healthy()))])


def test_a_record_unlike_its_reference_is_refused():
    capture = run(seconds=5)
    for other, complaint in (
        (run(seconds=5, rate=100), "record both alike"),
        (altered(capture, rotor_speed=capture["rotor_speed"] * 30 / np.pi), "check their units"),
        (altered(capture, torque_demand=-capture["torque_demand"]), "'torque_demand'"),
        (altered(capture, rotor_torque=capture["rotor_torque"] * 1e3), "check their units"),
    ):
        with pytest.raises(CaptureError, match=complaint):
            Kalman().examine(other, [healthy()])


@pytest.mark.parametrize(("noise", "warned"), [(0.001, False), (0.2, True)])
def test_it_says_when_noise_could_hide_a_slower_actuator(noise, warned):
    reference = run(seconds=40, seed=100, pitch_noise=noise)
    notes = Kalman().examine(run(pitch_noise=noise), [reference]).notes
    assert any("slightly slower actuator" in note for note in notes) == warned
