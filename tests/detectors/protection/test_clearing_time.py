import math

import numpy as np
import pytest

from faultlab.detectors.protection.clearing_time import ClearingTime
from faultlab.signals import Capture, CaptureError
from grid_records import VOLTS, WATTS, random_trip, record, steps
from support import faultlab

DETECTOR = ClearingTime(rated_power=WATTS, nominal_voltage=VOLTS)
NORMAL = (1, 60)
SAG = steps(NORMAL, (0.3, 0.4, 60), (0.8, *NORMAL))


def metrics(*arguments, **options):
    found = DETECTOR.examine(record(*arguments, **options)).metrics
    return {name: None if math.isnan(value) else value for name, value in found.items()}


@pytest.mark.parametrize("kind", ["voltage", "small voltage step", "frequency"])
def test_a_trip_is_timed_to_5_ms_and_within_its_own_uncertainty(kind):
    for seed in range(8):
        capture, truth = random_trip(kind, seed, noise=0.01)
        found = DETECTOR.examine(capture).metrics
        assert abs(found["clearing_time"] - truth) <= min(0.005, found["uncertainty"]), seed
        assert found["cease_time"] == found["clearing_time"]


@pytest.mark.parametrize(
    ("back", "tripped"), [(0.82, False), (1.17, False), (1.23, True), (9, True)]
)
def test_a_unit_still_off_400_ms_after_the_return_has_tripped(back, tripped):
    found = metrics(SAG, [(0.33, back)])
    assert found["cease_time"] == pytest.approx(0.03, abs=0.002)
    assert (found["clearing_time"] is not None) == tripped
    assert found["restore_time"] == (None if back == 9 else pytest.approx(back - 0.8, abs=0.012))


@pytest.mark.parametrize("volts", [0.0, 0.05, 0.7, 1.15])
def test_current_that_flows_on_at_any_voltage_is_no_stop(volts):
    detection = DETECTOR.examine(
        record(steps(NORMAL, (0.3, volts, 60), (0.8, *NORMAL)), power=0.25)
    )
    assert not detection.findings and math.isnan(detection.metrics["cease_time"])
    assert detection.metrics["event_duration"] == pytest.approx(0.5, abs=0.001)


def test_a_filter_within_the_limit_is_no_output_at_a_high_voltage():
    swell = steps(NORMAL, (0.3, 1.22, 60), (0.8, *NORMAL))
    found = metrics(swell, [(0.42, 9)], capacitor=0.095)
    assert found["clearing_time"] == pytest.approx(0.12, abs=0.002)


def test_a_larger_filter_is_pointed_out_and_can_be_allowed_for():
    capture = record(SAG, [(0.42, 9)], capacitor=0.14)
    strict = DETECTOR.examine(capture)
    assert math.isnan(strict.metrics["clearing_time"]) and "passive_current" in strict.notes[-1]
    allowing = ClearingTime(rated_power=WATTS, nominal_voltage=VOLTS, passive_current=0.15)
    assert allowing.examine(capture).metrics["clearing_time"] == pytest.approx(0.12, abs=0.002)


def test_the_uncertainty_reaches_back_to_the_start_of_a_slow_step():
    slow = [(0, *NORMAL), (0.3, *NORMAL), (0.316, 0.4, 60), (0.8, 0.4, 60), (0.816, *NORMAL)]
    for seed in range(6):
        found = metrics(slow, [(0.45, 9)], seed=seed)
        assert found["clearing_time"] + found["uncertainty"] >= 0.15


def test_the_last_burst_of_current_ends_the_output():
    found = metrics(SAG, [(0.4, 0.45), (0.48, 9)])
    assert found["first_cease_time"] == pytest.approx(0.1, abs=0.003)
    assert found["clearing_time"] == pytest.approx(0.18, abs=0.003)


def test_a_trip_test_is_timed_from_the_step_that_follows_its_hold():
    levels = steps(NORMAL, (0.2, 1.18, 60), (0.5, 1.22, 60), (0.9, *NORMAL))
    assert metrics(levels, [(0.64, 9)])["clearing_time"] == pytest.approx(0.14, abs=0.002)


@pytest.mark.parametrize("seed", [2028, 2054, 2077])
def test_noise_far_from_the_nominal_frequency_is_not_taken_for_that_step(seed):
    capture, truth = random_trip("frequency", seed, noise=0.02)
    assert DETECTOR.examine(capture).metrics["clearing_time"] == pytest.approx(truth, abs=0.002)


