"""Each scope driver's commands, with replies as the programming guides describe them."""

import struct

import pytest

from faultlab.drivers import Acquisition, InstrumentError, Need, Scope, Span
from wires import Panel, drive

WANTED = Acquisition(1e-3, 1e5, {"v": Span(-100, 300, "V")})
WIRING = {"channels": {"v": {"input": 2, "probe": 100}}, "read_twice": False}
UNKNOWN = '-113,"Undefined header"'


def block(coding, codes, digits):
    data = struct.pack(f"<{len(codes)}{coding}", *codes)
    return b"#%d%0*d%s" % (digits, digits, len(data), data)


def capture(driver, panel, polls, wanted=WANTED, **options):
    async def scenario(scope):
        await scope.connect()
        record_s = await scope.configure(wanted)
        await scope.arm()
        states = [await scope.state() for _ in range(polls)]
        return record_s, states, await scope.read(wanted)

    return panel.run(driver, scenario, **WIRING | options)


def keysight(codes=(9000,) * 4, refused=(), **stuck):
    replies = {
        "*OPC": "1",
        "AER": ["+1", "+0", "+1"],
        "OPER:COND": ["+4136", "+4.128E+03"],
        "WAV:PRE": "+1,+0,+4,+1,+1.0E-05,+1.0E-05,+2,+1.0E-02,+1.0E+02,+32768",
        "WAV:DATA": block("H", codes, 8),
    }
    return Panel("KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY1,07.30", replies | stuck, refused)


def test_keysight():
    panel = keysight([32768, 0x0A0A, 0xFFFF, 1])
    record_s, states, found = capture("keysight-scope", panel, 3)
    assert (record_s, states) == (2.5e-3, ["filling", "armed", "finished"])
    assert found["v"][:2] == pytest.approx([100, 100 + (2570 - 32768) / 100])
    assert (found.dt, found.start, found.channels["v"].clipped) == (1e-5, -1e-5, 2)
    assert ";".join(panel.told) == (
        "*CLS;STOP;TIM:MODE MAIN;TIM:REF CENT;TIM:RANG 0.0025;ACQ:MODE RTIM;ACQ:TYPE NORM;"
        "TIM:POS 0.00125;CHAN2:DISP ON;CHAN2:IMP ONEM;CHAN2:COUP DC;CHAN2:INV OFF;CHAN2:BWL OFF;"
        "CHAN2:PROB 100;CHAN2:RANG 400;CHAN2:OFFS 100;EXT:PROB 1;TRIG:MODE EDGE;TRIG:SWE NORM;"
        "TRIG:EDGE:SOUR EXT;TRIG:EDGE:COUP DC;TRIG:EDGE:REJ OFF;TRIG:EDGE:SLOP POS;"
        "TRIG:EDGE:LEV 1.5;STOP;SING;WAV:FORM WORD;WAV:UNS 1;WAV:BYT LSBF;WAV:POIN:MODE RAW;"
        "WAV:POIN 250;WAV:SOUR CHAN2"
    )


def test_keysight_keeps_the_rate_when_the_sweep_is_rounded_up():
    panel = keysight(**{"TIM:RANG": "+5.0E-03"})
    assert capture("keysight-scope", panel, 3)[0] == 5e-3
    assert panel.held["WAV:POIN"] == "500"


def test_keysight_takes_a_locked_probe_and_a_model_without_segments():
    refused = {"CHAN2:PROB": '-221,"Settings conflict"', "ACQ:MODE": UNKNOWN}
    assert len(capture("keysight-scope", keysight(refused=refused, **{"CHAN2:PROB": "100"}), 3)[2])


@pytest.mark.parametrize(
    ("panel", "cause"),
    [
        (keysight(**{"TIM:RANG": "+5.0E-04"}), ":TIM:RANG 0.0025: it reads back as 0.0005"),
        (keysight(**{"CHAN2:PROB": "+10.0"}), r":CHAN2:PROB 100: it reads back as \+10.0"),
        (keysight(**{"CHAN2:INV": "1"}), ":CHAN2:INV OFF: it reads back as 1"),
        (keysight(**{"CHAN2:IMP": "FIFT"}), ":CHAN2:IMP ONEM: it reads back as FIFT"),
        (keysight(**{"CHAN2:BWL": "1"}), ":CHAN2:BWL OFF: it reads back as 1"),
        (keysight(refused={"CHAN2:INV": UNKNOWN}), ":CHAN2:INV OFF: refused: -113"),
        (keysight([9000, 0, 9000, 9000]), "holes"),
        (keysight([9000] * 3), "6 bytes instead of 4 words"),
    ],
)
def test_keysight_refuses_what_would_mislead(panel, cause):
    with pytest.raises(InstrumentError, match=cause):
        capture("keysight-scope", panel, 3)


