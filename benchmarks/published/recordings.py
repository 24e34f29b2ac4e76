"""How the time and the memory for reading each format grow with its size."""

import json
import sys
import tempfile
import time
import tracemalloc
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas

from faultlab.signals import Capture, read_recording
from faultlab.signals.recordings import writing
from faultlab.signals.recordings.comtrade_writing import write_comtrade
from faultlab.signals.units import format_quantity

from ..manual import markdown
from ..race import timed

sys.path.append(str(Path(__file__).parents[2] / "tests"))
import recording_files as files

ROWS = 20_000


def exported(write, *more):
    return lambda path, v: write(Capture.of(1e-3, v=v), path, writing.Origin(), *more)


def packed(make):
    return lambda path, v: path.write_bytes(make(v))


def dated(values):
    times = pandas.date_range("2024-03-05", periods=len(values), freq="10s", name="time")
    return pandas.DataFrame({"v": values}, times)


def mdf(path, values):
    from asammdf import MDF, Signal

    with MDF() as file:
        file.append([Signal(values, 1e-3 * np.arange(len(values)), name="v")])
        file.save(path, overwrite=True)


def tdms(path, values):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject("run", "v", values, {"wf_increment": 1e-3})])


def spice_text(values):
    head = f"Title: a\nPlotname: Transient\nNo. Variables: 2\nNo. Points: {len(values)}\n"
    points = "".join(f"{n}\t{n}e-3\n\t{v}\n" for n, v in enumerate(values))
    return f"{head}Variables:\n\t0\ttime\ttime\n\t1\tv\tvoltage\nValues:\n{points}".encode()


# Each format's suffix, its writer, and its smaller size as a multiple of ROWS.
FORMATS = {
    "CSV": ("csv", exported(writing.write_csv), 1),
    "CSV with dates": ("csv", lambda path, v: dated(v).to_csv(path), 1),
    "Excel `.xlsx`": ("xlsx", lambda path, v: dated(v).to_excel(path), 0.1),
    "COMTRADE": ("cfg", exported(write_comtrade, datetime(2026, 1, 1)), 1),
    "MATLAB 7": ("mat", exported(writing.write_mat), 1),
    "MATLAB 7.3, HDF5": ("mat", lambda path, v: files.save_mat73(path, {"v": v, "dt": 1e-3}), 1),
    "NumPy": ("npz", exported(writing.write_npz), 1),
    "JSON": ("json", packed(lambda v: json.dumps({"v": v.tolist(), "dt": 1e-3}).encode()), 1),
    "Parquet": ("parquet", exported(writing.write_parquet), 1),
    "MDF 4": ("mf4", mdf, 1),
    "TDMS": ("tdms", tdms, 1),
    "OpenFAST `.outb`": ("outb", packed(lambda v: files.outb(2, v)), 1),
    "SPICE, binary": ("raw", packed(lambda v: files.ltspice(values=v)), 1),
    "SPICE, text": ("raw", packed(spice_text), 1),
    "Tektronix `.wfm`": ("wfm", packed(lambda v: files.wfm([v])), 1),
    "LeCroy `.trc`": ("trc", packed(lambda v: files.trc([v])), 1),
    "Keysight `.bin`": ("bin", packed(lambda v: files.keysight([(b"1", 1, 0, v)])), 1),
}


def cost(path, write, count):
    """CPU seconds and peak bytes."""
    write(path, np.random.default_rng(0).normal(0, 50, count).round(2))
    assert len(read_recording(path)) == count
    seconds = min(timed(lambda: read_recording(path), time.process_time) for _ in range(4))
    tracemalloc.start()
    read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def tables():
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, write, share) in FORMATS.items():
            path, count = Path(folder, f"a.{suffix}"), round(ROWS * share)
            small, large = (cost(path, write, n) for n in (count, 10 * count))
            growth = (f"{after / before:.1f}" for before, after in zip(small, large, strict=True))
            lines.append(
                [name, f"{10 * count:,}", format_quantity(float(f"{large[0]:.2g}"), "s"), *growth]
            )
    headings = ["Format", "Samples", "CPU time", "Growth in time", "Growth in memory"]
    yield "recording-growth", markdown(headings, lines)
