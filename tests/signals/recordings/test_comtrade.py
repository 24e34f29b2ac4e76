import struct
from pathlib import Path

import comtrade
import numpy as np
import pytest

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options

CODES = np.round(9000 * np.sin(0.2 * np.arange(50))).astype(int).tolist()
PACKING = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def parts(kind="ASCII", year="1999", rates="1\n1000,50", codes=CODES, numbers=range(1, 51)):
    old = year == "1991"
    config = [
        "Station,Relay" + f",{year}" * (not old),
        "2,1A,1D",
        "1,VA,A,,kV,0.001,0.5,0,-32767,32767" + ",100,1,P" * (not old),
        "1,Trip,0" if old else "1,Trip,,,0",
        "50",
        rates,
        *["01/02/2026,10:00:00.000000"] * 2,
        kind,
        *["2"] * (not old),
        *["0,0", "0,0"] * (year == "2013"),
    ]
    samples = [(n, 500 * (n - 1), code, 0) for n, code in zip(numbers, codes, strict=False)]
    data = b"".join(
        struct.pack(f"<II{PACKING[kind]}H", *sample)
        if kind in PACKING
        else ",".join(map(str, sample)).encode() + b"\r\n"
        for sample in samples
    )
    return "\n".join(config).encode() + b"\n", data


def saved(*arguments, **changes):
    for name, content in zip(("a.cfg", "a.dat"), parts(*arguments, **changes), strict=True):
        Path(name).write_bytes(content)
    return "a.cfg"


@pytest.mark.parametrize(
    ("kind", "year"),
    [
        ("ASCII", "1991"),
        ("ASCII", "1999"),
        ("BINARY", "1999"),
        ("BINARY32", "2013"),
        ("FLOAT32", "2013"),
    ],
)
def test_each_revision_reads_as_the_comtrade_package_reads_it(kind, year):
    ours, theirs = read_recording(saved(kind, year)), comtrade.load("a.cfg")
    np.testing.assert_allclose(ours["VA"], 1000 * np.array(theirs.analog[0]), rtol=1e-6)
    np.testing.assert_allclose(ours.time, theirs.time, atol=1e-8)
    assert ours.channels["VA"].unit == "V"
    config, data = parts(kind, year)
    marks = (
        b"--- file type: CFG ---\r\n",
        f"--- file type: DAT {kind}: {len(data)} ---\r\n".encode(),
    )
    Path("b.cff").write_bytes(marks[0] + config + marks[1] + data)
    assert (read_recording("b.cff")["VA"] == ours["VA"]).all()


def test_either_file_of_the_pair_may_be_named_in_any_letter_case():
    Path(saved()).rename("A.CFG")
    assert len(read_recording("A.CFG")) == len(read_recording("a.dat")) == 50


@pytest.mark.parametrize("rates", ["0\n0,50", "0", ""])
def test_without_a_rate_the_time_stamps_count(rates):
    assert read_recording(saved("BINARY", rates=rates)).dt == pytest.approx(1e-3)


def test_several_rates_are_resampled_at_the_finest():
    recording = load(saved(rates="2\n1000,30\n250,50"), Options())
    capture = recording.capture()
    assert (len(recording), recording.first_interval) == (50, 1e-3)
    assert (len(capture), capture.dt) == (29 + 20 * 4 + 1, 1e-3)
    np.testing.assert_allclose(capture["VA"][29::4], np.array(CODES[29:]) + 500)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"codes": CODES[:40]}, "40 samples where the configuration states 50"),
        ({"codes": [*CODES[:9], 99999, *CODES[10:]]}, "sample 10: .* missing"),
        ({"kind": "BINARY", "codes": [*CODES[:9], -32768, *CODES[10:]]}, "sample 10: .* missing"),
        ({"numbers": [*range(1, 9), *range(11, 51)]}, "number 11 follows 8.*--resample"),
        ({"kind": "HEX"}, "line 10 of the configuration"),
        ({"rates": "1\nfast,50"}, "line 7 of the configuration"),
    ],
)
def test_damage_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(saved(**changes))


@pytest.mark.parametrize(("kind", "mark"), [("ASCII", 99999), ("BINARY", -32768)])
def test_a_gap_marker_is_a_gap_even_where_the_stated_range_ends_on_it(kind, mark):
    path = Path(saved(kind, codes=[*CODES[:9], mark, *CODES[10:]]))
    path.write_bytes(path.read_bytes().replace(b"-32767,32767", b"-32768,99999"))
    with pytest.raises(InputError, match="sample 10: .* missing"):
        read_recording(path)


def test_a_gap_is_bridged_on_request():
    capture = read_recording(saved(numbers=[*range(1, 9), *range(11, 51)]), resample=True)
    assert (len(capture), capture.dt) == (50, 1e-3)


def test_the_data_file_must_be_there():
    saved()
    Path("a.dat").unlink()
    with pytest.raises(InputError, match="a.dat must lie beside it"):
        read_recording("a.cfg")
