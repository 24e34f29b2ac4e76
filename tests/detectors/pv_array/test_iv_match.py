from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pvlib.pvsystem import i_from_v

import pv_curves
from faultlab.detectors.pv_array.iv_curve import read_sweep
from faultlab.detectors.pv_array.iv_match import IvMatch
from faultlab.signals import Capture, CaptureError
from pv_curves import array_curve, diode, kc200gt, sampled
from support import shared

RANDOM = np.random.default_rng


def module_curve(irradiance=1000, temperature=25, **resistances):
    return array_curve([[diode(kc200gt(), irradiance, temperature, **resistances)]])


def exact(curve, points=100):
    return sampled(curve, RANDOM(0), 0, points)


def named(capture, *baseline, **settings):
    return [finding.fault for finding in IvMatch(**settings).examine(capture, baseline).findings]


def rated():
    return {"module": pv_curves.datasheet(kc200gt()), "modules": 4, "strings": 2}


@pytest.mark.parametrize("fault", [*pv_curves.CODES, "module_shade", "module_short"])
def test_each_fault_is_named_and_sized_from_a_datasheet(fault):
    capture, severity = pv_curves.trial(fault, RANDOM(list(fault.encode())), 0.003, 400)
    findings = IvMatch(**rated()).examine(capture).findings
    assert [finding.fault for finding in findings] == [fault] * (fault != "F00")
    if severity:
        assert findings[0].size == pytest.approx(severity, rel=0.3)


@pytest.mark.parametrize("fault", pv_curves.UNMODELLED[:3])
def test_what_nothing_explains_is_unknown(fault):
    capture, _ = pv_curves.trial(fault, RANDOM(list(fault.encode())), 0.003, 400)
    assert named(capture, **rated()) == ["unknown"]


@pytest.mark.parametrize("seed", range(8))
def test_bare_curves_in_unstated_weather_show_one_shaded_cell_and_nothing_else(seed):
    random, catalogue = RANDOM(seed), pv_curves.catalogue()
    module = catalogue.iloc[random.integers(len(catalogue))].to_dict()
    then, today = random.uniform([300, 5], [1100, 65], (2, 2))
    points = [20, 60, 200, 3000][seed % 4]
    reference, healthy, shaded = (
        sampled(pv_curves.shaded_cell_curve(module, *weather, shade), random, 0.001, points)
        for weather, shade in ((then, 0), (today, 0), (today, 0.22))
    )
    assert named(healthy, reference) == []
    assert named(shaded, reference) in (["cell_shade"], ["cell_shade|module_shade"])


@pytest.mark.parametrize(
    "roughen",
    [
        lambda v, i: (v * RANDOM(len(v)).normal(1, 0.005, len(v)), i),
        lambda v, i: (v.round(1), i.round(1)),
        lambda v, i: (v, np.where(np.arange(len(i)) == 20, 0.7 * i, i)),
    ],
    ids=["voltage noise", "rounding", "glitch"],
)
@pytest.mark.parametrize("points", [60, 1000])
def test_a_rough_instrument_raises_no_alarm_and_hides_no_shade(roughen, points):
    for shade in (0, 0.3):
        curve = exact(pv_curves.shaded_cell_curve(kc200gt(), 600, 50, shade), points)
        volts, amperes = roughen(curve["v_pv"], curve["i_pv"])
        found = named(Capture.of(1.0, v_pv=volts, i_pv=amperes), exact(module_curve()))
        assert bool(found) == bool(shade)


def test_even_shade_shows_only_once_the_weather_is_stated():
    dim, reference = exact(module_curve(400, 45)), exact(module_curve())
    detection = IvMatch().examine(dim, [reference])
    assert not detection.findings and "cannot be told from the weather" in detection.notes[0]
    then = {"reference_irradiance": 1000, "reference_temperature": 25, "strings": 1}
    assert named(dim, reference, irradiance=400, temperature="45 degC", **then) == []
    assert named(dim, reference, irradiance="800 W/m2", temperature=45, **then) == ["F01"]
    assert named(dim, reference, irradiance=400, temperature=20, **then) == ["F05"]


