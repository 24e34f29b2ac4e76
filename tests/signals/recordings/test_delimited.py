"""One signal in many text layouts: each must read alike, or be refused with its cause."""

import itertools
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.signals import InputError, read_recording
from faultlab.signals.recordings.reading import load
from faultlab.signals.recordings.recording import Options

DT = 1e-3
VOLTS = np.round(1300 * np.sin(0.3 * np.arange(80) + 1), 2)
AMPS = np.round(VOLTS / 400, 3)
EVE = datetime(2026, 1, 31, 23, 59, 59, 960000)


def rows(form, count=80):
    """`form` filled in for each sample, with t, ms, n, v, i and clock."""
    return [
        form.format(
            t=n * DT, ms=n, n=n, v=v, i=i, ma=1000 * i, clock=EVE + timedelta(seconds=n * DT)
        )
        for n, (v, i) in enumerate(zip(VOLTS[:count].tolist(), AMPS.tolist(), strict=False))
    ]


def saved(*parts, encoding="utf-8", newline="\n"):
    lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    Path("file.csv").write_bytes((newline.join(lines) + newline).encode(encoding))
    return "file.csv"


def commas(lines):
    return [line.replace(".", ",") for line in lines]


PLAIN = rows("{t:.3f},{v},{i}")
UNTIMED = rows("{v},{i}")
LAYOUTS = {
    "no header": [PLAIN],
    "empty first heading": [",a,b", PLAIN],
    "index before time": ["No.,Time,a,b", rows("{n},{t},{v},{i}")],
    "pandas index": [",t,a,b", rows("{n},{t},{v},{i}")],
    "index and no header": [rows("{n},{t},{v},{i}")],
    "pandas numbering": ["0,1,2", PLAIN],
    "time last": ["a,b,time_s", rows("{v},{i},{t}")],
    "time in ms": ["time_ms,a,b_mA", rows("{ms},{v},{ma}")],
    "t in whole ms": ["t [ms],a,b", rows("{ms},{v},{i}")],
    "upper case": ["TIME (MS),A (V),B (MA)", rows("{ms},{v},{ma}")],
    "slashed units": ['"t / s","U / V","I / mA"', rows("{t},{v},{ma}")],
    "units in words": ["Zeit,a,b", "milliseconds,Volts,milliamps", rows("{ms},{v},{ma}")],
    "units above names": ["ms,V,mA", "time,a,b", rows("{ms},{v},{ma}")],
    "units in the cells": ["time,a,b", rows("{ms} ms,{v} V,{ma}mA")],
    "units only": ["s,V,A", PLAIN],
    "units in the settings": ["Vertical Units,V,mA", "TIME,CH1,CH2", rows("{t},{v},{ma}")],
    "labelled units row": ["Time,a,b", "Unit,V,mA", rows("{t},{v},{ma}")],
    "unknown language": ["aika,a,b", PLAIN],
    "backwards": ["time,a,b", PLAIN[::-1]],
    "increment": ["Start,0", "Increment,1e-3", "a,b", UNTIMED],
    "increment and index": ["X,a,b,Start,Increment", "Sequence,V,A,0,1e-3", rows("{n},{v},{i}")],
    "increment in headings": ["a,b,t0 = 0s, tInc = 1e-3s,", rows("{v},{i},,")],
    "rate in a comment": ["# Sample rate: 1 kS/s", "# a,b", UNTIMED],
    "rate in the key": ['"Sampling Rate (kHz)","1"', "a,b", UNTIMED],
    "rate and no names": ["SampleRate,1000", UNTIMED],
    "interval with spaces": ["Sample Interval 1 ms", "a b", rows("{v} {i}")],
    "settings beside an empty time": [
        '"Model","DLM"',
        '"TraceName","CH1","CH2"',
        '"BlockSize",80,80',
        '"VUnit","V","mA"',
        '"HResolution",1.0E-03,1.0E-03',
        '"HUnit","s","s"',
        '"Date","2026/01/01","2026/01/01"',
        '"Time","12:00:00.0","12:00:00.0"',
        "",
        rows(",{v},{ma}"),
    ],
    "numbers in the title": ["2026", "Bench 4, run 7", "80,1000,2", "", "time,a,b", PLAIN],
    "long header": [[f"Setting {n},{n}.5" for n in range(300)], "time,a,b", PLAIN],
    "dated title": ["2026-01-01 12:00:00", "time,a,b", PLAIN],
    "comment rows": ["time,a,b", PLAIN[:9], "# note", PLAIN[9:]],
    "empty rows": ["", "time,a,b", ",,", PLAIN[:9], "", " ", ",,", PLAIN[9:], ",,"],
    "empty edges": ["time,a,b", "-0.001,,", PLAIN, "0.080,,"],
    "footer": ["time,a,b", PLAIN, "", "Mean,3.2,1.1", "End of data"],
    "repeated header": ["time,a,b", PLAIN[:40], "time,a,b", PLAIN[40:]],
    "text column": ["time,state,a,b", rows("{t},on,{v},{i}")],
    "label column": ["unit,time,a,b", rows("X1,{t},{v},{i}")],
    "empty columns": [",,,time,,a,b,", rows(",,,{t},,{v},{i},")],
    "hexadecimal": ["time,a,b,D7-D0,Port", rows("{t},{v},{i},{n:02X},0x{n:02X}")],
    "quoted": ['"time","a","b"', rows('"{t}","{v}","{i}"')],
    "quoted decimal commas": ["time,a,b", commas(rows('"{t}","{v}","{i}"'))],
    "excel's separator line": ["sep=;", "time;a;b", commas(rows("{t};{v};{i}"))],
    "spaces and decimal commas": ["time a b", commas(rows("{t} {v} {i}"))],
    "grouped thousands": ["time\ta\tb", rows("{t}\t{v:,}\t{i}")],
    "fixed width": ["  Time (ms)   CH 1 (V)   CH 2 (mA)", rows("{ms:10} {v:10} {ma:10.1f}")],
    "comma and tab": ["time,\ta,\tb", rows("{t},\t{v},\t{i}")],
    "pipes": ["| time | a | b |", "|---|---|---|", rows("| {t} | {v} | {i} |")],
    "minus signs": ["time,a,b", [line.replace("-", "\u2212") for line in PLAIN]],
    "time before each channel": [rows(" {t:e} {v:e} {t:e} {i:e} ")],
    "named time before each": ["time v(a) time i(b)", rows("{t} {v} {t} {i}")],
    "a simulator's pages": [
        ["Index   time   v(a)   i(b)", "-" * 30],
        rows("{n}\t{t:e}\t{v:e}\t{i:e}\t")[:50],
        ["\f", "Index   time   v(a)   i(b)", "-" * 30],
        rows("{n}\t{t:e}\t{v:e}\t{i:e}\t")[50:],
    ],
    "iso stamps": ["timestamp,a,b", rows("{clock:%Y-%m-%dT%H:%M:%S.%f}Z,{v},{i}")],
    "day-first stamps": ["When;a;b", rows("{clock:%d.%m.%Y %H:%M:%S,%f};{v};{i}")],
    "date and time": ["Date,Time,a,b", rows("{clock:%m/%d/%Y},{clock:%I:%M:%S.%f %p},{v},{i}")],
    "stamp and elapsed": ["Clock,Elapsed (ms),a,b", rows("{clock},{ms},{v},{i}")],
    "epoch seconds": ["time,a,b", rows("1767225600.{ms:03},{v},{i}")],
}


