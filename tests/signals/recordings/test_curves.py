"""`inspect` knows an I-V curve whatever its columns are called, and takes no waveform for one."""

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v, singlediode

from support import faultlab, write

MODULE = 9.0, 2e-10, 0.35, 400.0, 1.85
EXACT = singlediode(*MODULE)
TIME = np.linspace(0, 1, 200)


def inspected(heading, *columns, flags=("--json",)):
    rows = (",".join(f"{value:.6g}" for value in row) for row in zip(*columns, strict=True))
    return faultlab("inspect", write("a.csv", "\n".join([heading, *rows])), *flags)


@pytest.mark.parametrize(
    "heading", ["", "Vraw,Iraw", "Bias,Response", "U [V],J (mA/cm2)", "Module,A1\n\nIV\nVOLTS,AMPS"]
)
@pytest.mark.parametrize(("first", "last"), [(0, 45.3), (-30, 47), (46, -1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_key_figures_match_the_single_diode_model(heading, first, last, sign):
    volts = np.linspace(first, last, 300)
    noise = np.random.default_rng(0).normal(0, 0.003, 300)
    found = inspected(heading, volts, sign * i_from_v(volts, *MODULE) + noise).json
    assert (found["kind"], found["samples"]) == ("iv-curve", 300)
    fill = EXACT["p_mp"] / EXACT["i_sc"] / EXACT["v_oc"]
    assert [found["curve"][key] for key in ("isc", "voc", "pmax", "fill_factor")] == pytest.approx(
        [EXACT["i_sc"], EXACT["v_oc"], EXACT["p_mp"], fill], rel=2e-3
    )


def test_unnamed_columns_in_either_order_with_steps_or_power():
    volts = np.linspace(0, 45.3, 100)
    amperes = i_from_v(volts, *MODULE)
    shaded = np.minimum(amperes, np.where(volts > 15, 4, 9))
    for columns in ((amperes, volts), (volts, shaded), (volts, amperes, volts * amperes)):
        assert inspected("", *columns).json["curve"]["isc"] == pytest.approx(8.992, abs=1e-3)


def test_the_figures_are_printed_and_one_out_of_reach_is_not_made_up():
    volts = np.linspace(0, 41, 100)
    shown = inspected("V (V),I (A)", volts, i_from_v(volts, *MODULE), flags=()).out
    assert "Isc 8.9921 A, Voc not reached, Pmax 311." in shown


@pytest.mark.parametrize(
    "values",
    [
        np.cos(2 * np.pi * 3 * TIME),
        np.cos(2 * np.pi * TIME),
        np.exp(-5 * TIME),
        1 - TIME,
        12.0 * (TIME < 0.6),
        np.clip(30 * (0.7 - TIME), 0, 5),
        np.random.default_rng(0).normal(size=200),
        5 + 0 * TIME,
    ],
)
def test_a_waveform_with_no_names_stays_a_waveform(values):
    assert inspected("", TIME, values).json["kind"] == "waveform"
