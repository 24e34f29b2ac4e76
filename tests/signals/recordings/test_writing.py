import csv
from datetime import datetime
from pathlib import Path

import comtrade
import numpy as np
import pandas
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat

from faultlab.signals import Capture, Channel, Injection, read_recording
from faultlab.signals.recordings import writing
from faultlab.signals.recordings.comtrade_writing import write_comtrade
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from faultlab.signals.recordings.writing import Origin

WRITERS = {
    "a.csv": writing.write_csv,
    "a.mat": writing.write_mat,
    "a.npz": writing.write_npz,
    "a.parquet": writing.write_parquet,
    "a.cfg": lambda *given: write_comtrade(*given, datetime(2026, 1, 2)),
}
FAULTS = [Injection("s2_open", 0.07), Injection("s1_open", 0.04, 1e-5, size=2.5)]
ORIGIN = Origin("plan", 'a[dt=5 s,rate=1 kHz,=1+1,"]', FAULTS)
NAMES = ["v_out", "=1+1", "true_pitch", "température", "file", "dt", "case", "fault_1"]


@st.composite
def captures(draw):
    noise = np.random.default_rng(draw(st.integers(0, 99)))
    count, kind = draw(st.integers(3, 80)), draw(st.sampled_from(["i2", "u2", "u1", "f8"]))
    channels = {
        name: Channel(
            (noise.normal(size=count) if kind == "f8" else noise.integers(0, 2**16, count)).astype(
                kind
            ),
            draw(st.sampled_from(["V", "A", "", "rad/s", "Nm", "deg", "rad", "pu"])),
            draw(st.floats(1e-6, 1e3)),
            draw(st.floats(-10, 10)),
        )
        for name in draw(st.lists(st.sampled_from(NAMES), min_size=1, unique=True))
    }
    readings = draw(st.sampled_from([{}, {"irradiance": 812.5, "cell_temperature": -3.0}]))
    dt = draw(st.sampled_from([5e-6, 1 / 3e5, 0.01]))
    return Capture(channels, dt, dt * draw(st.integers(-50, 50)), readings)


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=30)
@given(capture=captures())
def test_exports_round_trip(name, capture):
    WRITERS[name](capture, Path(name), ORIGIN)
    back = read_recording(name)
    assert (back.dt, back.start) == pytest.approx((capture.dt, capture.start), rel=1e-11, abs=1e-15)
    assert back.readings == capture.readings
    assert [(n, c.unit) for n, c in back.channels.items()] == [
        (n, c.unit) for n, c in capture.channels.items()
    ]
    for channel in capture.channels:
        slack = {"a.cfg": 1e-9, "a.csv": 1e-11}.get(name, 0) * np.abs(capture[channel]).max()
        if name == "a.csv" and capture.channels[channel].codes.dtype.kind != "f":
            slack = max(slack, 1e-3 * capture.channels[channel].gain)
        np.testing.assert_allclose(back[channel], capture[channel], rtol=0, atol=slack)


@settings(max_examples=30)
@given(captures())
def test_the_comtrade_package_reads_ours(capture):
    WRITERS["a.cfg"](capture, Path("a.cfg"), ORIGIN)
    theirs = comtrade.load("a.cfg", use_double_precision=True)
    assert theirs.trigger_time == pytest.approx(0.04 - capture.start, abs=2e-6)
    assert theirs.analog_channel_ids == list(capture.channels)
    np.testing.assert_allclose(theirs.time, capture.time - capture.start, atol=1e-12)
    for values, name in zip(theirs.analog, capture.channels, strict=True):
        np.testing.assert_allclose(values, capture[name], atol=1e-9 * np.abs(capture[name]).max())


def test_a_name_like_a_formula_stays_text():
    writing.write_csv(
        Capture.of(1.0, **dict.fromkeys(["=1+1", "@a", "+b", "c,d"], [1, 2])), Path("a"), Origin()
    )
    headings = next(csv.reader(Path("a").read_text().splitlines()))
    assert headings == ["time (s)", "'=1+1", "'@a", "'+b", "c,d"]


def test_every_export_names_its_case_faults_and_units():
    capture = Capture({"v": Channel(np.arange(5), "V")}, 0.02)
    for name, write in WRITERS.items():
        write(capture, Path(name), ORIGIN)
    for name in ("a.csv", "a.hdr"):
        text = Path(name).read_text()
        assert "case: a[dt=5 s,rate=1 kHz," in text
        assert "fault 2: s1_open of size 2.5 at 0.04 s +/- 1e-05 s" in text
    assert ",=" not in Path("a.csv").read_text()
    assert pandas.read_csv("a.csv")["v (V)"].tolist() == [0, 1, 2, 3, 4]
    assert np.loadtxt("a.csv", skiprows=1, delimiter=",").shape == (5, 2)
    assert [load(name, Options()).notes for name in WRITERS] == [[]] * len(WRITERS)
    for found in (loadmat("a.mat", squeeze_me=True), np.load("a.npz")):
        keys = "case_name", "fault_2", "fault_2_time", "v_unit"
        assert [found[key] for key in keys] == [ORIGIN.case, "s1_open", 0.04, "V"]
    schema = pyarrow.parquet.read_schema("a.parquet")
    assert (schema.metadata[b"fault_2"], schema.metadata[b"fault_2_time"]) == (b"s1_open", b"0.04")
    assert schema.field("v").metadata == {b"unit": b"V"}
    assert pandas.read_parquet("a.parquet")["v"].tolist() == [0, 1, 2, 3, 4]


def test_csv_has_no_noise_digits():
    capture = Capture(
        {"v": Channel(np.arange(-300, 300), "V", 0.04000000001, 1.199999997)}, 1e-4, -0.0123
    )
    writing.write_csv(capture, Path("a.csv"), Origin())
    assert max(map(len, Path("a.csv").read_text().replace(",", "\n").split("\n")[2:])) == 7