def assert_is_the_signal(capture):
    assert capture.dt == pytest.approx(DT, rel=1e-5)
    assert len(capture.channels) == 2
    for name, expected in zip(capture.channels, (VOLTS, AMPS), strict=True):
        np.testing.assert_allclose(capture[name], expected, rtol=1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_alike(layout):
    assert_is_the_signal(read_recording(saved(*LAYOUTS[layout])))


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    separator=st.sampled_from([",", ";", "\t", " ", "|", "; "]),
    decimal=st.sampled_from(".,"),
    quoted=st.booleans(),
    title=st.lists(st.sampled_from(["", "Prüfstand 3", "Probe: 10x", "a, b; c"]), max_size=3),
    case=st.sampled_from([str, str.lower, str.upper]),
    ending=st.booleans(),
)
def test_any_way_of_saving_reads_alike(
    encoding, newline, separator, decimal, quoted, title, case, ending
):
    quote = '"' * (quoted or separator == decimal)
    table = [case("Time(us),U(V),I(mA)"), *rows("{ms}000.0,{v},{ma:.1f}")]
    lines = [
        separator.join(quote + cell.replace(".", decimal) + quote for cell in line.split(","))
        + separator * ending
        for line in table
    ]
    capture = read_recording(saved(title, lines, encoding=encoding, newline=newline))
    assert_is_the_signal(capture)
    assert [channel.unit for channel in capture.channels.values()] == ["V", "A"]


def with_row(number, text):
    return ["time,a,b", [*PLAIN[:number], *text, *PLAIN[number + 1 :]]]


