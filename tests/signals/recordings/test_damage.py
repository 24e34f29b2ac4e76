"""Damaged and cut copies of each kind of file give a result or a clear error, and nothing else."""

import json
import random
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from faultlab.harness.analysis.inspection import curve_lines, facts, headline
from faultlab.signals import Capture, InputError
from faultlab.signals.recordings.comtrade_writing import write_comtrade
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from faultlab.signals.recordings.writing import Origin
from recording_files import TIME, VOLTS, keysight, ltspice, outb, structures, trc, wfm

LAYOUTS = sorted(Path(__file__).with_name("layouts").glob("[!.]*"))
SHORT = VOLTS[:20]
TEXTS = {
    "dated.csv": ("Date,Time,ms,v,Unit", "3/{day}/2024,{n}:00,0,{v},mV"),
    "toa5.dat": (
        '"TIMESTAMP","RECORD","v"\n"TS","RN","V"\n"","","Avg"',
        '"2024-03-{day} {n}:00",{n},{v}',
    ),
    "calendar.csv": ("Year,Month,Day,Hour,v", "2024,3,{day},{n},{v}"),
    "clock.csv": ("Ch.,CH1,\nUnit,V,\nTime,Min,Max", "{n}:30,{v},{v}"),
    "times.csv": ("Time,v,Time,i", "17096688{n:02}000,{v},17096688{n:02}500,{v}"),
    "serial.csv": ("Date,v", "453{n:02}.5,{v}"),
    "curve.csv": ("", "{n}.5,{i}"),
    "text.raw": (
        "Title: a\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 2\nNo. Points: 20\n"
        "Variables:\n\t0\ttime\ttime\n\t1\tv(a)\tvoltage\nValues:",
        "{n}\t{n}e-3\n\t{v}",
    ),
}


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(min(len(data), chance.choice([60, 600, len(data)])) or 1)
        length = chance.choice([1, 1, 3, 40])
        tokens = [
            b"",
            b",",
            b"\n",
            b'"',
            b";",
            b"\t",
            b" ",
            b"-",
            b"0",
            b"1e999",
            b"nan",
            b"9" * 30,
        ]
        match chance.randrange(5):
            case 0:
                del data[at:]
            case 1:
                data[at : at + length] = chance.randbytes(length)
            case 2:
                data[at:at] = data[at : at + length]
            case _:
                data[at : at + chance.choice([0, length])] = chance.choice(tokens)
    return bytes(data)


def samples():
    files = {p.name: p.read_bytes()[:1500].rpartition(b"\n")[0] for p in LAYOUTS}
    files |= {p.name: p.read_bytes() for p in LAYOUTS if p.suffix == ".isf"}
    for name, (head, form) in TEXTS.items():
        rows = (form.format(n=n, v=v, day=5, i=9 - 1.5 ** (n - 13.5)) for n, v in enumerate(SHORT))
        files[name] = "\n".join([head, *rows]).encode()
    write_comtrade(Capture.of(1e-3, v=SHORT), Path("x.cfg"), Origin(), datetime(2026, 1, 1))
    signals = structures(*({"Name": n, "Data": SHORT, "Unit": "V", "YInc": 2} for n in "ab"))
    savemat("x.mat", {"rec": {"X": {"Data": TIME[:20]}, "Y": signals}})
    np.save("x.npy", np.c_[TIME[:20], SHORT])
    files |= {name: Path(name).read_bytes() for name in ("x.cfg", "x.dat", "x.mat", "x.npy")}
    config = files["x.cfg"].replace(b"BINARY32", b"ASCII").replace(b"1000,20", b"0,40")
    data = b"".join(b"%d,%d,%d\n" % (n + 1, n, n * n) for n in range(40))
    return files | {
        "x.cff": b"--- file type: CFG ---\n%b--- file type: DAT ASCII ---\n%b" % (config, data),
        "x.json": json.dumps({"dt": 1, "s": [{"name": "a", "values": SHORT.tolist()}]}).encode(),
        "x.wfm": wfm([SHORT]),
        "x.trc": trc([SHORT]),
        "x.bin": keysight([(b"1", 1, 0, SHORT), (b"2", 4, 0, SHORT)]),
        "x.raw": ltspice("real forward stepped", 2, SHORT),
        **{f"x{layout}.outb": outb(layout, SHORT) for layout in (1, 3, 4)},
    }


def read(name, **options):
    recording = load(name, Options(preview=True, **options))
    assert json.dumps(facts(recording), allow_nan=False)
    assert [headline(recording), *curve_lines(recording)]
    if not recording.clock or recording.clock.times is None or not options.get("rate"):
        capture = recording.capture()
        assert all(np.isfinite(capture[name]).all() for name in capture.channels)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [600, pytest.param(20_000, marks=pytest.mark.slow)])
@pytest.mark.timeout(3600)
def test_damaged_files_are_read_or_refused_but_never_crash(rounds):
    files = samples()
    for name, content in files.items():
        Path(name).write_bytes(content)
    for name in files:
        read(name)
    chance, refused = random.Random(rounds), 0
    for _ in range(rounds):
        name = chance.choice(list(files))
        Path(name).write_bytes(damaged(files[name], chance))
        try:
            read(name, **chance.choice([{}, {}, {"resample": True}, {"rate": 1e4}]))
        except InputError:
            refused += 1
        Path(name).write_bytes(files[name])
    assert 0.2 * rounds < refused < 0.9 * rounds
