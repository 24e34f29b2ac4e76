"""The supplies as plain pyvisa sees them. A DC supply has 10 ohms across it."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.emulators.supplies.datasheet_curve import Datasheet
from wires import Emulated, client, errors_after


@contextlib.contextmanager
def source(driver, first):
    with Emulated(driver) as far, client(far.address) as resource:
        assert errors_after(resource, first) == []
        yield far, resource


def volts(resource, query="MEAS:VOLT?"):
    return pytest.approx(float(resource.query(query)), rel=0.005)


def table(slot, voltages, currents):
    return f":SAS:TABLe{slot}:VOLTage {voltages};CURRent {currents}"


def test_keysight_checks_a_curve_by_the_line():
    with source("keysight-pv", "SAS:MODE CURVe") as (_, it):
        assert errors_after(it, "SAS:CURV:IMP 8") == [-221]
        assert errors_after(it, "SAS:CURVe:IMP 8;ISC 9;VMP 80;VOC 100;:OUTP 1") == []
        assert volts(it) == 80
        assert errors_after(it, "SAS:CURV:IMP 4;ISC 5;VMP 120") == [-221]
        assert it.query_ascii_values("SAS:CURV:IMP?;ISC?;VMP?;VOC?", separator=";") == [
            8,
            9,
            80,
            100,
        ]
        assert errors_after(it, "SAS:SCAL:CURR 50;VOLT 50") == []
        assert volts(it) == 40
        assert errors_after(it, "SAS:SCAL:CURR 101;CURR 0") == [-222, -222]


def test_keysight_swaps_tables_with_the_output_on():
    with source("keysight-pv", table(1, "0,50,60", "6,5,0")) as (_, it):
        assert errors_after(it, "SAS:TABL:ACT 1;UPD 1") == [-315, -315]
        assert errors_after(it, "SAS:MODE TABL;TABL:ACT 1;:OUTP ON") == []
        assert (
            errors_after(it, table(1, "0,10,12", "2,1,0") + ";" + table(2, "0,20,30", "3,2,0"))
            == []
        )
        assert errors_after(it, "SAS:TABL:SEL 2") == [-221]
        assert errors_after(it, "SAS:TABLe:UPDate 2") == []
        assert volts(it) == 50
        assert it.query("SAS:TABLe:SELect 2;SEL?;:SAS:TABL2:VOLT:POIN?") == "2;+3"
        assert volts(it) == 20
        assert it.query("SAS:MODE FIX;:OUTP?") == "0"


@pytest.mark.parametrize(
    ("voltages", "currents"),
    [
        ("0,9", "1,0"),
        ("0,5,9", "3,2,1,0"),
        ("1,5,9", "2,1,0"),
        ("0,5,5", "2,1,0"),
        ("0,5,9", "1,2,0"),
        ("0,5,9", "3,2,1"),
    ],
)
def test_keysight_keeps_the_old_table_when_it_refuses_one(voltages, currents):
    first = f"SAS:MODE TABL;{table(1, '0,50,60', '6,5,0')};:SAS:TABL:ACT 1;:OUTP 1"
    with source("keysight-pv", first) as (_, it):
        assert errors_after(it, table(1, voltages, currents) + ";:SAS:TABL:ACT 1") == [-221]
        assert volts(it) == 50


def test_keysight_latches_a_trip_and_comes_back_on_when_cleared():
    with source("keysight-pv", "VOLT 20;CURR 5;VOLT:PROT:LEV 30;:OUTP 1") as (_, it):
        assert it.query("VOLT 31;VOLT 25;OUTP 1;OUTP?;STAT:QUES:COND?") == "0;+1"
        assert volts(it, "OUTPut:PROTection:CLEar;:MEAS:VOLT?") == 25


def test_chroma_pv_applies_a_curve_on_trig():
    first = "SAS:VOC 100;ISC 9;VMP 80;IMP 8;:OUTP:MODE SAS;:CONF:OUTP ON"
    with source("chroma-pv", first) as (_, it):
        assert it.query("SAS:VOC?;:OUTP:STAT?") == "1.000000e+02;ON"
        assert volts(it, "SAS:VOC 50;ISC 4.5;VMP 40;IMP 4;:FETC:VOLT?") == 80
        assert volts(it, "TRIG;:FETCh:VOLTage?") == 40
        for impossible in ("VMP 50", "IMP 0", "IMP 1;VMP 30"):
            assert errors_after(it, f"SAS:VMP 40;IMP 4;{impossible};:TRIG") == [-221]
        table = "OUTP OFF;:IVC:VT 0,20,30;IT 3,2,0;SEL 1;:OUTP:MODE TABLE;:OUTP ON"
        assert volts(it, f"{table};:FETC:VOLT?") == 20


def test_chroma_grid_ramps_in_milliseconds_and_ends_at_a_zero():
    first = "VOLT:RANG hi;AC 230;:FREQ 50;:OUTP:STAT ON;:LIST:DWEL 100,400,0,900;SHAP A,A"
    with source("chroma-grid", first) as (far, it):
        ramps = "LIST:VOLT:AC:STAR 100,100;END 100,200;:LIST:FREQ:STAR 50,50;END 50,50"
        assert errors_after(it, f"{ramps};:TRIG ON") == [-211]
        assert errors_after(it, "OUTP:MODE LIST;:TRIG ON;:LIST:COUN 2") == [-221]
        for far.time, level, state in (
            (0.05, 100, "RUNNING"),
            (0.3, 150, "RUNNING"),
            (0.6, 230, "OFF"),
        ):
            assert float(it.query("MEAS:VOLT:ACDC?")) == pytest.approx(level, abs=2)
            assert it.query("TRIG:STAT?") == state


def test_chroma_grid_keeps_to_its_range_ceiling_and_current_limit():
    with source("chroma-grid", "VOLT:RANG LOW;AC 150;:OUTP ON") as (_, it):
        assert errors_after(it, "VOLT:AC 151;RANG HIGH;LIM:AC 99;:VOLT:AC 100") == [
            -222,
            -221,
            -222,
        ]
        assert it.query("CURR:LIM 5;:OUTP?;:CURR:LIM 4;:OUTP?") == "ON;OFF"


@given(st.floats(1, 1000), st.floats(0.1, 100), st.floats(0.6, 0.9), st.floats(0.8, 0.97))
def test_a_curve_falls_through_its_three_points(voc, isc, voltage_share, current_share):
    sheet = Datasheet(voc, isc, voltage_share * voc, current_share * isc)
    for shape, tolerance in (("SPAC", 0.002), ("TERR", 0.03)):
        voltages, currents = sheet.curve(shape)
        assert (voltages[-1], currents[0], currents[-1]) == (voc, isc, 0)
        assert np.diff(currents).max() <= 1e-12 * isc
        assert np.interp(sheet.vmp, voltages, currents) == pytest.approx(sheet.imp, rel=tolerance)