@pytest.mark.parametrize("deep_s", [0.06, 0.1, 0.15])
def test_a_recovery_by_stages_does_not_blur_the_start(deep_s):
    levels = steps(NORMAL, (0.3, 0.3, 60), (0.3 + deep_s, 0.7, 60), (1, 0.8, 60), (1.1, *NORMAL))
    found = metrics(levels, [(0.8, 9)])
    assert abs(found["clearing_time"] - 0.5) <= found["uncertainty"] < 0.005
    assert found["event_duration"] == pytest.approx(0.8, abs=0.002)


def test_a_ramp_is_timed_from_where_it_crosses_the_given_level():
    ramp = [(0, *NORMAL), (0.3, *NORMAL), (1.5, 1, 62.4), (1.7, 1, 62.4), (1.701, *NORMAL)]
    detector = ClearingTime(rated_power=WATTS, nominal_voltage=VOLTS, frequency_level=62)
    found = detector.examine(record(ramp, [(1.45, 9)], length=2.3)).metrics
    assert found["clearing_time"] == pytest.approx(0.15, abs=0.005)


def test_of_several_events_the_one_with_the_trip_counts():
    levels = [*SAG, *steps(NORMAL, (1.5, 1.22, 60), (1.9, *NORMAL))[1:]]
    detection = DETECTOR.examine(record(levels, [(0.32, 0.85), (1.62, 9)], length=2.5))
    assert [finding.fault for finding in detection.findings] == ["cessation", "trip"]
    assert detection.metrics["clearing_time"] == pytest.approx(0.12, abs=0.002)


def test_without_an_aftermath_a_prompt_stop_is_not_called_a_trip():
    for length in (0.7, 1.0):
        found = metrics(SAG, [(0.33, 9)], length=length)
        assert found["cease_time"] and found["clearing_time"] is None


@pytest.mark.parametrize("levels", [[(0, *NORMAL)], SAG])
def test_a_stop_with_no_event_near_it_is_found_but_not_timed(levels):
    detection = DETECTOR.examine(record(levels, [(1.5, 9)]))
    assert detection.findings[0].time == pytest.approx(1.5, abs=0.002)
    assert math.isnan(detection.metrics["cease_time"])


@pytest.mark.parametrize("back", [0.9, 9])
def test_the_record_cut_where_it_decided_gives_the_same_finding(back):
    capture = record(SAG, [(0.42, back)], length=3)
    (whole,) = DETECTOR.examine(capture).findings
    (cut,) = DETECTOR.examine(capture.window(until=whole.decided)).findings
    assert (cut.fault, cut.time) == (whole.fault, whole.time) and whole.decided < 1.4


def test_a_fast_record_with_switching_ripple_gives_the_same_time():
    plain = record(SAG, [(0.42, 9)], rate=250e3, length=1.3)
    ripple = 2 * np.sin(2 * np.pi * 19e3 * plain.time) * (plain.time < 0.42)
    capture = Capture.of(plain.dt, -0.3, v_grid=plain["v_grid"], i_grid=plain["i_grid"] + ripple)
    assert DETECTOR.examine(capture).metrics["clearing_time"] == pytest.approx(0.12, abs=0.001)


@pytest.mark.parametrize(
    ("volts", "amperes", "complaint"),
    [(0.01, 1, "'v_grid' begins at"), (1, 0.01, "'i_grid' shows"), (1, 10, "'i_grid' shows")],
)
def test_a_dead_or_wrongly_scaled_channel_is_refused(volts, amperes, complaint):
    sound = record(SAG, [(0.42, 9)])
    scaled = Capture.of(sound.dt, v_grid=volts * sound["v_grid"], i_grid=amperes * sound["i_grid"])
    with pytest.raises(CaptureError, match=complaint):
        DETECTOR.examine(scaled)


def test_analyze_gives_null_for_what_did_not_happen():
    capture = record(SAG, [(0.33, 0.9)], length=1.4)
    columns = np.column_stack([capture.time, capture["v_grid"], -capture["i_grid"]])
    np.savetxt("sag.csv", columns, "%.5f", ",", header="time,v_grid,i_grid", comments="")
    settings = ("--set", "rated_power=5kW", "--set", "nominal_voltage=240V")
    found = faultlab("analyze", "clearing-time", "sag.csv", *settings, "--json").json["metrics"]
    assert found["cease_time"] == pytest.approx(0.03, abs=0.002) and found["clearing_time"] is None