REFUSED = {
    "no time base": (["a,b", UNTIMED], "--rate"),
    "index only": (["Sample,a,b", rows("{n},{v},{i}")], "--rate"),
    "waveform named like a curve": (["Voltage,Current", UNTIMED], "--rate"),
    "two times": (["time,t2 (s),a", rows("{t},{ms},{v}")], "--time"),
    "lost row": (with_row(30, []), "line 32: a gap of 2 ms.*--resample"),
    "stuck clock": (with_row(30, [PLAIN[30]] * 9), "line 33: a repeated time"),
    "swapped rows": (with_row(30, [PLAIN[31], PLAIN[30]]), "line 33: time goes back"),
    "two records": (["time,a,b", PLAIN, PLAIN], "line 82: time goes back"),
    "two untimed records": (["dt,1e-3", "a,b", UNTIMED, "a,b", UNTIMED], "line 83: a second"),
    "empty cell": (with_row(30, ["0.030,,1"]), "line 32: channel 'a'.*--resample"),
    "overload": (with_row(30, ["0.030,9.9E+37,1"]), "line 32: channel 'a'"),
    "empty time": (with_row(30, [",1,1"]), "line 32: the time is missing"),
    "typo": (with_row(30, ["0.030,1O.5,1"]), "line 32, column 2: '1O.5'"),
    "typo in the first row": (with_row(0, ["0.000,1O.5,1"]), "line 2, column 2"),
    "typo in the first time": (with_row(0, ["O.000,1.5,1"]), "line 2"),
    "typo in the last time": (with_row(79, ["O.079,1.5,1"]), "line 81"),
    "text among the rows": (with_row(30, ["link lost"]), "line 32: 'link lost'"),
    "text in the second row": (with_row(1, ["err,err,err"]), "line 3: 'err"),
    "extra cell": (with_row(30, ["0.030,1,5,1"]), "line 32 has 4 cells"),
    "cut short": (with_row(79, ["0.079,1"]), "line 81 has 2 cells"),
    "commas twice over": (["time,a,b", commas(PLAIN)], "6 numbers under 3 names"),
    "thousands or decimals": (["time\ta", rows("{n}\t1,{n:03}")], "--decimal"),
    "mixed marks": (["time;a;b", rows("{t};{v};3,25")], "column 3: '3,25'"),
    "unknown time unit": (["Time (ticks),a,b", PLAIN], "'ticks'"),
    "unknown unit below time": (["Time;a", "tick;V", rows("{ms};{v}")], "'tick'"),
    "counter in an unknown language": (["nro,a,b", rows("{n},{v},{i}")], "--rate"),
    "unstated time unit": (["Interval,1 ms", "time,a,b", rows("{ms},{v},{i}")], "states an int"),
    "rate split by its comma": (["Sample rate: 10,000 Hz", "a,b", UNTIMED], "--rate"),
    "rate in an unknown unit": (["Sample rate,10,kfoo", "a,b", UNTIMED], "--rate"),
    "two intervals": (["Delta_X,1e-3,2e-3", "a,b", UNTIMED], "from 0.001 s to 0.002 s"),
    "channels in rows": ([",".join(map(str, range(5000)))] * 2, "must be a column"),
    "header only": (["time,a,b"], "no rows of numbers"),
    "one row": (["time,a,b", PLAIN[:1]], "fewer than two"),
    "endless line": (["1" * 600_000], "a line over the limit"),
}


@pytest.mark.parametrize("trouble", REFUSED)
def test_what_is_ambiguous_or_damaged_is_refused_with_its_cause(trouble):
    parts, cause = REFUSED[trouble]
    with pytest.raises(InputError, match=f"^file.csv: .*{cause}"):
        read_recording(saved(*parts))


def test_each_option_settles_its_ambiguity():
    def read(trouble, **options):
        return read_recording(saved(*REFUSED[trouble][0]), **options)

    for trouble in ("no time base", "index only", "waveform named like a curve"):
        assert_is_the_signal(read(trouble, rate=1000))
    assert read("two times", time="T2").dt == 1
    assert read("two times", time="1").dt == DT
    assert read("thousands or decimals", decimal="comma")["a"][5] == 1.005
    assert read("thousands or decimals", decimal="point")["a"][5] == 1005
    assert len(read("two records", rate=1000)) == 160
    assert list(read("unknown time unit", time="none", rate=1).channels) == ["Time", "a", "b"]
    for trouble in ("lost row", "empty cell"):
        bridged = read(trouble, resample=True)
        assert (len(bridged), bridged.dt) == (80, DT)
        assert bridged["a"][30] == pytest.approx((VOLTS[29] + VOLTS[31]) / 2)


