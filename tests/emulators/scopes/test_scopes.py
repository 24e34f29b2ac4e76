"""The scopes as plain pyvisa sees them. Input 1 carries 2 V at 1 kHz, and input 2 has 1.5 V."""

import contextlib
import time

import numpy as np
import pytest
import pyvisa

from wires import Emulated, client, errors_after


@contextlib.contextmanager
def scope(driver, **options):
    with Emulated(driver, **options) as far, client(far.address) as resource:
        yield far, resource


def data(resource, coding, big=False):
    return resource.query_binary_values(":WAV:DATA?", coding, big, np.array).astype(float)


def assert_is_the_sine(volts, times, tolerance):
    assert np.abs(volts - 2 * np.sin(2e3 * np.pi * times)).max() < tolerance


@pytest.mark.parametrize(
    ("setting", "coding", "big"),
    [
        ("", "B", False),
        (":WAVeform:UNSigned 0", "b", False),
        (":WAVeform:FORMat WORD", "H", True),
        (":WAV:FORM WORD;BYTeorder LSBFirst;UNS OFF", "h", False),
    ],
)
def test_keysight_codings(setting, coding, big):
    with scope("keysight-scope") as (far, it):
        it.write(f"*RST;{setting};:CHANnel1:SCALe 1;OFFSet 0.5;:TIMebase:SCALe 2e-4;POSition 1e-4")
        assert it.query(":TRIGger:SWEep NORMal;:STOP;*OPC?;:SINGle;:AER?") == "1;+0"
        far.time = 0.2
        assert it.query(":AER?;:AER?") == "+1;+0"
        assert not int(it.query(":OPERegister:CONDition?")) & 8
        *_, points, _, dx, x0, xref, dy, y0, yref = it.query_ascii_values(":WAVeform:PREamble?")
        codes = data(it, coding, big)
        assert len(codes) == points == 1000
        assert_is_the_sine((codes - yref) * dy + y0, (np.arange(1000) - xref) * dx + x0, 0.15)


@pytest.mark.parametrize(("form", "coding", "top"), [("BYTE", "B", 0xFF), ("WORD", "H", 0xFFFF)])
def test_keysight_marks_clipping(form, coding, top):
    with scope("keysight-scope") as (_, it):
        it.write(f":CHAN1:RANG 1;:WAV:FORM {form};:STOP")
        codes = data(it, coding, big=True)
        assert (codes.min(), codes.max()) == (1, top)


def test_keysight_waits_for_a_trigger_until_forced():
    with scope("keysight-scope") as (far, it):
        assert errors_after(it, ":TRIG:SWE NORM;:TRIG:EDGE:LEV 9;:SING") == []
        far.time = 5
        assert int(it.query(":OPER:COND?")) & 8
        assert errors_after(it, ":WAV:DATA?") == [-221]
        assert errors_after(it, ":TRIGger:FORCe") == []
        far.time = 6
        assert not int(it.query(":OPER:COND?")) & 8
        assert errors_after(it, ":WAV:SOUR CHAN3;DATA?") == [-221]


def test_keysight_gives_the_whole_record_only_when_stopped():
    with scope("keysight-scope") as (_, it):
        assert (
            it.query(":WAV:POIN:MODE RAW;:WAV:POIN 130000;POIN?;:STOP;:WAV:POIN?") == "62500;100000"
        )


def test_keysight_data_follows_a_scale_changed_after_the_capture():
    with scope("keysight-scope") as (_, it):
        it.write(":CHAN2:DISP 1;:WAV:SOUR CHAN2;:STOP")
        for scale in (1, 0.5):
            *_, dy, y0, yref = it.query_ascii_values(f":CHAN2:SCAL {scale};:WAV:PRE?")
            assert (data(it, "B").mean() - yref) * dy + y0 == pytest.approx(1.5, abs=0.02)


def test_keysight_digitize_blocks_until_a_trigger():
    with scope("keysight-scope", now=time.perf_counter) as (far, it):
        assert it.query(":DIGitize CHANnel1,CHAN2;*OPC?;:CHAN2:DISP?") == "1;1"
        it.write(":TRIG:SWE NORM;EDGE:SOUR EXT;:DIG")
        it.timeout = 200
        with pytest.raises(pyvisa.VisaIOError):
            it.query("*OPC?")
        with client(far.address) as other:
            assert other.query(":TRIG:FORC;*OPC?") == "1"
        it.timeout = 20_000
        assert it.read() == "1"


def test_a_trigger_during_the_fill_is_lost():
    with scope("keysight-scope") as (far, it):
        assert errors_after(it, ":TRIG:SWE NORM;EDGE:SOUR EXT;:TIM:RANG 2;:SING") == []
        far.sync.append(0.5)
        far.time = 9
        assert int(it.query(":OPER:COND?")) & 8


def test_rigol_rounds_to_its_steps_and_counts_the_origin_in_codes():
    with scope("rigol-scope") as (far, it):
        it.write(":CHANnel1:SCALe 0.9;OFFSet 1.01;:TIMebase:MAIN:SCALe 2.2e-4;OFFSet 1e-4")
        assert it.query_ascii_values(":CHAN1:SCAL?;:TIM:MAIN:SCAL?", separator=";") == [1, 2e-4]
        assert it.query(":TRIGger:EDGe:LEVel 0;:SINGle;:TRIGger:STATus?") == "RUN"
        far.time = 0.2
        assert it.query(":TRIG:STAT?") == "STOP"
        *_, points, _, dx, x0, _, dy, y0, yref = it.query_ascii_values(":WAV:PRE?")
        assert (points, y0) == (1200, 25)
        assert_is_the_sine((data(it, "B") - y0 - yref) * dy, x0 + dx * np.arange(1200), 0.15)


def test_rigol_deep_memory():
    with scope("rigol-scope") as (far, it):
        assert it.query(":ACQ:MDEP?") == "AUTO"
        assert errors_after(it, ":CHAN2:DISP 1;:ACQuire:MDEPth 1200000") == [-224]
        assert errors_after(it, ":TIM:MAIN:SCAL 0.01;:ACQ:MDEP 600000;:WAV:MODE RAW") == []
        assert float(it.query(":ACQ:SRAT?")) == 5e6
        assert it.query(":WAV:DATA?;*CLS") == "#9000000000"
        assert errors_after(it, ":TRIG:EDGE:LEV 9;:SING") == []
        far.time = 1
        assert it.query(":TRIG:STAT?;:TFORce;:TRIG:STAT?") == "WAIT;TD"
        far.time = 2
        assert errors_after(it, ":ACQ:MDEP 60000") == [-221]
        assert it.query(":WAV:STAR 1;STOP 250001;DATA?") == "#9000000000"
        it.write(":WAV:STOP 600000;STAR 350001")
        assert len(data(it, "B")) == 250_000
