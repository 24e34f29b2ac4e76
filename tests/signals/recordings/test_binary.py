"""Scopes' and simulators' own files."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from recording_files import AMPS, VOLTS, held, keysight, ltspice, outb, trc, wfm
from support import faultlab, peer, write


def saved(content, name="a"):
    Path(name).write_bytes(content)
    return name


SCOPES = {
    **{f"wfm{v}{o}": (wfm([VOLTS], v, o), "ch1") for v in (1, 2, 3) for o in "<>"},
    **{f"trc{order}": (trc([VOLTS], order), "C1") for order in "<>"},
    **{m: (keysight([(b"1", 1, 0, VOLTS)], m.encode()), "1") for m in ("AG10", "AG03", "RG03")},
}


@pytest.mark.parametrize("kind", SCOPES)
def test_a_scopes_file_is_known_by_its_content(kind):
    content, name = SCOPES[kind]
    held(capture := read_recording(saved(content)), {name: ("V", VOLTS)}, tolerance=2e-5)
    assert capture.start == -0.02
    with pytest.raises(InputError, match="cut short"):
        read_recording(saved(content[:-50]))


@pytest.mark.parametrize(
    "content",
    [wfm([AMPS, VOLTS]), trc([AMPS, VOLTS]), keysight([(b"1", 1, 1, AMPS), (b"1", 1, 2, VOLTS)])],
    ids=["wfm", "trc", "bin"],
)
def test_segments_are_never_run_together(content):
    with pytest.raises(InputError, match="holds 2 .*--sheet"):
        read_recording(saved(content))
    [channel] = read_recording("a", sheet="2").channels.values()
    np.testing.assert_allclose(channel.values, VOLTS, atol=0.006)


def test_each_keysight_channel_keeps_its_unit():
    content = keysight([(b"1", 1, 0, VOLTS), (b"2", 4, 0, AMPS)])
    held(read_recording(saved(content)), {"1": ("V", VOLTS), "2": ("A", AMPS)}, tolerance=1e-7)


@pytest.mark.parametrize("layout", [1, 2, 3, 4])
def test_openfast(layout):
    held(read_recording(saved(outb(layout), "a.outb")), {"GenTq": ("Nm", 1e3 * VOLTS)}, 1e-3, 2e-5)


@pytest.mark.parametrize("flag", ["", "double", "fastaccess", "stepped"])
def test_ltspice(flag):
    steps = 3 if flag == "stepped" else 1
    capture = read_recording(saved(ltspice(f"real forward {flag}", steps)), sheet=str(steps))
    held(capture, {"V(out)": ("V", VOLTS), "I(R1)": ("A", VOLTS / 10)}, tolerance=1e-7)


def ngspice(circuit, kind):
    write("a.cir", f"a title\n{circuit}\n.options filetype={kind}\n.end\n")
    subprocess.run([peer("ngspice"), "-b", "-r", "a.raw", "a.cir"], check=True, capture_output=True)
    return "a.raw"


@pytest.mark.parametrize("kind", ["ascii", "binary"])
def test_what_ngspice_writes(kind):
    analyses = ".op\n.ac dec 3 1 1k\n.tran 50u 40m"
    path = ngspice(f"V1 out 0 SIN(0 10 50) AC 1\nR1 out 0 5\n{analyses}", kind)
    capture = read_recording(path)
    assert {n: c.unit for n, c in capture.channels.items()} == {"v(out)": "V", "i(v1)": "A"}
    np.testing.assert_allclose(
        capture["v(out)"], 10 * np.sin(100 * np.pi * capture.time), atol=0.01
    )
    rms = faultlab("inspect", path, "--json").json["channels"][0]["rms"]
    assert rms == pytest.approx(10 / 2**0.5, rel=1e-4)

    cell = "I1 0 a 3\nD1 a 0 cell\n.model cell D(is=1n)\nV1 a 0 0\n.dc V1 0 0.6 0.01"
    assert load(ngspice(cell, kind), Options()).roles["i_pv"] == "i(v1)"
    with pytest.raises(InputError, match="no transient"):
        read_recording(ngspice("V1 a 0 AC 1\nR1 a 0 5\n.ac dec 3 1 1k", kind))