@pytest.mark.parametrize(
    ("label", "name", "unit", "factor"),
    [
        ("CH1(mV)", "CH1", "V", 1e-3),
        ("C1 in kV", "C1", "V", 1e3),
        ("I [µA]", "I", "A", 1e-6),
        ("Channel A", "Channel A", "", 1),
        ("v_leg_a", "v_leg_a", "", 1),
        ("v(a)", "v(a)", "", 1),
        ("current_A", "current_A", "A", 1),
        ("speed (rpm)", "speed", "rad/s", np.pi / 30),
        ("flow (l/h)", "flow (l/h)", "", 1),
        ("T", "T", "", 1),
        *((name, name, "", 1) for name in ("v_pv", "PV", "UA", "V_UV", "min", "CH1 (min)")),
        *((name, name, "", 1) for name in ("p (PA)", "Voltage (A)", "speed m/s", "Current (PV)")),
    ],
)
def test_units_in_headings(label, name, unit, factor):
    capture = read_recording(saved(f"time,{label}", rows("{t},{v}")))
    assert capture.channels[name].unit == unit
    np.testing.assert_allclose(capture[name], VOLTS * factor)


def test_a_minimum_and_a_maximum_for_each_time_are_both_kept():
    pairs = zip(rows("{t},{i}"), rows("{t},{v}"), strict=True)
    capture = read_recording(saved("time,a", list(itertools.chain(*pairs))))
    assert (len(capture), capture.dt) == (160, DT / 2)


def test_damage_far_into_a_long_file_is_traced_to_its_line():
    lines = [f"{n}e-6,{n % 7}.25" for n in range(60_000)]
    lines[50_000:50_001] = ["", "", "0.05,"]
    with pytest.raises(InputError, match="line 50005: channel 'a'"):
        read_recording(saved("time,a", "", lines))


def test_a_first_row_damaged_past_recognition_is_told():
    [note] = load(saved("time (s),a,b", "0.0&1093.91,2.735", PLAIN[1:]), Options()).notes
    assert note.startswith("line 2, just above")


def test_raw_codes_are_not_called_volts():
    settings = [
        "Vertical Units,V,",
        "Vertical Scale,2.0,",
        "Sampling Period,1e-3,",
        "Waveform Data,",
    ]
    recording = load(saved(settings, rows("{v:.0f},")), Options())
    assert [channel.unit for channel in recording.channels.values()] == [""]
    assert "raw codes" in recording.notes[0]


def test_a_simulators_output_is_resampled():
    steps = np.random.default_rng(0).choice([1e-5, 1e-5, 1e-5, 3e-9, 2e-7, 4e-6], 3000)
    lines = [f" {t:e} {np.sin(314 * t):e} {t:e} 1.0" for t in np.cumsum(steps)]
    capture = read_recording(saved(lines))
    assert len(capture.channels) == 2
    np.testing.assert_allclose(capture["ch1"], np.sin(314 * capture.time), atol=1e-5)


def test_what_is_left_out_is_told():
    notes = load(saved("time,state,a", rows("{t},on,{v}"), "The end"), Options()).notes
    assert "'state'" in notes[0]
    assert "line 82" in notes[1]


@pytest.mark.parametrize("heading", ["Voltage,Current", "U [V],I [A]", "V,I", "VOLTS,AMPS", "V,A"])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_iv_curve_keeps_its_points_in_file_order(heading, sign):
    volts = np.random.default_rng(0).permutation(np.arange(41.0))
    amperes = sign * 8 * (1 - np.exp((volts - 39.5) / 2))
    lines = [f"{v},{i}" for v, i in zip(volts, amperes, strict=True)]
    curve = read_recording(saved("Module,ABC", heading, lines))
    assert (list(curve.channels), curve.dt, curve.start) == (["v_pv", "i_pv"], 1, 0)
    assert (curve["v_pv"] == volts).all()
    assert (curve["i_pv"] == amperes).all()


def test_a_curves_broken_point_is_dropped_not_interpolated():
    curve = read_recording(saved("V,I", "0,8", "40,0", "20,", "10,7.9", "35,5"), resample=True)
    assert curve["v_pv"].tolist() == [0, 40, 10, 35]


def test_units_that_match_no_column_are_not_shifted_onto_others():
    lines = ["Vertical Units,V,A,x", "Source,a,b", "Second,Value,Value", PLAIN]
    assert [c.unit for c in read_recording(saved(*lines)).channels.values()] == ["", ""]
