from functools import cache

import numpy as np
import pytest

from converters import HARSH, HEALTHY, SPANS, altered, changed, record
from cuts import decided_truly
from faultlab.detectors.grid_tied.eso import Eso
from faultlab.detectors.grid_tied.eso_adaptive import EsoAdaptive
from faultlab.signals import CaptureError

BOTH = pytest.mark.parametrize("detector", [Eso(), EsoAdaptive()], ids=["eso", "eso-adaptive"])
STEPS = [(0.1, {"pv_voltage": 53.01}), (0.25, {"pv_voltage": 52.6}), (0.4, {"grid_voltage": 220.0})]


@cache
def healthy():
    return record(seed=100)


def found(capture, reference=None, detector=None):
    return decided_truly(detector or EsoAdaptive(), capture, reference or healthy())


def test_eso_lags_a_sine_and_answers_a_step_as_its_transfer_function_says():
    step = record((0.3, {"pv_voltage": 60.0}), noise=0.0)
    metrics = Eso().examine(step, [record(noise=0.0)]).metrics
    s, w = 100j * np.pi, 2000
    grid = 240 * np.sqrt(2) / 10e-3
    assert metrics["R6.threshold"] == pytest.approx(
        1.05 * grid * abs(s * (s + 2 * w) / (s + w) ** 2), rel=0.03
    )
    assert metrics["R3.threshold"] == pytest.approx(1.05 * grid * abs(s / (s + w) ** 2), rel=0.03)
    assert metrics["R4.peak"] == pytest.approx(60 / 5e-3, rel=0.03)
    assert metrics["R1.peak"] == pytest.approx(60 / 5e-3 / (w * np.e), rel=0.07)


def test_eso_sees_the_large_pv_step_and_misses_the_small_one():
    findings = found(record(*STEPS[:2]), detector=Eso(margin=1.4))
    for residual in ("R1", "R4"):
        assert [round(f.time, 3) for f in findings if f.residual == residual] == [0.1]


@pytest.mark.parametrize("flaws", [None, HARSH], ids=["standard", "harsh"])
def test_steps_are_named_and_sized_within_10_ms(flaws):
    findings = found(record(*STEPS, flaws=flaws), record(flaws=flaws, seed=100))
    assert [f.fault for f in findings] == ["pv_source", "pv_source", "grid"]
    for finding, (time, change) in zip(findings, STEPS, strict=True):
        assert time <= finding.time < finding.decided <= time + 0.01
        assert [finding.size] == pytest.approx(list(change.values()), abs=0.6)


def test_steps_are_found_without_the_source_voltages():
    inner = ("i_pv", "v_bus", "i_grid", "duty_boost", "duty_bridge")
    blind = found(record(*STEPS).only(inner), healthy().only(inner), EsoAdaptive(isolate=False))
    assert [f.fault for f in blind] == ["pv_source", "pv_source", "grid"]
    assert [f.time for f in blind] == pytest.approx([f.time for f in found(record(*STEPS))])


@pytest.mark.parametrize(
    ("name", "gain"), [("v_pv", 0.85), ("v_pv", 1.1), ("v_grid", 0.9), ("v_grid", 1.1)]
)
def test_a_step_on_the_probe_alone_is_an_anomaly(name, gain):
    run = record()
    findings = found(altered(run, **{name: run[name] * np.where(run.time > 0.2, gain, 1)}))
    assert {finding.fault for finding in findings} == {"anomaly"} and "probe" in findings[0].note


@pytest.mark.parametrize(
    ("component", "factor", "subsystem"),
    [
        ("boost_inductance", 0.7, "boost"),
        ("boost_resistance", 4, "boost"),
        ("bus_capacitance", 0.8, "dc_bus"),
        ("filter_inductance", 1.3, "filter"),
        ("filter_resistance", 6, "filter"),
    ],
)
@pytest.mark.parametrize("time", [-0.4, 0.2], ids=["from before", "midway"])
def test_a_component_is_named_and_sized(component, factor, subsystem, time):
    [finding] = found(record((time, {component: factor * getattr(HEALTHY.circuit, component)})))
    assert (finding.fault, finding.note.split()[0]) == (subsystem, component)
    assert finding.size == pytest.approx(factor, rel=0.05)
    assert max(time, 0) <= finding.time < finding.decided < max(time, 0) + 0.2


@pytest.mark.parametrize("lag", [0.003, 0.013, 0.04])
def test_a_step_just_after_a_resistance_jump_keeps_its_own_time(lag):
    findings = found(record((0.2, {"boost_resistance": 0.4}), (0.2 + lag, {"pv_voltage": 53.0})))
    assert sorted(finding.fault for finding in findings) == ["boost", "pv_source"]
    assert [0 < f.time - 0.2 - lag < 0.002 for f in findings if f.fault == "pv_source"] == [True]