def test_the_cracked_module_is_flagged_and_the_pristine_one_is_not():
    folder = shared("recordings/public/iv")
    pristine, cracked = (pv_curves.minimodule(stage, folder) for stage in (0, 2))
    assert named(cracked, pristine) != [] and named(pristine, pristine) == []
    assert read_sweep(cracked).pmax == pytest.approx(30.431, rel=0.002)


def test_outdoor_curves_of_a_healthy_module_raise_no_alarm():
    reference, *curves = pv_curves.sandia(shared("recordings/public/iv"))[1::100]
    for curve in curves:
        assert named(curve, reference) == []
        assert named(replace(curve, readings={}), reference) == []


@settings(max_examples=30, phases=["generate"])
@given(
    st.integers(20, 60) | st.integers(60, 3000),
    st.sampled_from([1, -1]),
    st.sampled_from([1, -1]),
    st.floats(1, 1.1),
    st.booleans(),
    st.floats(1e-3, 30),
)
def test_order_sign_scale_and_overshoot_do_not_matter(points, v_sign, i_sign, end, blocked, scale):
    volts = RANDOM(points).permutation(np.linspace(-0.02, end, points) * 32.9)
    amperes = i_from_v(volts, *diode(kc200gt(), 1000, 25)).clip(0 if blocked else None)
    capture = Capture.of(1.0, v_pv=v_sign * scale * volts, i_pv=i_sign * amperes / scale)
    sweep = read_sweep(capture)
    expected = 8.21 / scale, 32.9 * scale, 200.1
    assert (sweep.isc, sweep.voc, sweep.pmax) == pytest.approx(expected, rel=0.015)
    reference = module_curve(700, 40)
    assert named(capture, exact((reference[0] * scale, reference[1] / scale))) == []


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda v, i: (v[::20], i[::20]), "too short: it has 5 points"),
        (lambda v, i: (v[::33].repeat(9), i[::33].repeat(9)), "too short: only"),
        (lambda v, i: (v[:85], i[:85]), "never reaches Voc"),
        (lambda v, i: (v[:40], i[:40]), "never reaches Voc"),
        (lambda v, i: (v[60:], i[60:]), "too far from short circuit"),
        (lambda v, i: (v, 0 * i), "in the dark"),
        (lambda v, i: (v, i - i[0]), "in the dark"),
        (lambda v, i: (v, i / 500), "in the dark"),
        (lambda v, i: RANDOM(1).normal(0, 0.01, (2, 100)), "in the dark"),
        (lambda v, i: (0 * v, i), "voltage never changes"),
    ],
)
def test_an_unusable_curve_gets_a_clear_error(spoil, message):
    good = exact(module_curve())
    volts, amperes = spoil(good["v_pv"], good["i_pv"])
    with pytest.raises(CaptureError, match=message):
        named(Capture.of(1.0, v_pv=volts, i_pv=amperes), good)


def test_a_missing_or_faulty_reference_is_refused():
    good = exact(module_curve())
    with pytest.raises(CaptureError, match="needs a healthy reference"):
        named(good)
    with pytest.raises(CaptureError, match="in the healthy reference, the curve never reaches"):
        named(good, good.window(None, 60))
    with pytest.raises(CaptureError, match="not swapped"):
        named(good, exact(pv_curves.shaded_cell_curve(kc200gt(), 1000, 25, 0.6)))


@pytest.mark.parametrize("modules", [8, 14, 20])
@pytest.mark.parametrize(
    ("groups", "fault"), [(0, []), (1, ["bypass_short"]), (3, ["module_short"])]
)
def test_lost_voltage_in_a_long_string_is_a_short_and_not_heat(modules, groups, fault):
    (volts, amperes), then = module_curve(800, 45), module_curve(900, 40)
    weather = {"irradiance": 800, "temperature": 45}
    weather |= {"reference_irradiance": 900, "reference_temperature": 40}
    today = exact((volts * (modules - groups / 3), amperes))
    reference = exact((then[0] * modules, then[1]))
    assert named(today, reference, modules=modules, **weather) == fault
