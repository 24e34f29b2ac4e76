"""`inspect` and `analyze`, as a user runs them."""

from pathlib import Path

import numpy as np
import pytest

from faultlab.detectors import Inputs
from faultlab.harness.analysis.channels import assign, scaled
from faultlab.signals import Capture, Channel, InputError
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from support import faultlab, write

TIME = np.arange(2000) / 10_000
HEALTHY = 300 * np.sin(2 * np.pi * 50 * TIME)
HALVED = np.where(TIME > 0.1, HEALTHY.clip(max=0), HEALTHY)


def scope(name, headings, *columns):
    np.savetxt(
        name,
        np.column_stack([TIME, *columns]),
        "%.6g",
        ",",
        header=f"t (s),{headings}",
        comments="",
    )
    return name


def test_inspect_gives_statistics_in_base_units():
    path = scope("a.csv", "CH1 (mV)", 1000 * HEALTHY)
    found = faultlab("inspect", path, "--json", "--plot", "a.png").json
    assert (found["samples"], found["dt"]) == (2000, pytest.approx(1e-4))
    figures = {"first": 0, "min": -300, "max": 300, "mean": 0, "rms": 300 / 2**0.5}
    assert found["channels"] == [pytest.approx({"name": "CH1", "unit": "V", **figures}, abs=1e-3)]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "2000 samples, 100 us apart (10 kHz), for 200 ms" in faultlab("inspect", path).out


def test_a_lone_voltage_needs_no_mapping_and_is_named():
    done = faultlab("analyze", "switch-locator", scope("a.csv", "CH1 (V),CH2 (A)", HALVED, TIME**2))
    assert done.status == 1
    assert "channel 'CH1' is taken as v_out" in done.err
    done = faultlab("analyze", "switch-locator", scope("b.csv", "CH1", HEALTHY), "--json")
    assert (done.status, done.json["findings"]) == (0, [])


@pytest.mark.parametrize("name", ["v_out", "V_OUT (V)", "Vout", "v(out)", "v_out_V", "V out [mV]"])
def test_a_channel_named_for_its_role_is_used(name):
    path = scope("a.csv", f"other,{name}", HEALTHY, HALVED)
    done = faultlab("analyze", "switch-locator", path, "--json")
    [finding] = done.json["findings"]
    assert (finding["time"], done.err) == (pytest.approx(0.1, abs=0.005), "")


def test_two_candidates_must_be_mapped():
    path = scope("a.csv", "CH1,CH2", HEALTHY, HALVED)
    done = faultlab("analyze", "switch-locator", path)
    assert (done.status, "--channel v_out=NAME" in done.err) == (2, True)
    for name, status in {"ch1": 0, "CH2": 1, "2": 1, "CH3": 2}.items():
        done = faultlab("analyze", "switch-locator", path, "--channel", f"V_OUT={name}")
        assert done.status == status


def test_reference_scale_settings_and_evidence():
    files = scope("a.csv", "CH1", 0.95 * HEALTHY), "--reference", scope("b.csv", "CH1", HEALTHY)
    done = faultlab("analyze", "rms", *files, "--scale", "v_out=10x", "--json", "--plot", "a.svg")
    assert done.status == 1
    assert done.json["metrics"] == pytest.approx({"rms": 2850 / 2**0.5, "d_rms": -0.05}, rel=1e-3)
    assert "Change of RMS" in Path("a.svg").read_text(encoding="utf-8")
    assert faultlab("analyze", "rms", *files, "--set", "threshold=6 %").status == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["rms"], "--reference"),
        (["swich-locator"], "did you mean 'switch-locator'"),
        (["switch-locator", "--set", "treshold=1"], "did you mean 'threshold'"),
        (["switch-locator", "--channel", "vin=CH1"], "unknown role"),
        (["switch-locator", "--channel", "v_out=CH1", "--channel", "i_dc=1"], "two roles"),
        (["switch-locator", "--scale", "v_out=0"], "factor of 0"),
        (["switch-locator", "--scale", "i_dc=2"], "unknown role"),
        (["switch-locator", "--rate", "-5"], "above zero"),
        (["switch-locator", "--rate", "5 V"], "in Hz"),
    ],
)
def test_mistakes_are_bad_input(arguments, cause):
    done = faultlab("analyze", arguments[0], scope("a.csv", "CH1", HEALTHY), *arguments[1:])
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def curve(name, heading, form, series_ohms=0.3):
    diode = np.linspace(0, 38, 200)
    amperes = 8 - 8 * np.expm1(diode / 1.8) / np.expm1(38 / 1.8) - (diode / 400) * (1 - diode / 38)
    points = zip(diode - series_ohms * amperes, amperes, strict=True)
    lines = (form.format(v=v, i=i, n=n, t=n**1.5) for n, (v, i) in enumerate(points) if v >= 0)
    return write(name, "\n".join([heading, *lines]))


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Voltage (V),Current (A)", "{v},{i}"),
        ("No,I,U,P", "{n},{i},{v},1"),
        ("time,Voltage,Current", "{t},{v},{i}"),
        ("time,Voltage,Current", "{n},{v},{i}"),
        ("", "{v},{i}"),
    ],
)
def test_iv_curves_need_no_flag(heading, form):
    healthy, worn = curve("healthy.csv", heading, form), curve("today.csv", heading, form, 1.2)
    assert faultlab("analyze", "iv-match", healthy, "--reference", healthy).status == 0
    assert faultlab("analyze", "iv-match", worn, "--reference", healthy).status == 1