def rigol(model, blocks):
    replies = {
        "ACQ:SRAT": "1.000000e+09",
        "TRIG:STAT": ["STOP", "RUN", "WAIT", "STOP"],
        "WAV:PRE": "0,2,1200,1,1.000000e-09,-3.000000e-03,0,2.0e+00,-50,122",
        "WAV:DATA": blocks,
    }
    return Panel(f"RIGOL TECHNOLOGIES,{model},DS1ZA1,00.04.04.SP3", replies)


def test_rigol_reads_deep_memory_in_parts_and_counts_its_origin_in_codes():
    sizes = [250_000] * 4 + [200_000]
    panel = rigol("DS1104Z", [block("B", [122 + n] * size, 9) for n, size in enumerate(sizes)])
    _, states, found = capture("rigol-scope", panel, 4, Acquisition(1e-3, 5e8, WANTED.spans))
    assert states == ["filling", "filling", "armed", "finished"]
    assert list(found["v"][::250_000]) == [100, 102, 104, 106, 108]
    assert (len(found), found.dt, found.start) == (1_200_000, 1e-9, -3e-3)
    assert ";".join(panel.told).startswith(
        "*CLS;CHAN2:DISP ON;CHAN2:COUP DC;CHAN2:INV OFF;CHAN2:BWL OFF;CHAN2:PROB 100;CHAN2:SCAL 50;"
        "CHAN2:OFFS -100;CHAN1:DISP 0;CHAN3:DISP 0;CHAN4:DISP 0;TRIG:MODE EDGE;TRIG:EDGE:SOUR EXT;"
        "TRIG:COUP DC;TRIG:EDGE:SLOP POS;TRIG:EDGE:LEV 1.5;TRIG:SWE NORM;TIM:MODE MAIN;"
        "ACQ:TYPE NORM;TIM:MAIN:SCAL 0.0001;TIM:MAIN:OFFS 0.0006;RUN;ACQ:MDEP 1200000;STOP;SING;"
        "WAV:SOUR CHAN2;WAV:MODE NORM;WAV:MODE RAW;WAV:FORM BYTE;WAV:STAR 1;WAV:STOP 250000;"
        "WAV:STAR 250001;"
    )


def test_rigol_dho_has_ten_divisions_and_words():
    panel = rigol("DHO1072", [b"#9000000000", block("H", [1072] * 1000, 9)])
    assert set(capture("rigol-scope", panel, 4)[2]["v"]) == {2000}
    assert (panel.held["TIM:MAIN:OFFS"], panel.held["CHAN2:IMP"]) == ("0.001", "OMEG")
    assert "CHAN3:DISP" not in panel.held


def test_rigol_refuses_an_empty_block():
    with pytest.raises(InstrumentError, match="got 0 bytes for points 1 to 12000"):
        capture("rigol-scope", rigol("DS1104Z", b"#9000000000"), 4)


def tektronix(model="MSO44B", **stuck):
    preamble = {"BYT_NR": "2", "NR_PT": "1000", "XINCR": "8.0E-6", "XZERO": "1.0E-6"}
    preamble |= {"PT_OFF": "2", "YMULT": "1.0E-3", "YOFF": "0.0E+0", "YZERO": "10.0"}
    replies = {
        "HOR:MODE:SAMPLER": "125.0000E+3",
        "CH2:BAN": "200.0000E+6",
        "CH2:PROBE:GAIN": "100.0000E-3",
        "TRIG:STATE": ["ARM", "REA", "SAV"],
        "CURV": block("h", [-2000] * 998 + [-32512, 32512], 4),
        **{f"WFMO:{name}": value for name, value in preamble.items()},
    }
    identity = f"TEKTRONIX,{model},C1,CF:91.1CT FV:2.6.38.1348"
    return Panel(identity, replies | stuck, no_error='0,"No events to report - queue empty"')


def test_tektronix():
    record_s, states, found = capture("tektronix-scope", panel := tektronix(), 3)
    assert (record_s, states) == (8e-3, ["filling", "armed", "finished"])
    assert (found["v"][0], found.start) == pytest.approx((80, -15e-6))
    assert found.channels["v"].clipped == 2
    assert ";".join(panel.told) == (
        "HEAD 0;VERB OFF;*CLS;ACQ:STATE OFF;ACQ:FASTA:STATE OFF;HOR:FAST:STATE OFF;ACQ:MOD SAM;"
        "ACQ:STOPA SEQ;HOR:MODE MAN;HOR:DEL:MOD OFF;HOR:MODE:SAMPLER 100000;DIS:GLO:CH2:STATE ON;"
        "CH2:TER 1000000;CH2:COUP DC;CH2:INV OFF;CH2:BAN FULL;CH2:POS 0;CH2:PROBEF:EXTA 1;"
        "HOR:MODE:RECO 1000;HOR:POS 0;CH2:SCA 4;CH2:OFFS 10;TRIG:A:TYP EDGE;TRIG:A:MOD NORM;"
        "TRIG:A:EDGE:SOU AUX;TRIG:A:EDGE:COUP DC;TRIG:A:EDGE:SLO RIS;TRIG:AUXL 1.5;ACQ:STATE OFF;"
        "ACQ:STATE ON;DAT:ENC SRI;DAT:WID 2;DAT:STAR 1;DAT:STOP 1000;DAT:SOU CH2"
    )


