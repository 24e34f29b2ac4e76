"""The AMETEK source as plain pyvisa sees it: on at 230 V and 50 Hz, giving 4.5 A and 1035 W."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.emulators.supplies.grid_source import Ramp, Sine, staircase
from wires import Emulated, client, errors_after


@pytest.fixture
def bench():
    with Emulated("ametek-grid") as far, client(far.address) as it:
        assert errors_after(it, "VOLT:AC 230;:FREQ 50;:OUTP ON;:VOLT:MODE LIST") == []
        yield far, it


def at(bench, time):
    far, it = bench
    far.time = time
    volts, hertz, state = it.query("MEAS:VOLT:AC?;:MEAS:FREQ?;:TRIG:STAT?").split(";")
    return pytest.approx(float(volts), abs=2.6), pytest.approx(float(hertz), abs=0.06), state


def test_it_has_one_phase(bench):
    _, it = bench
    assert errors_after(it, "INSTrument:COUPle NONE;NSELect 1;:PHASe 30") == []
    assert it.query("INST:COUP?;NSEL?;:PHAS?") == "NONE;1;+3.000000000E+01"
    assert errors_after(it, "INST:NSEL 2;:PHAS 361;:VOLT:SLEW 10") == [-222] * 3


def test_power_factor(bench):
    _, it = bench
    assert float(it.query("VOLT:AC 287.5;:MEAS:POW:PFAC?")) == pytest.approx(0.8)
    assert float(it.query("OUTP OFF;:MEASure:POWer:AC:PFACtor?")) == 0


def test_it_trips_only_with_its_protection_on(bench):
    assert bench[1].query("CURR 4;CURR:PROT:STAT OFF;:OUTP?;:CURR:PROT:STAT ON;:OUTP?") == "1;0"


def test_a_list_slews_within_each_dwell(bench):
    modes = "FREQ:MODE LIST;SLEW:MODE LIST;:VOLT:SLEW:MODE LIST"
    lists = "LIST:VOLT 130,230,50;FREQ 52;DWEL 2,1,1;VOLT:SLEW 100,20,MAX;:LIST:FREQ:SLEW 4"
    assert errors_after(bench[1], f"{modes};:{lists};:INIT") == []
    assert at(bench, 0.25) == (205, 51, "BUSY")
    assert at(bench, 1.5) == (130, 52, "BUSY")
    assert at(bench, 2.99) == (150, 52, "BUSY")
    assert at(bench, 3.001) == (50, 52, "BUSY")
    assert at(bench, 4.001) == (230, 50, "IDLE")


def test_a_list_steps_once_for_each_trigger(bench):
    _, it = bench
    assert errors_after(it, "LIST:VOLT 100,200;DWEL 1;STEP ONCE;:TRIG:SOUR BUS;:INIT") == []
    assert at(bench, 1) == (230, 50, "WTRIG")
    assert errors_after(it, "*TRG;*TRG") == [-211]
    assert at(bench, 5) == (100, 50, "WTRIG")
    assert errors_after(it, "*TRG") == []
    assert at(bench, 5.5) == (200, 50, "BUSY")
    assert at(bench, 6.5) == (230, 50, "IDLE")
    assert errors_after(it, "INIT;*TRG;:ABOR;*TRG") == [-211]
    assert at(bench, 7) == (230, 50, "IDLE")


@pytest.mark.parametrize(
    ("upload", "use"),
    [
        ("FREQ 50,51", "FREQ:MODE LIST"),
        ("VOLT:SLEW 9,9", "VOLT:SLEW:MODE LIST"),
        ("FREQ:SLEW 9,MAX", "FREQ:SLEW:MODE LIST"),
        ("TTLT 0, ON", "OUTP:TTLT ON;TTLT:SOUR LIST"),
        ("COUN 1", "LIST:DWEL 1,1"),
        ("COUN 1", "LIST:REP 0,0"),
    ],
)
def test_unequal_lists_in_use_are_reported_at_the_trigger(bench, upload, use):
    _, it = bench
    assert errors_after(it, f"LIST:VOLT 10,20,30;DWEL 1;{upload};:INIT;:ABOR") == []
    assert errors_after(it, f"{use};:TRIG:TRAN:SOUR BUS;:INIT") == []
    assert errors_after(it, "*TRG") == [-226]
    assert at(bench, 0.5) == (230, 50, "IDLE")


def test_lists_that_are_too_long_are_refused(bench):
    _, it = bench
    assert errors_after(it, "LIST:VOLT " + ",".join(["1"] * 33)) == [-223]
    ramps = "LIST:VOLT 0,9;DWEL 1;COUN 100;VOLT:SLEW 99;:VOLT:SLEW:MODE LIST"
    assert errors_after(it, f"{ramps};:INIT") == [-223]


SLEWS = st.floats(0.01, 1e6)
RAMPS = st.builds(Ramp, st.floats(0, 300), st.floats(16, 819), st.floats(1e-3, 99), SLEWS, SLEWS)


@given(st.lists(RAMPS, min_size=1, max_size=4))
def test_a_staircase_keeps_its_time_and_its_slew(ramps):
    points = list(staircase(Sine(), ramps))
    assert sum(p.dwell_s for p in points) == pytest.approx(sum(r.dwell_s for r in ramps))
    fastest, volts = max(ramp.voltage_slew for ramp in ramps), 0.0
    for point in points:
        half = point.volts_per_s * point.dwell_s / 2
        assert point.voltage - half == pytest.approx(volts, abs=1e-6)
        assert abs(point.volts_per_s) <= fastest
        volts = point.voltage + half
