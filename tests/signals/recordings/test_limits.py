"""Each limit is named in its refusal, from what a small file states, and spares ordinary use."""

import io
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
from scipy.io import savemat

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings import limits
from recording_files import TIME, VOLTS, keysight, ltspice, outb, trc, wfm
from support import write

HUGE = 2**29 + 8
"""Values. As bytes they are within the limit, and as floats they are not."""


def nested_mat(path):
    """Only the start of a structure that holds a huge array of bytes."""
    savemat(file := io.BytesIO(), {"s": {"v": np.zeros(800, "i1")}})
    head, body = file.getvalue()[:128], file.getvalue()[128:]
    for size in (800, 848, len(body) - 8):
        body = body.replace(struct.pack("<I", size), struct.pack("<I", size - 800 + HUGE))
    packed = zlib.compress(body)
    Path(path).write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)


def npz(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("v.npy", "w") as file:
        header = {"descr": "|i1", "fortran_order": False, "shape": (HUGE,)}
        np.lib.format.write_array_header_1_0(file, header)


def hdf5(path):
    with h5py.File(path, "w") as file:
        for name in "abcd":
            file.create_dataset(f"run/{name}", (HUGE // 4,), "i1", compression="gzip")


def wide_workbook(path):
    book = openpyxl.Workbook()
    for row in range(1, 20):
        book.active.cell(row, 16384, 1)
    book.save(path)


def table(channels, header=""):
    rows = (",".join([f"{n}e-3"] + [f"{n % 3}.5"] * channels) for n in range(200 if header else 5))
    return header + "\n".join([",".join(["time"] + [f"c{n}" for n in range(channels)]), *rows])


PAST_A_LIMIT = {
    "a.mat": (nested_mat, "4 GiB"),
    "a.npz": (npz, "4 GiB"),
    "a.h5": (hdf5, "4 GiB"),
    "a.xlsx": (wide_workbook, "2002 columns"),
    "a.raw": (
        lambda p: Path(p).write_bytes(
            ltspice().replace(*(f"s: {n}\n".encode("utf-16-le") for n in (100, HUGE)))
        ),
        "4 GiB",
    ),
    "wide.csv": (lambda path: write(path, table(1001)), "1000 channels"),
    "notes.csv": (lambda path: write(path, table(2, "note,text\n" * 1600)), "1500 lines"),
    "prose.csv": (lambda path: write(path, table(2, "some text\n" * 9000)), "1500 lines"),
    "settings.csv": (
        lambda p: write(p, table(2, "".join(f"k{n},{n}.5\n" for n in range(3000)))),
        "1500 lines",
    ),
    "long.csv": (
        lambda path: write(path, table(2, ("word " * 200 + "\n") * 300)),
        "1500 lines or 256 kB",
    ),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_a_refusal_names_its_limit_before_the_memory_is_taken(name):
    make, limit = PAST_A_LIMIT[name]
    make(name)
    tracemalloc.start()
    with pytest.raises(InputError, match=f"limit of {limit}"):
        read_recording(name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_every_other_format_counts_its_values(monkeypatch):
    from asammdf import MDF, Signal

    files = {"a.wfm": wfm([VOLTS]), "a.trc": trc([VOLTS]), "a.outb": outb(2)}
    for name, content in (files | {"a.bin": keysight([(b"1", 1, 0, VOLTS)])}).items():
        Path(name).write_bytes(content)
    pyarrow.parquet.write_table(pyarrow.table({"t": TIME, "v": VOLTS}), "a.parquet")
    with MDF() as file:
        file.append([Signal(VOLTS, TIME, name="v")])
        file.save("a.mf4")
    monkeypatch.setattr(limits, "LARGEST_BYTES", 799)
    for name in (*files, "a.bin", "a.parquet", "a.mf4"):
        with pytest.raises(InputError, match="unpacked, it is over the limit"):
            read_recording(name)


def test_what_is_just_within_the_limits_is_read():
    assert len(read_recording(write("a.csv", table(1000))).channels) == 1000
    header = "".join(f"k{n},{n}.5\n" for n in range(1499))
    assert len(read_recording(write("a.csv", table(2, header)))) == 200