def test_another_converter_needs_no_settings():
    parts = {"boost_inductance": 2e-3, "bus_capacitance": 2.2e-3, "filter_inductance": 4e-3}
    point = {"bus_voltage": 400.0, "grid_voltage": 120.0, "frequency": 60.0}
    other = {"first": changed(HEALTHY, -0.5, **parts, **point), "rate": 25e3}
    run = record((0.1, {"grid_voltage": 110.0}), (0.25, {"bus_capacitance": 1.5e-3}), **other)
    detection = EsoAdaptive().examine(run, [record(**other, seed=100)])
    assert [finding.fault for finding in detection.findings] == ["grid", "dc_bus"]
    estimated = {name: detection.metrics[name] for name in parts}
    assert estimated == pytest.approx(parts | {"bus_capacitance": 1.5e-3}, rel=0.06)


def test_an_outage_is_put_down_to_the_grid_alone():
    findings = found(record((0.1, {"grid_voltage": 0.0}), (0.4, {"grid_voltage": 240.0})))
    assert [finding.fault for finding in findings] == ["grid", "grid"]


def test_without_a_dither_it_says_what_it_cannot_see():
    still = changed(HEALTHY, -0.5, dither=0.0)
    detection = EsoAdaptive().examine(record(first=still), [record(first=still, seed=100)])
    assert not detection.findings and "boost inductance" in detection.notes[0]
    detection = EsoAdaptive().examine(record(first=still), [healthy()])
    assert not detection.findings and "boost inductance cannot be judged" in detection.notes[0]


@BOTH
@pytest.mark.parametrize(
    ("other", "complaint"),
    [
        ({"pv_voltage": 100.0}, "v_pv starts at 120"),
        ({"grid_voltage": 200.0}, "duty_bridge|v_grid"),
        ({"bus_voltage": 500.0}, "v_bus"),
        ({"frequency": 60.0}, "grid frequency"),
    ],
)
def test_a_reference_from_other_settings_is_refused(detector, other, complaint):
    with pytest.raises(CaptureError, match=complaint):
        found(healthy(), record(first=changed(HEALTHY, -0.5, **other), duration=0.3), detector)


def test_only_eso_needs_the_reference_at_the_same_current():
    dimmer = record(first=changed(HEALTHY, -0.5, pv_current=3.0))
    with pytest.raises(CaptureError, match="i_pv"):
        found(dimmer, detector=Eso())
    detection = EsoAdaptive().examine(dimmer, [healthy()])
    assert not detection.findings and "from before the record" in detection.notes[-1]


@pytest.mark.parametrize("gain", [-1, 2])
@pytest.mark.parametrize("name", SPANS)
def test_a_probe_that_differs_from_the_references_is_refused(name, gain):
    with pytest.raises(CaptureError, match=name):
        found(altered(healthy(), **{name: gain * healthy()[name]}))


@BOTH
def test_captures_that_cannot_be_judged_are_refused(detector):
    run = healthy()
    for capture, complaint in (
        (run.only(set(run.channels) - {"v_grid"}), "no channel 'v_grid'"),
        (run.window(0, 0.05), "lasts 0.05 s"),
        (record(rate=2e3), "needs 5000"),
        (record(rate=50e3), "sample rate"),
        (altered(run, duty_boost=100 * run["duty_boost"]), "from 0 to 1"),
        (altered(run, i_grid=np.zeros(len(run))), "i_grid"),
        (altered(run, duty_bridge=np.zeros(len(run))), "duty_bridge"),
    ):
        with pytest.raises(CaptureError, match=complaint):
            found(capture, detector=detector)


def test_a_reference_that_is_faulty_or_miswired_is_refused():
    run = healthy()
    with pytest.raises(CaptureError, match="not healthy"):
        found(run, record((0.3, {"pv_voltage": 118.0})))
    for channels, complaint in (
        ({"i_grid": -run["i_grid"]}, "face the right way"),
        ({"v_grid": -run["v_grid"]}, "disagree"),
        ({"v_bus": 2 * run["v_bus"]}, "disagree"),
    ):
        with pytest.raises(CaptureError, match=complaint):
            found(altered(run, **channels), altered(run, **channels))


@BOTH
@pytest.mark.parametrize("name", [*SPANS, "duty_boost", "duty_bridge"])
def test_a_dead_probe_is_refused_by_name(detector, name):
    run = healthy()
    noise = 1e-3 * SPANS.get(name, 1) * np.random.default_rng(1).standard_normal(len(run))
    hum = 5 * np.std(noise) * np.sin(100 * np.pi * run.time)
    for reading in (0 * noise, noise, noise + hum):
        dead = altered(run, **{name: reading})
        for pair in (dead, run), (run, dead), (dead, dead):
            with pytest.raises(CaptureError, match=f"'{name}'"):
                found(*pair, detector)
    with pytest.raises(CaptureError, match=f"'{name}' goes dead by 0.3"):
        found(altered(run, **{name: np.where(run.time < 0.3, run[name], noise)}), run, detector)


@BOTH
def test_every_channel_and_metric_has_its_unit(detector):
    detection, inputs = detector.examine(healthy(), [healthy()]), detector.inputs()
    assert set(detection.units) == set(detection.metrics) and set(inputs.units) == {
        *inputs.channels
    }
