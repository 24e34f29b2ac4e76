import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib.singlediode import bishop88
from pydantic import ValidationError

import pv_curves
from faultlab.plants.pv_array.array import Field
from faultlab.plants.pv_array.buck import Buck, Faults, Tracker
from faultlab.plants.pv_array.cell import Cell
from faultlab.plants.pv_array.module import PRESETS, Datasheet, Module
from support import shared

PANEL = Field.uniform(PRESETS["telidjane"])
ARRAY = Field.uniform(PRESETS["lahiouel"], 4, 2)


@given(
    st.builds(
        Cell,
        st.floats(0, 15),
        st.floats(1e-12, 1e-6),
        st.floats(0.025, 0.05),
        st.floats(1e-3, 0.05),
        st.floats(0.1, 1e3),
        st.floats(1e-4, 0.1),
        st.floats(-30, -5),
        st.floats(3, 4),
    ),
    st.randoms(use_true_random=True),
)
def test_a_cell_agrees_with_pvlib_from_breakdown_to_past_open_circuit(cell, random):
    junction = np.r_[np.linspace(0.97 * cell.breakdown_voltage, -0.01, 40), np.linspace(0, 0.8, 60)]
    junction = junction[random.sample(range(100), 100)]
    amperes, volts, _ = bishop88(
        junction,
        *(cell[k] for k in (0, 1, 3, 4, 2)),
        breakdown_factor=cell.avalanche_fraction,
        breakdown_voltage=cell.breakdown_voltage,
        breakdown_exp=cell.avalanche_exponent,
    )
    real = np.abs(amperes) < 100
    assert np.abs(cell.current(volts[real]) - amperes[real]).max() < 1e-8
    assert np.abs(cell.voltage(amperes[real]) - volts[real]).max() < 1e-8


def test_the_precise_curves_are_met():

    assert pv_curves.precise_error(shared("recordings/public/iv")) < 1e-8


def test_the_72_cell_panel_has_its_published_voc():
    assert PANEL.curve().voc == pytest.approx(43.2, rel=0.005)


@pytest.mark.parametrize(("shade", "modules"), [(0.3, 1), (0.8, 1), (1.0, 3)])
def test_a_shaded_cell_gives_the_curve_that_pvlib_does(shade, modules):
    rated = pv_curves.kc200gt()
    light, dark, series, shunt, diode = pv_curves.diode(rated, 1000, 25)
    module = Module(Cell(light, dark, diode / 54, series / 54, shunt / 54), 54, 3)
    ours = Field.uniform(module, modules).shaded(shade, modules=1, cells=1).curve()
    volts, amperes = pv_curves.shaded_cell_curve(rated, 1000, 25, shade, modules)
    assert np.abs(np.interp(volts, *ours) - amperes).max() < 0.005 * light


def test_one_hot_cell_lowers_voc_by_its_own_share():
    temperature = PANEL.temperature.copy()
    temperature[0, 0, 40] += 50
    fall = PANEL.curve().voc - Field(PANEL.module, PANEL.irradiance, temperature).curve().voc
    assert fall == pytest.approx((PANEL.curve().voc - PANEL.heated(50).curve().voc) / 72)


def test_a_dark_string_draws_nothing_through_its_blocking_diode():
    dark, alone = ARRAY.shaded(1.0, strings=1).curve(), ARRAY.without_strings(1).curve()
    assert (dark.pmax, dark.voc) == pytest.approx((alone.pmax, alone.voc))


def test_datasheets_are_reproduced_with_their_temperature_coefficients():
    for _, rated in pv_curves.catalogue().iloc[::400].iterrows():
        sheet = Datasheet(**pv_curves.datasheet(rated))
        field = Field.uniform(sheet.module())
        curve, warm = field.curve(), field.heated(1).curve()
        expected = sheet.isc, sheet.voc, sheet.imp * sheet.vmp
        assert (curve.isc, curve.voc, curve.pmax) == pytest.approx(expected, rel=3e-4)
        assert warm.voc / curve.voc - 1 == pytest.approx(sheet.voc_per_kelvin, rel=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"imp": 9}, "between half"), ({"cells": 108}, "in series"), ({"vmp": 32.8}, "no one-diode")],
)
def test_an_impossible_datasheet_is_refused(change, message):
    with pytest.raises(ValidationError, match=message):
        Datasheet(**{"isc": 8.21, "voc": 32.9, "imp": 7.61, "vmp": 26.3, "cells": 54} | change)


@pytest.mark.parametrize("duty", [0.05, 0.15, 1.0])
def test_the_tracker_finds_the_maximum_from_either_side(duty):
    curve, tracker = ARRAY.curve(), Tracker(duty, 0.002)
    for _ in range(450):
        tracker.observe(point := Buck().operate(curve, tracker.duty))
    assert point.v_pv * point.i_pv == pytest.approx(curve.pmax, rel=0.003)
    assert point.v_conv == pytest.approx(21.65, rel=0.003)


@pytest.mark.parametrize(
    ("faults", "v_conv", "v_bat"),
    [
        (Faults(switch_open=True), 12.8, 12.8),
        (Faults(tracker_hold=0.964), 17.2, 12.8),
        (Faults(battery_drop=0.242), 12.8, 9.7),
    ],
)
def test_converter_faults_give_the_published_voltages_and_lose_no_power(faults, v_conv, v_bat):
    point = Buck().with_faults(ARRAY.curve(), 0.206, faults)
    assert (point.v_conv, point.v_bat) == pytest.approx((v_conv, v_bat), rel=0.01)
    assert point.v_pv * point.i_pv == pytest.approx(
        point.v_conv * (point.v_conv - point.v_bat) / 0.12
    )


def test_ratings_that_no_diode_peaks_at_still_give_a_curve_through_them():
    sheet = Datasheet(isc=9.02, voc=45.55, imp=8.8, vmp=35.83, cells=72)
    curve = Field.uniform(sheet.module()).curve()
    assert (curve.isc, curve.voc) == pytest.approx((9.02, 45.55), rel=1e-3)
    assert np.interp(35.83, *curve) == pytest.approx(8.8, rel=2e-3)


def test_a_short_takes_its_share_of_one_strings_voltage_and_no_current():
    string = Field.uniform(PRESETS["telidjane"], 5, 1)
    sound = string.curve()
    for lost, left in (({"modules": 1}, 0.8), ({"diodes": 1}, 0.95)):
        curve = string.shorted(**lost).curve()
        assert (curve.isc, curve.voc) == pytest.approx((sound.isc, left * sound.voc), rel=1e-3)
