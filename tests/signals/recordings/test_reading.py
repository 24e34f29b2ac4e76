"""Every sample file reads to its stated answer, and damage never ends in a traceback."""

import csv
import os
import re
from pathlib import Path

import pytest

from faultlab.signals import InputError, read_recording
from faultlab.signals.measure import rms
from faultlab.signals.recordings.recording import LARGEST_BYTES
from support import faultlab, shared

LAYOUTS = sorted(Path(__file__).with_name("layouts").glob("[!.]*"))


@pytest.mark.parametrize("path", LAYOUTS, ids=lambda path: path.name)
def test_every_layout_holds_the_same_signal(path):
    capture = read_recording(path)
    tolerance = 0.01 if "rounded" in path.name else 1e-9
    assert len(capture) == 200
    assert (capture.dt, capture.start) == pytest.approx((1e-4, -0.01), rel=tolerance)
    assert len(capture.channels) == (1 if re.search("lecroy|bit|side", path.name) else 2)
    answers = [(-156, 229.695, "V"), (-3.9, 5.742, "A")]
    for channel, (first, size, unit) in zip(capture.channels.values(), answers, strict=False):
        assert channel.values[0] == pytest.approx(first)
        assert rms(channel.values) == pytest.approx(size, abs=5e-4)
        assert channel.unit == ("" if re.search("lecroy|plain", path.name) else unit)


def stated_answers(holding):
    folder = shared("recordings/public")
    with (folder / "index.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if holding in row["expected"]]
    assert rows
    for row in rows:
        yield folder / row["file"], dict(re.findall(r"(\w+)=([^;\s]+)", row["expected"])[::-1])


def test_public_waveforms_read_to_their_stated_answers():
    for path, stated in stated_answers("dt_s="):
        flags = ["--rate", "1 GHz"] * (stated["dt_s"] == "not")
        assert not flags or "--rate" in faultlab("inspect", path).err
        found = faultlab("inspect", path, "--json", *flags).json
        assert found["samples"] == int(stated["samples"]), path
        assert len(found["channels"]) == int(stated["channels"]), path
        assert found["dt"] == pytest.approx(1e-9 if flags else float(stated["dt_s"]), rel=1e-6)
        assert found["channels"][0]["first"] == pytest.approx(float(stated["first"]), rel=1e-7)


def test_public_curves_read_to_their_stated_answers():
    for path, stated in stated_answers("Pmax="):
        found = faultlab("inspect", path, "--json").json
        assert (found["kind"], found["samples"]) == ("iv-curve", int(stated["points"].strip(";")))
        for key in ("Isc", "Voc", "Pmax"):
            assert found["curve"][key.lower()] == pytest.approx(float(stated[key]), rel=2e-4), path


def test_files_that_were_once_misread():
    folder = shared("recordings/misread")
    with (folder / "answers.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        done = faultlab("inspect", folder / row["file"], "--json")
        if row["kind"].startswith("refuse"):
            assert re.search("line 102: a gap of 3|'i_dc' starts 5 ms later", done.err), row
            continue
        found, channels = done.json, done.json["channels"]
        assert (found["kind"], found["samples"]) == (row["kind"].split()[0], int(row["samples"]))
        assert ",".join(channel["name"] for channel in channels) == row["names"]
        assert ",".join(channel["unit"] for channel in channels).strip(",") == row["units"]
        stated = [float(row[key]) for key in ("dt", "first", "rms")]
        ours = [found["dt"], channels[0]["first"], channels[0]["rms"]]
        # This answer counts each row once, though the rate changes. Ours is weighted by time.
        assert ours == pytest.approx(stated, rel=3e-3 if "keithley" in row["file"] else 1e-5), row[
            "file"
        ]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "empty"),
        ("a.xyz", bytes(range(256)), "neither text nor.*export it as CSV"),
        ("a.wfm", bytes(range(256)), "not from Tektronix"),
        ("a.dxd", bytes(range(256)), "Dewesoft.*export it as MATLAB"),
        ("a.csv.gz", b"\x1f\x8b\x08\0", "compressed.*unpack it"),
        ("a.xls", b"\xd0\xcf\x11\xe0 old", "cannot be read as an Excel"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "cannot be read as HDF5"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "cannot be read as a MATLAB"),
        ("a.xlsx", b"PK\x03\x04 nothing", "cannot be read"),
        ("a.isf", LAYOUTS[6].read_bytes()[:-9], "cut short"),
    ],
)
def test_other_files_are_refused_by_name(name, content, cause):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=f"^{name}: .*{cause}"):
        read_recording(name)


def test_absent_files_folders_and_huge_files_are_refused():
    Path("huge.csv").touch()
    os.truncate("huge.csv", LARGEST_BYTES + 1)
    for name, cause in {"no.csv": "No such file", ".": "not a file", "huge.csv": "4 GiB"}.items():
        with pytest.raises(InputError, match=cause):
            read_recording(name)
    Path("huge.csv").unlink()
