import numpy as np
import pytest

from faultlab.detectors.own import alarms
from faultlab.detectors.own.alarms import DeviceAlarm, TripLine
from faultlab.drivers.framing import sunspec
from faultlab.signals import Capture, CaptureError, Channel


def said(detector, **channels):
    findings = detector.examine(Capture.of(1.0, **channels)).findings
    return [(finding.fault, finding.time, finding.decided) for finding in findings]


def test_flags_have_the_names_that_the_driver_gives_them():
    assert alarms._STATES == sunspec.STATES
    assert alarms._EVENTS[: len(sunspec.EVENTS)] == sunspec.EVENTS


def test_each_new_flag_is_a_finding():
    polled = {"inverter_state": [4, 4, 7, 7, 8], "inverter_events": [0, 1 << 11, 1 << 11, 0, 0]}
    assert said(DeviceAlarm(device="inverter"), **polled) == [("anomaly", 1, 1), ("anomaly", 2, 2)]
    chosen = DeviceAlarm(
        device="inverter", flags=["under_voltage", "Standby"], names={"under_voltage": "sag"}
    )
    assert said(chosen, **polled) == [("sag", 1, 1), ("anomaly", 4, 4)]


def test_a_trip_line_ignores_noise_at_its_level_and_spikes_shorter_than_hold():
    volts = np.array([0, 5, 0, 0, 1.6, 1.45, 1.6, 5, 5, 0])
    assert said(TripLine(line="trip"), trip=volts) == [("anomaly", 1, 1), ("anomaly", 4, 4)]
    assert said(TripLine(line="trip", hold=2), trip=volts) == [("anomaly", 4, 6)]
    assert said(TripLine(line="trip", active="low"), trip=[5, 5, 0]) == [("anomaly", 2, 2)]


def test_an_alarm_that_could_never_show_is_not_quiet():
    with pytest.raises(CaptureError, match="reports no state"):
        silent = {"inverter_state": [0, 0], "inverter_events": [0, 0]}
        said(DeviceAlarm(device="inverter", flags=["fault"]), **silent)
    line = Channel(np.arange(9), "V", 0.1, rails=(-127, 127))
    with pytest.raises(CaptureError, match="24 V is outside"):
        TripLine(line="trip", level=24).examine(Capture({"trip": line}, 1.0))


def test_an_alarm_left_over_from_before_earns_nothing():
    with pytest.raises(CaptureError, match="was up before the capture began"):
        said(TripLine(line="trip"), trip=[5, 5, 5])
    assert said(TripLine(line="trip", may_stand=True), trip=[5, 5, 5]) == [("anomaly", 0, 3)]
