from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from bridges import HARD_FAULTS, KINDS, ngspice, simulated, stranger
from faultlab.detectors.h_bridge.switch_locator import SwitchLocator
from faultlab.plants.h_bridge.parts import Circuit, Drive
from faultlab.signals import Capture, CaptureError, Channel
from support import peer, run_plan

TIME = 5e-6 * np.arange(40_000)
SINE = np.sin(2 * np.pi * 50 * TIME)
INDUCTIVE = Circuit(load=5, load_inductance=0.0275)  # a power factor of 0.5


def located(capture):
    return SwitchLocator().examine(capture).findings


def record(fault, at, circuit=INDUCTIVE, phase=0.0):
    drive = Drive(modulation_index=0.85, phase=phase)
    return Capture.of(5e-6, **simulated(circuit, drive, fault, at, False, 0.08))


@pytest.mark.parametrize("kind", KINDS[1:])
def test_awkward_bridges_get_no_wrong_name(kind):
    for seed in range(30_000, 30_009):
        capture, fault, _ = stranger(seed, ("v_out", "v_leg_a", "i_dc"), kind)
        found = [fault in finding.fault.split("|") for finding in located(capture)]
        assert found == [True] * bool(fault), seed


@pytest.mark.parametrize("circuit", [Circuit(), INDUCTIVE])
@pytest.mark.parametrize("fault", HARD_FAULTS)
def test_it_decides_within_25_ms_and_needs_nothing_later(circuit, fault):
    for phase in (0.0, 2.0, 4.5):
        capture = record(fault, 0.04, circuit, phase)
        [found] = located(capture)
        assert found.fault == fault and 0.04 <= found.time <= found.decided <= 0.065
        [again] = located(capture.window(None, found.decided))
        assert replace(again, decided=found.decided) == found


@pytest.mark.parametrize("fault", ["s1_open", "s4_open", "s2_short", "s3_short"])
@pytest.mark.parametrize("at", [-1, 0.04])
@pytest.mark.parametrize("probe", [{"gain": -1.0}, {"offset": 1.0}])
@pytest.mark.parametrize("channel", ["v_out", "v_leg_a"])
def test_a_miswired_probe_gives_no_wrong_name_and_hides_nothing(fault, at, probe, channel):
    capture = record(fault, at)
    channels = {**capture.channels, channel: Channel(capture[channel], **probe)}
    [found] = located(replace(capture, channels=channels))
    if (fault, at, channel, probe) == ("s2_short", -1, "v_out", {"gain": -1.0}):
        assert found.fault == "s1_short|s2_short"
    assert found.fault == "anomaly" or fault in found.fault.split("|")


def test_an_ac_coupled_output_never_passes_a_faulty_bridge():
    _, cases = run_plan("""
        rig: h-bridge
        capture: {duration: 100 ms}
        emulation: {v_out_probe: {coupling: ac}}
        cases: [{name: late, inject: {at: 50 ms, fault: {each: [s1_open, s3_short]}}}]
        detectors: [switch-locator]
    """)
    for case, fault in zip(cases, ("s1_open", "s3_short"), strict=True):
        assert fault in case.scores[0].findings[0].fault.split("|")
    shorted = record("s3_short", -1)
    coupled = Channel(shorted["v_out"] - shorted["v_out"].mean())
    with pytest.raises(CaptureError, match="AC-coupled"):
        located(replace(shorted, channels={**shorted.channels, "v_out": coupled}))


def test_an_offset_probe_is_no_fault_and_a_dead_leg_is_refused():
    healthy = record(None, 0)
    v_out, leg = healthy["v_out"], healthy["v_leg_a"]
    detection = SwitchLocator().examine(Capture.of(5e-6, v_out=v_out + 1.2, v_leg_a=leg))
    assert not detection.findings and "offset by 1" in detection.notes[0]
    assert [found.fault for found in located(Capture.of(5e-6, v_out=v_out + 1.2))] == ["anomaly"]
    with pytest.raises(CaptureError, match="'v_leg_a'"):
        located(
            Capture.of(5e-6, v_out=v_out, v_leg_a=np.random.default_rng(0).normal(0, 0.1, len(leg)))
        )


def test_the_locator_holds_on_bridges_that_it_has_never_met():
    wrong = []
    for seed in range(20_000, 20_054):
        capture, fault, onset = stranger(seed)
        found = [(f.fault, onset <= f.time < onset + 0.025) for f in located(capture)]
        if found != ([(fault, True)] if fault else []):
            wrong.append(seed)
    assert len(wrong) <= 1, wrong


@pytest.mark.parametrize("fault", ["s4_open", "s2_short"])
def test_the_locator_reads_ngspice_at_400_volts(fault):
    peer("ngspice")
    circuit = Circuit(
        inductance=5e-3, capacitance=5e-6, load=40, on_resistance=0.1, short_resistance=0.05
    )
    waves = ngspice(circuit, Drive(400, np.inf, 0.85, 60, 10e3, 5e-7), fault, 0.04, step=2e-6)
    assert [finding.fault for finding in located(Capture.of(5e-6, **waves))] == [fault]


@pytest.mark.parametrize("step", [0.3, 0.6, 1.8])
@pytest.mark.parametrize("at", [0.06, 0.065, 0.07])
def test_a_step_in_a_healthy_output_is_no_fault(step, at):
    assert located(Capture.of(5e-6, v_out=SINE * np.where(at > TIME, 1, step))) == []


def test_a_collapse_and_a_fault_too_late_to_name_are_still_reported():
    [collapse] = located(Capture.of(5e-6, v_out=SINE * (TIME < 0.1)))
    assert collapse.fault == "anomaly" and 0.1 <= collapse.time <= 0.125
    [late] = located(
        Capture.of(5e-6, v_out=simulated(Circuit(), Drive(), "s2_open", 0.09)["v_out"])
    )
    assert late.fault == "anomaly" and late.time >= 0.09


def test_a_high_threshold_deafens_it():
    for at in (-1, 0.04):
        assert not SwitchLocator(threshold=5).examine(record("s1_open", at)).findings


@pytest.mark.parametrize("samples", [5, 10])
@pytest.mark.parametrize("index", [0.6, 0.9])
def test_sampling_in_step_with_the_carrier_is_not_taken_for_a_wrong_probe(samples, index):
    drive, dt = Drive(modulation_index=index), 1 / (20e3 * samples)
    waves = simulated(Circuit(), drive, "s1_open", 0.06, dt=dt)
    [found] = located(Capture.of(dt, **waves))
    assert "s1_open" in found.fault.split("|")


@pytest.mark.parametrize("since", [0.005, 0.012, 0.02])
def test_a_short_whose_offset_is_fading_from_the_record_is_never_healthy(since):
    waves = simulated(Circuit(), Drive(modulation_index=0.8), "s3_short", 0.02, False)
    keep = np.exp(-2 * np.pi * 10 * 5e-6)
    waves["v_out"] = lfilter([keep, -keep], [1, -keep], waves["v_out"])
    try:
        [first, *_] = located(Capture.of(5e-6, **waves).window(0.02 + since))
    except CaptureError as error:
        assert "AC-coupled" in str(error)
    else:
        assert first.fault == "anomaly" or "s3_short" in first.fault.split("|")
