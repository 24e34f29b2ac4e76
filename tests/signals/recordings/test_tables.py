"""Workbooks, Parquet, TDMS and MDF, as their own libraries write them."""

import sys
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest

from faultlab.signals import Capture, Channel, InputError, read_recording
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from recording_files import AMPS, TIME, VOLTS, held

V = {"v": ("V", VOLTS)}
MOMENTS = [datetime(2026, 3, 5, 20) + timedelta(minutes=10 * n) for n in range(100)]


def workbook(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save("a.xlsx")
    return "a.xlsx"


def test_a_sheet_is_chosen_if_several_hold_numbers():
    book = openpyxl.Workbook()
    book.active.append(["Notes on run", 7])
    for title in ("Before", "After"):
        sheet = book.create_sheet(title)
        for row in [["Bench 4"], [], [None, "Time (ms)", "v (kV)"]]:
            sheet.append(row)
        for n, volts in enumerate(VOLTS):
            sheet.append([None, n, volts / 1000])
        book.save(f"{title}.xlsx")
    held(read_recording("Before.xlsx"), V)
    with pytest.raises(InputError, match="'Before', 'After'.*--sheet"):
        read_recording("After.xlsx")
    held(read_recording("After.xlsx", sheet="after"), V)


def test_a_workbooks_dates_and_times():
    rows = [(m.date(), m.time(), v) for m, v in zip(MOMENTS, VOLTS, strict=True)]
    assert isinstance(rows[0][0], date)
    held(read_recording(workbook([("Date", "Time", "v (V)"), *rows])), V, 600)
    held(read_recording(Path(__file__).with_name("dated.xls")), V, 600)


@pytest.mark.parametrize("place", ["XFD1048576", "Z1048576", "A90000", "XFD7", "ZZ50"])
def test_a_stray_cell_is_told_and_left_out(place):
    path = workbook([("t (s)", "v (V)"), *zip(TIME, VOLTS, strict=True)], **{place: 1})
    held((recording := load(path, Options())).capture(), V)
    assert recording.notes == [
        f"cells far from the table are left out, in row {place.lstrip('AXFDZ')}"
    ]


def test_parquet_as_pandas_writes_it():
    frame = pandas.DataFrame({"v (V)": VOLTS, "state": "on"}, index=pandas.DatetimeIndex(MOMENTS))
    texts = frame.reset_index(names="when").astype({"when": str})
    for each in (frame, frame.tz_localize("Europe/Berlin"), texts):
        each.to_parquet("a.parquet")
        held(read_recording("a.parquet"), V, 600)
    Capture({"v": Channel(VOLTS, "V")}, 1e-3).to_pandas().to_parquet("a.parquet")
    held(read_recording("a.parquet"), V)
    frame.iloc[9, 0] = None
    frame.to_parquet("a.parquet")
    with pytest.raises(InputError, match="sample 10: .*missing"):
        read_recording("a.parquet")


@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf(version, capfd):
    from asammdf import MDF, Signal

    codes = np.round(VOLTS * 1000).astype("i4")
    with MDF(version=version) as file:
        file.append([Signal(codes, TIME, "V", "v", conversion={"a": 0.001, "b": 0})])
        file.append([Signal(1e3 * AMPS[::3], TIME[::3], "mA", "i")])
        path = file.save("a.mf4", compression=2)
    slow = np.interp(TIME, TIME[::3], AMPS[::3])
    held(read_recording(path), V | {"i": ("A", slow)})
    held(read_recording(path, sheet="i"), {"i": ("A", AMPS[::3])}, 3e-3)
    for size in (100, 700):
        Path("b.mf4").write_bytes(path.read_bytes()[:size])
        with pytest.raises(InputError):
            read_recording("b.mf4")
    assert capfd.readouterr() == ("", "")


def test_an_invalid_mdf_sample_is_a_gap():
    from asammdf import MDF, Signal

    with MDF() as file:
        file.append([Signal(VOLTS, TIME, "V", "v", invalidation_bits=np.arange(100) == 9)])
        file.save("a.mf4")
    with pytest.raises(InputError, match="sample 10: .*missing"):
        read_recording("a.mf4")


def test_mdf_blocks_in_a_circle_are_refused():
    from asammdf import MDF, Signal

    with MDF() as file:
        file.append([Signal(VOLTS, TIME, "V", "v")])
        content = bytearray(file.save("a.mf4").read_bytes())
    group = content.index(b"##DG")
    content[group + 24 : group + 32] = group.to_bytes(8, "little")
    Path("a.mf4").write_bytes(content)
    with pytest.raises(InputError, match="in a circle"):
        read_recording("a.mf4")


def test_tdms():
    import nptdms

    properties = {"wf_increment": 1e-3, "wf_start_offset": 0.5, "unit_string": "Volts"}
    with nptdms.TdmsWriter("a.tdms") as writer:
        for half in np.split(VOLTS, 2):
            writer.write_segment([nptdms.ChannelObject("Run", "v", half, properties)])
    held(capture := read_recording("a.tdms"), V)
    assert capture.start == 0.5
    Path("b.tdms").write_bytes(Path("a.tdms").read_bytes()[:-80])
    with pytest.raises(InputError, match="cut short"):
        read_recording("b.tdms")


@pytest.mark.parametrize(
    ("module", "head"),
    [
        ("h5py", b"MATLAB 7.3"),
        ("pyarrow.parquet", b"PAR1\x15"),
        ("asammdf", b"MDF     4.10"),
        ("xlrd", b"\xd0\xcf\x11\xe0"),
        ("nptdms", b"TDSm"),
    ],
)
def test_without_the_extra_the_message_gives_the_command(module, head, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    Path("a").write_bytes(head)
    with pytest.raises(InputError, match=r"pip install '\.\[formats\]'"):
        read_recording("a")
