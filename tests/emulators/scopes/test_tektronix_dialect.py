"""The Tektronix scope as plain pyvisa sees it. Input 1 carries 2 V at 1 kHz."""

import numpy as np
import pytest
import pyvisa

from wires import Emulated, client

FIELDS = (  # noqa: SIM905
    "BYT_NR BIT_NR ENCDG BN_FMT ASC_FMT BYT_OR WFID NR_PT PT_FMT PT_ORDER XUNIT XINCR XZERO PT_OFF "
    "YUNIT YMULT YOFF YZERO DOMAIN WFMTYPE CENTERFREQ SPAN"
).split()
SET_UP = (
    "HEAD 0;VERB OFF;*CLS;:DISplay:GLObal:CH1:STATE ON;:CH1:SCA 0.5;OFFS 0.2;COUP DC;"
    ":HOR:MODE MAN;MODE:SAMPLER 1e6;RECO 2000;:HOR:DEL:MOD OFF;:HOR:POS 12.52;"
    ":TRIG:A:TYP EDGE;MOD NORM;LEV:CH1 0;:TRIG:A:EDGE:SOU CH1;SLO RIS;"
    ":ACQ:STOPA SEQ;:DAT:SOU CH1;STAR 101;STOP 2000"
)


@pytest.fixture
def bench():
    with Emulated("tektronix-scope") as far, client(far.address) as it:
        assert events_after(it, SET_UP) == 0
        yield far, it


def events_after(it, line):
    """The code of the first event."""
    return int(it.query(f"{line};*ESR?;:ALLEV?").split(";")[1].split(",")[0])


def capture(bench, setting):
    """Times and volts, decoded by nothing but the preamble."""
    far, it = bench
    assert events_after(it, f"{setting};:ACQ:STATE ON") == 0
    far.time += 0.1
    assert it.query("ACQ:STATE?;:TRIG:STATE?") == "0;SAVE"
    field = dict(zip(FIELDS, it.query("WFMO?").split(";"), strict=True))
    assert field == {name: it.query(f"WFMO:{name}?") for name in FIELDS}
    coding = {"8": "b", "16": "h"}[field["BIT_NR"]]
    coding = coding.upper() if field["BN_FMT"] == "RP" else coding
    codes = it.query_binary_values("CURV?", coding, field["BYT_OR"] == "MSB", np.array)
    assert (len(codes), float(field["YOFF"])) == (int(field["NR_PT"]), 0)
    steps = np.arange(len(codes)) - int(field["PT_OFF"])
    times = float(field["XZERO"]) + steps * float(field["XINCR"])
    return times, codes * float(field["YMULT"]) + float(field["YZERO"])


def is_the_sine(times, volts, peak=2):
    return np.abs(volts / peak - np.sin(2e3 * np.pi * times)).max() < 0.08


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("encoding", ["RIB", "SRIbinary", "RPB", "SRP"])
def test_the_preamble_describes_every_coding(bench, encoding, width):
    times, volts = capture(bench, f"DAT:ENC {encoding};WID {width}")
    assert len(times) == 1900 and is_the_sine(times, volts)


@pytest.mark.parametrize(
    ("slope", "armed_at", "peak"),
    [("RIS", 0, 2), ("FALL", 5e-4, -2), ("EIT", 0, -2), ("EITher", 5e-4, 2)],
)
def test_slopes(bench, slope, armed_at, peak):
    bench[0].time = armed_at  # it is ready a period and a quarter later
    assert is_the_sine(*capture(bench, f"TRIG:A:EDGE:SLO {slope}"), peak)


def test_external_attenuation_multiplies(bench):
    assert is_the_sine(*capture(bench, "CH1:PROBEF:EXTA 10"), peak=20)
    query = "CH1:SCA?;PROBE:GAIN?;:CH1:PROBEF:EXTA?"
    assert bench[1].query_ascii_values(query, separator=";") == [5, 1, 10]


@pytest.mark.parametrize(
    ("mode", "scale", "rate", "points"),
    [
        ("MAN", 1e-3, 1e6, 10_000),
        ("MAN", 1e-5, 1.25e7, 1250),
        ("AUTO", 1e-3, 1.25e5, 1250),
        ("AUTO", 2e-8, 6.25e9, 1250),
        ("MAN", 1000, 1, 10_000),
    ],
)
def test_the_scale_sets_the_record(bench, mode, scale, rate, points):
    line = f"HOR:MODE {mode};MODE:SCA {scale};SCA?;SAMPLER?;RECO?;:DAT:STOP?"
    assert bench[1].query_ascii_values(line, separator=";") == [scale, rate, points, 2000]


def test_opc_answers_only_when_the_capture_ends(bench):
    far, it = bench
    assert it.query("TRIG:A:LEV:CH1 9;:ACQ:STATE ON;*OPC;:TRIG:STATE?") == "ARMED"
    far.time = 1
    assert it.query("TRIG:STATE?;:BUSY?;*ESR?") == "READY;1;0"
    it.timeout = 200
    with pytest.raises(pyvisa.VisaIOError):
        it.query("*OPC?")
    with client(far.address) as other:
        assert other.query("TRIG FORC;:TRIG:STATE?") == "TRIGGER"
    far.time, it.timeout = 2, 20_000
    assert it.read() == "1"
    assert it.query("BUSY?;*ESR?;*ESR?") == "0;1;0"


def test_events_are_announced_before_they_can_be_read(bench):
    _, it = bench
    assert it.query("ALLEV?") == '0,"No events to report - queue empty"'
    assert it.query("NONSENSE;:ALLEV?").startswith("1,")
    assert it.query("*ESR?;:ALLEV?") == '32;113,"Undefined header"'
    for unmodelled in ("HEAD 1", "DAT:ENC ASCI", "ACQ:MOD AVE", "HOR:DEL:MOD ON"):
        assert events_after(it, unmodelled) == 224