@pytest.mark.parametrize(
    ("header", "reply", "cause"),
    [
        ("CH2:COUP", "AC", ":CH2:COUP DC: it reads back as AC"),
        ("CH2:COUP", "DCREJ", ":CH2:COUP DC: it reads back as DCREJ"),
        ("CH2:TER", "50.0", ":CH2:TER 1000000: it reads back as 50"),
        ("CH2:BAN", "20.0E+3", ":CH2:BAN FULL: it reads back as 20000"),
        ("CH2:PROBEF:EXTA", "10.0", "EXTA 1: it reads back as 10.0"),
        ("DAT:SOU", "CH1", ":DAT:SOU CH2;ENC SRI: it reads back as CH1"),
        ("DAT:ENC", "RIB", "it reads back as CH2 and RIB"),
    ],
)
def test_tektronix_refuses_what_would_mislead(header, reply, cause):
    with pytest.raises(InstrumentError, match=cause):
        capture("tektronix-scope", tektronix(**{header: reply}), 3)


@pytest.mark.parametrize(
    ("model", "wiring", "cause"),
    [
        ("MSO44B", {"channels": {"v": {"input": 5}}}, "MSO44B has 4 inputs, .* wires input 5"),
        ("MSO56", {"trigger": {"input": 7}}, "wires input 7; .*`inputs: 6`"),
    ],
)
def test_tektronix_counts_its_inputs_on_connecting(model, wiring, cause):
    with pytest.raises(InstrumentError, match=cause):
        tektronix(model).run("tektronix-scope", lambda scope: scope.connect(), **wiring)
    tektronix("MSO58LP").run("tektronix-scope", lambda scope: scope.connect(), **wiring)


def test_siglent_as_its_guide_works_an_example():
    """Code 2 at 0.5 V a division and an offset of -0.5 V is 0.54 V."""
    replies = {"SAST": ["Stop", "Arm", "Ready", "Stop"], "SARA": "5.00E+05", "SANU C2": "70"}
    replies |= {"C2:VDIV": "5.00E-01", "C2:OFST": "-5.00E-01", "TRSE": "EDGE,SR,C4,HT,OFF"}
    replies["C2:WF DAT2"] = b"DAT2," + block("b", [2] * 69 + [-128], 9) + b"\n"
    panel = Panel("Siglent Technologies,SDS1104X-E,SDS1,8.2.6.1.37", replies)
    sync = {"input": 4, "probe": 10}
    _, states, found = capture("siglent-scope", panel, 4, trigger=sync)
    assert states == ["filling", "filling", "armed", "finished"]
    assert (found["v"][0], found.dt, found.start) == pytest.approx((54, 2e-6, -70e-6))
    assert found.channels["v"].clipped == 1
    assert {"C2:OFST -1.000E+00", "C4:TRLV 1.500E-01", "TDIV 2.00E-04"} < set(panel.told)


def test_tektronix_has_the_inputs_that_the_bench_states():
    async def objections(scope):
        return scope.objections(Need(Scope, channels=tuple("vwxyz")))

    wiring = {name: {"input": n} for n, name in enumerate("vwxyz", start=1)}
    assert drive("tektronix-scope", "nowhere", objections, channels=wiring) == []
    assert drive("tektronix-scope", "nowhere", objections, channels=wiring, inputs=4) == [
        "has 4 inputs, too few for v, w, x, y, z"
    ]


@pytest.mark.parametrize(
    ("need", "reason"),
    [
        (Need(Scope, channels=tuple("vwxyz")), "has 4 inputs, too few for v, w, x, y, z"),
        (Need(Scope, channels=("w",)), "has no input wired to w"),
        (Need(Scope, samples=10**7), "samples, not 10000000"),
        (Need(Scope, duration=700), "s, not 700 s"),
    ],
)
@pytest.mark.parametrize("driver", ["keysight-scope", "rigol-scope"])
def test_a_case_beyond_the_scope_is_refused_unconnected(driver, need, reason):
    async def objections(scope):
        return scope.objections(need)

    [objection] = drive(driver, "nowhere", objections, **WIRING)
    assert reason in objection