def test_a_curve_is_no_waveform():
    path = curve("a.csv", "V,I", "{v},{i}")
    assert faultlab("inspect", path, "--json", "--plot", "a.png").json["kind"] == "iv-curve"
    assert "--rate" in faultlab("analyze", "switch-locator", path).err


@pytest.mark.parametrize(
    ("heading", "unit", "expected"),
    [
        ("rad", "deg", 180 / np.pi),
        ("kN-m", "Nm", 1000),
        ("rpm", "rad/s", np.pi / 30),
        ("deg/s", "rpm", 1 / 6),
        ("L1-N", "V", 1),
        ("V", "deg", None),
        ("V", "", None),
        ("N", "Nm", None),
        ("ft-lb", "Nm", None),
    ],
)
def test_a_channel_is_converted_to_the_unit_of_its_role_or_refused(heading, unit, expected):
    recording = load(scope("a.csv", f"role ({heading})", 2 + TIME), Options())
    inputs, notes = Inputs(("role",), units={"role": unit}), []
    names = assign(recording, inputs, {}, notes.append)
    if expected is None:
        with pytest.raises(InputError, match="but role must be.*--scale role=FACTOR"):
            scaled(recording.capture(names), inputs, names, {}, notes.append)
        expected = 3
    factors = {"role": 3} if expected == 3 else {}
    capture = scaled(recording.capture(names), inputs, names, factors, notes.append)
    assert (capture["role"][0] / 2, capture.channels["role"].unit) == (
        pytest.approx(expected),
        unit,
    )


@pytest.mark.parametrize(("factor", "degrees"), [(-1, -57.296), (57.3, 57.3)])
def test_a_factor_comes_on_top_of_the_conversion_unless_it_is_that(factor, degrees):
    capture, inputs = (
        Capture({"a": Channel(np.ones(2), "rad")}, 1),
        Inputs(("a",), units={"a": "deg"}),
    )
    assert scaled(capture, inputs, {"a": "a"}, {"a": factor}, print)["a"][0] == pytest.approx(
        degrees, 1e-4
    )


def test_a_current_density_is_said_to_be_one():
    path = curve("a.csv", "V (V),J (mA/cm\u00b2)", "{v},{i}")
    flags = "--reference", path, "--channel", "v_pv=1", "--channel", "i_pv=2", "--json"
    done = faultlab("analyze", "iv-match", path, *flags)
    assert "for 1 cm2" in done.err and done.json["metrics"]["isc"] == pytest.approx(0.008, rel=0.02)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        (0 * TIME + 2, "is 2 throughout"),
        (HEALTHY / 3000, "is only 0.071 V RMS"),
        (np.random.default_rng(0).standard_normal(len(TIME)), "is only noise"),
        (np.sin(2 * np.pi * 2500 * TIME + 1), None),
    ],
)
def test_a_dead_channel_is_never_healthy(values, complaint):
    write("mine.py", "def find(capture): return []")
    done = faultlab("analyze", "mine.py:find", scope("a.csv", "v_out", values))
    assert f"channel 'v_out' {complaint}" in done.err if complaint else done.status == 0
