"""Loggers' and recorders' ways of giving the time, and of laying out a header."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options
from faultlab.signals.recordings.stamps import stamp, stamps
from recording_files import AMPS, VOLTS, held
from support import faultlab, write

BOTH = {"v": ("V", VOLTS), "i": ("A", AMPS)}
EVENING = datetime(2024, 3, 5, 20)


def logged(head, form, dt=600, first=EVENING, skip=(), foot=""):
    """A file with `head` and then `form` for each sample, where `c` is its clock time."""
    lines = []
    for n, (v, i) in enumerate(zip(VOLTS.tolist(), AMPS.tolist(), strict=True)):
        c = first + timedelta(seconds=n * dt + sum(s for at, s in skip if n >= at))
        epoch = (c - datetime(1970, 1, 1)).total_seconds()
        known = {"c": c, "n": n, "t": round(n * dt, 9), "v": v, "i": i, "ma": round(1e3 * i, 6)}
        known |= {"epoch": epoch, "ms": round(1e3 * epoch), "serial": epoch / 86400 + 25569}
        known |= {"datenum": epoch / 86400 + 719529, "milli": c.microsecond // 1000}
        known["serial_day"], known["serial_part"] = divmod(known["serial"], 1)
        lines.append(form.format(**known, late=n * dt + 0.3 * dt))
    return write("a.csv", "\n".join([head, *lines, foot]))


STAMPS = [
    "%Y-%m-%d %H:%M",
    "%Y/%m/%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S+01:00",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %H:%M",
    "%y-%m-%d %H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%d %m %Y %H:%M",
    "%d-%b-%Y %H:%M:%S",
    "%d %B %y %H:%M",
    '"%b %d, %Y %I:%M %p"',
    "%a %b %d %H:%M:%S %Y",
    "%Y%m%d_%H%M%S",
    "%Y%m%d:%H%M",
    "%Y-%m-%d %X CET",
    "%Y%m%d%H%M%S",
    "%Y%m%d%H%M",
    "%Y年%m月%d日 %H:%M",
    "%H:%M",
    "%H:%M:%S",
    "%I:%M %p",
]


@pytest.mark.parametrize("form", STAMPS)
def test_stamps_run_on_through_midnight(form):
    held(read_recording(logged("Timestamp,v (V),i (A)", f"{{c:{form}}},{{v}},{{i}}")), BOTH, 600)


VI = "v (V),i (A)"
TIMES = {
    "date and time": (f"Date,Time,{VI}", "{c:%m/%d/%Y},{c:%H:%M},{v},{i}", 600),
    "time and date": (f"Time,Date,{VI}", "{c:%H:%M:%S},{c:%d.%m.%y},{v},{i}", 600),
    "packed date": (f"Date,Time,{VI}", "{c:%Y%m%d},{c:%H:%M},{v},{i}", 600),
    "spaces": ("date time v(V) i(A)", "{c:%Y-%m-%d %H:%M:%S} {v} {i}", 600),
    "dates alone": (f"Date,{VI}", "{c:%m/%d/%Y},{v},{i}", 86400),
    "calendar": (f"Year,Month,Day,Hour,Minute,{VI}", "{c:%Y,%m,%d,%H,%M},{v},{i}", 600),
    "day of the year": (f"year,doy,hour,min,sec,{VI}", "{c:%Y,%j,%H,%M,%S},{v},{i}", 30),
    "date and hour": (f"Date,Hour,{VI}", "{c:%Y-%m-%d,%H},{v},{i}", 3600),
    "date beside elapsed": (f"Date,t (s),{VI}", "{c:%Y-%m-%d},{t},{v},{i}", 600),
    "minutes and seconds": (f"Time (mm:ss),{VI}", "{c:%M:%S},{v},{i}", 50),
    "a spreadsheet's tenths": (f"Time,{VI}", "{c:%M:%S}.0,{v},{i}", 50),
    "fraction": (f"Date,Time,Fractional Seconds,{VI}", "{c:%x,%X,.%f},{v},{i}", 0.04),
    "milliseconds": (f"No.,Date&Time,ms,{VI}", "{n},{c:%Y/%m/%d %X},{milli},{v},{i}", 0.005),
    "colon before milliseconds": (f"Time,{VI}", "{c:%X}:{milli:03},{v},{i}", 0.1),
    "epoch ms": (f"timestamp,{VI}", "{ms},{v},{i}", 0.1),
    "epoch us": (f"unix_time,{VI}", "{ms}000,{v},{i}", 0.1),
    "epoch ns": (f"ts,{VI}", "{ms}000000,{v},{i}", 0.1),
    "serial days": (f"Time,{VI}", "{serial:.6f},{v},{i}", 600),
    "serial seconds": (f"Time,{VI}", "{serial:.10f},{v},{i}", 1),
    "serial date and time": (f"Date,Time,{VI}", "{serial_day},{c:%H:%M},{v},{i}", 600),
    "serial date and fraction": (f"Date,Time,{VI}", "{serial_day},{serial_part:.8f},{v},{i}", 600),
    "a version beside": (f"time,firmware,{VI}", "{c},1.40.77,{v},{i}", 600),
    "units under a running number": (
        "Data\nNumber,Date&Time,ms,v,i,Alarm\nNO.,Time,ms,V,mA,A123",
        "{n},{c:%Y/%m/%d %X},{milli},{v:+},{ma:+},LLL",
        0.1,
    ),
    "keys above the time": (
        '"TraceName","v","i"\n"Time","20:00:00","20:00:00"\n"VUnit","V","mA"\n"HUnit","s","s"',
        "{t},{v},{ma}",
        1e-3,
    ),
    "remarks below": ("Time,v,i\ns,V,mA\nelapsed,the output,the input", "{t},{v},{ma}", 1e-3),
    "serial numbers": (
        '"#","Date Time, GMT-05:00","v, V (LGR S/N: 1)","i, mA (LGR S/N: 1)"',
        "{n},{c:%m/%d/%y %I:%M:%S %p},{v},{ma}",
        600,
    ),
    "a stamp's format as its unit": (
        ";v;i\ndd.MM.yyyy HH:mm;V;mA",
        "{c:%d.%m.%Y %R};{v};{ma}",
        300,
    ),
    "datenum": (f"time,{VI}", "{datenum:.8f},{v},{i}", 60),
    "seconds since midnight": (f"Time,{VI}", "45356.{n:02},{v},{i}", 0.01),
    "a time for each": ("Time CH1,v (V),Time CH2,i (A)", "{t},{v},{t},{i}", 0.1),
    "toa5": (
        '"TOA5","mast","CR1000"\n"TIMESTAMP","RECORD","v","i"\n"TS","RN","Volts","mA"\n"","","Avg","Smp"',
        '"{c}",{n},{v},{ma}',
        60,
    ),
    "keys before the headings": (
        '"INTERVAL",1.0E-03\n"VERT_UNITS","S","V","mA"\n"SIGNAL","X-Axis","v","i"\n"DATA"',
        "{t},{v},{ma}",
        1e-3,
    ),
    "settings side by side": (
        "Channel,v,,Channel,i\nVertical Units,V,,Vertical Units,mA\n,,,,\n\nTIME,v,i",
        "{t},{v},{ma}",
        1e-3,
    ),
    "events above": (
        "Data info\nSample rate: 1000\n\nEvents\nEvent Type\tEvent\tTime\tComment\n"
        + "".join(f"{n}\tstoring started\t0.0{n}\t\n" for n in range(12))
        + "\nData1\nTime (s)\tv (V)\ti (mA)",
        "{t}\t{v}\t{ma}",
        1e-3,
    ),
    "summary above": (f"Time,Mean,Peak\n0.5,1.2,300\n\nData\nTime,{VI}", "{t},{v},{i}", 1e-3),
    "units beside the values": ("t,v,Unit,i,Unit", "{t},{v},Volt DC,{ma},mA", 1e-3),
    "full-width brackets": ("時間（ｓ）,v［V］,i（mA）", "{t},{v},{ma}", 1e-3),
}


@pytest.mark.parametrize("layout", TIMES)
def test_loggers_layouts(layout):
    head, form, dt = TIMES[layout]
    held(read_recording(logged(head, form, dt)), BOTH, dt)


@pytest.mark.parametrize("above", ["Ch.,,,CH1,\nTag,,,,\nUnit,,,mA,", ",,,CH1,CH1\n,,,mA,mA"])
def test_a_recorders_minimum_and_maximum_keep_their_channels_name(above):
    head = f"{above}\nDate,Time,sec,Min,Max"
    capture = read_recording(logged(head, "{c:%Y/%m/%d,%X,0.%f},{ma},{ma}", 0.125))
    held(capture, {"CH1 Min": ("A", AMPS), "CH1 Max": ("A", AMPS)}, 0.125)


def test_a_key_before_the_first_row_does_not_cost_that_row():
    rows = "\n".join(f",{n},{v}" for n, v in enumerate(VOLTS))
    path = write("a.csv", f"trace_names,,v\npath,,Root/v\nunit,ms,V\ntrace_values{rows}")
    held(read_recording(path), {"v": ("V", VOLTS)})


def test_settings_are_not_taken_for_names_and_units():
    path = logged("Name,Roof\nUnits,metric\nTimestamp,v (kV)", "{c},{v}e-3")
    held(read_recording(path), {"v": ("V", VOLTS)}, 600)
    held(read_recording(logged(f"Name,Roof\n{VI}", "{v},{i}"), rate=1e3), BOTH)


@pytest.mark.parametrize("encoding", ["cp932", "gbk"])
def test_full_width_brackets_in_their_own_code_pages(encoding):
    path = Path(logged(*TIMES["full-width brackets"]))
    path.write_bytes(path.read_text("utf-8").encode(encoding))
    held(read_recording(path), BOTH)


def test_a_channel_named_like_a_fraction_stays_a_channel():
    path = write("a.csv", "Time,Us,Ns (rpm)\n0,230,0\n1,231,0\n2,229,0")
    assert list(read_recording(path).channels) == ["Us", "Ns"]


def test_a_first_row_of_0_and_1_is_no_heading():
    capture = read_recording(write("a.csv", "t,pitch (rad)\n0,1\n0.1,1\n0.2,1\n0.3,1"))
    held(capture, {"pitch": ("rad", [1] * 4)}, 0.1)


def test_a_meter_that_changes_range():
    path = write("a.csv", "t,Reading,Unit\n0,900,mV\n1,1.1,V\n2,950,mV\n3,1.2,V")
    held(read_recording(path), {"Reading": ("V", [0.9, 1.1, 0.95, 1.2])}, 1)


def test_whole_days_that_are_missing_are_a_gap():
    with pytest.raises(InputError, match="line 52: a gap of 3.007 days"):
        read_recording(logged(*TIMES["packed date"], skip=[(50, 3 * 86400)]))


def test_ambiguous_dates_ask_for_their_order():
    path = logged(*TIMES["date and time"][:2], 60, skip=[(50, 2 * 86400)])
    with pytest.raises(InputError, match="'03/05/2024' are ambiguous.*--dates month-first"):
        read_recording(path)
    assert "gap of 2.001 days" in faultlab("inspect", path, "--dates", "month-first").err
    assert "gap of 61 days" in faultlab("inspect", path, "--dates", "Day-First").err


def test_one_order_holds_for_the_whole_column():
    with pytest.raises(InputError, match="line 4: there is no such date"):
        read_recording(write("a.csv", "Date,v\n12/1/2024,1\n13/1/2024,2\n1/14/2024,3"))


@pytest.mark.parametrize(
    ("head", "form", "dt", "told"),
    [
        (*TIMES["date and time"], "read month first"),
        (*TIMES["epoch ms"], "milliseconds since 1970"),
        (*TIMES["serial days"], "count of days"),
        (*TIMES["seconds since midnight"], "read as seconds"),
        (*TIMES["fraction"], "parts of a second"),
        (f"Time,{VI}", "{c:%H:%M},{v},{i}", 600, "hours and minutes"),
    ],
)
def test_what_was_assumed_is_told(head, form, dt, told):
    assert told in load(logged(head, form, dt), Options()).notes[0]


def test_the_time_unit_can_be_given():
    path = logged(f"Time (ticks),{VI}", "{n},{v},{i}")
    assert faultlab("inspect", path, "--time-unit", "ms", "--json").json["dt"] == 1e-3
    assert "--time-unit takes" in faultlab("inspect", path, "--time-unit", "V").err


def test_a_channels_own_time_is_followed():
    recording = load(logged("Time,v (V),Time,i (A)", "{t},{v},{late},{i}", 1), Options())
    late = np.interp(np.arange(100), np.arange(100) + 0.3, AMPS)
    held(recording.capture(), BOTH | {"i": ("A", late)}, 1)
    path = logged("Time,v (V),Time,i (A)", "{t},{v},1{n:02}e-3,{i}", 2e-3)
    with pytest.raises(InputError, match="'i' starts 100 ms later"):
        read_recording(path)
    held(read_recording(path, time="1"), BOTH, 2e-3)


def test_a_time_given_twice_at_an_event_keeps_both_rows():
    recording = load(logged(f"t (s),{VI}", "{epoch},{v},{i}", 1, skip=[(50, -1)]), Options())
    assert (len(recording), len(recording.capture())) == (100, 99)
    assert recording.notes[0].startswith("line 52: a time is given twice")


def test_a_change_of_rate_is_no_gap_and_weighs_on_the_statistics():
    rows = [f"{t},{int(t >= 20)}" for t in [*range(20), *range(20, 201, 10)]]
    done = faultlab("inspect", write("a.csv", "\n".join(["t,v", *rows])), "--json")
    [channel] = done.json["channels"]
    assert (channel["mean"], channel["rms"] ** 2) == pytest.approx((180.5 / 200,) * 2)
    assert "varying intervals" in faultlab("inspect", "a.csv").out


@given(st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2069, 1, 1)), min_size=1, max_size=9))
def test_stamps_read_alike_one_by_one_and_together(moments):
    cells = [f"{m.day}-{m:%b}-{m.year} {m:%I:%M:%S.%f %p}" for m in moments]
    seconds = [(m - datetime(m.year, m.month, m.day)).total_seconds() for m in moments]
    expected = [seconds, [m.year * 10**6 + m.month * 10**4 + m.day for m in moments]]
    np.testing.assert_allclose(stamps(np.array(cells, "S48")), expected, rtol=0, atol=1e-9)
    np.testing.assert_allclose(np.transpose([*map(stamp, cells)]), expected, rtol=0, atol=1e-9)
