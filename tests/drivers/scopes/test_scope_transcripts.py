"""Each scope driver's exact commands, with replies as the programming guides describe them."""

import struct

import pytest

from faultlab.drivers import Acquisition, InstrumentError, Need, Scope
from faultlab.drivers.scopes.scope import Span
from wires import checked, doubled, drive, hello, repeated, replay, told

WANTED = Acquisition(1e-3, 1e5, {"v": Span(-100, 300, "V")})
WIRING = {"channels": {"v": {"input": 2, "probe": 100}}, "read_twice": False}


def block(coding, codes, digits):
    data = struct.pack(f"<{len(codes)}{coding}", *codes)
    return b"#%d%0*d%s" % (digits, digits, len(data), data)


def capture(driver, script, polls, wanted=WANTED, **options):
    async def scenario(scope):
        await scope.connect()
        record_s = await scope.configure(wanted)
        await scope.arm()
        states = [await scope.state() for _ in range(polls)]
        return record_s, states, await scope.read(wanted)

    return replay(driver, script, scenario, **WIRING | options)


def keysight_set_up(sweep="+1.0E-03", position="0.0005", probe="+100.0E+00"):
    return [
        *hello("KEYSIGHT TECHNOLOGIES,DSO-X 3024T,MY1,07.30.2019051434"),
        *told(":STOP;:ACQ:TYPE NORM;:TIM:MODE MAIN;REF CENT;RANG 0.001"),
        *doubled(":TIM:RANG?", sweep),
        *told(
            ":CHAN2:DISP 1;COUP DC;PROB 100;RANG 400;OFFS 100",
            f":TIM:POS {position};:TRIG:MODE EDGE;SWE NORM;EDGE:SOUR EXT;SLOP POS;LEV 1.5",
        ),
        *doubled(
            ":ACQ:TYPE?;:TIM:POS?;:CHAN2:PROB?;:CHAN2:COUP?;:TRIG:SWE?;:TRIG:EDGE:SOUR?",
            f"NORM;{position};{probe};DC;NORM;EXT",
        ),
    ]


def keysight_shot(codes, points=100):
    return [
        (":STOP;*OPC?", "1"),
        (":AER?", "+1"),
        *told(":SING"),
        (":AER?", "+0"),
        (":AER?", "+1"),
        *doubled(":OPER:COND?", "+4136"),
        *doubled(":OPER:COND?", "+4128"),
        *told(f":WAV:FORM WORD;UNS 1;BYT LSBF;POIN:MODE RAW;:WAV:POIN {points}", ":WAV:SOUR CHAN2"),
        *doubled(
            ":WAV:SOUR?;PRE?", "CHAN2;+1,+0,+4,+1,+1.0E-05,+1.0E-05,+2,+1.0E-02,+1.0E+02,+32768"
        ),
        (":WAV:DATA?", block("H", codes, 8)),
    ]


def test_keysight():
    script = keysight_set_up() + keysight_shot([32768, 0x0A0A, 0xFFFF, 1])
    record_s, states, found = capture("keysight-scope", script, 3)
    assert (record_s, states) == (1e-3, ["filling", "armed", "finished"])
    assert found["v"][:2] == pytest.approx([100, 100 + (2570 - 32768) / 100])
    assert (found.dt, found.start, found.channels["v"].clipped) == (1e-5, -1e-5, 2)


def test_keysight_keeps_the_rate_when_the_sweep_is_rounded_up():
    script = keysight_set_up("+2.0E-03", "0.001") + keysight_shot([9000] * 4, points=250)
    assert capture("keysight-scope", script, 3)[0] == 2e-3


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (keysight_set_up("+5.0E-04")[:5], ":TIM:RANG 0.001: it reads back as 0.0005"),
        (keysight_set_up(probe="+10.0E+00"), r":CHAN2:PROB 100: it reads back as \+10.0"),
        (keysight_set_up() + keysight_shot([9000, 0, 9000, 9000]), "holes"),
        (keysight_set_up() + keysight_shot([9000] * 3), "6 bytes instead of 4 words"),
    ],
)
def test_keysight_refuses_what_would_mislead(script, cause):
    with pytest.raises(InstrumentError, match=cause):
        capture("keysight-scope", script, 3)


def rigol(model, timebase, depth, form, off, reads):
    return [
        *hello(f"RIGOL TECHNOLOGIES,{model},DS1ZA1,00.04.04.SP3"),
        *told(":CHAN2:DISP 1"),
        *checked(":CHAN2:COUP", "DC"),
        *checked(":CHAN2:PROB", 100, "1.000000e+02"),
        *checked(":CHAN2:SCAL", 50, "5.000000e+01"),
        *told(":CHAN2:OFFS -100", *(f":CHAN{n}:DISP 0" for n in off), ":TRIG:MODE EDGE"),
        *checked(":TRIG:EDGE:SOUR", "EXT"),
        *told(":TRIG:EDGE:SLOP POS", ":TRIG:EDGE:LEV 1.5", ":TRIG:SWE NORM"),
        *checked(":ACQ:TYPE", "NORM"),
        *checked(":TIM:MAIN:SCAL", 0.0001),
        *checked(":TIM:MAIN:OFFS", timebase),
        *told(":RUN"),
        *checked(":ACQ:MDEP", depth),
        *repeated(":ACQ:SRAT?", "1.000000e+09"),
        *told(":STOP", ":SING"),
        *((":TRIG:STAT?", status) for status in ("STOP", "RUN", "WAIT", "STOP")),
        *checked(":WAV:SOUR", "CHAN2"),
        *told(":WAV:MODE NORM"),
        *checked(":WAV:MODE", "RAW"),
        *checked(":WAV:FORM", form),
        *repeated(":WAV:PRE?", f"0,2,{depth},1,1.000000e-09,-3.000000e-03,0,2.0e+00,-50,122"),
        *(
            line
            for first, last, data in reads
            for line in [*told(f":WAV:STAR {first}", f":WAV:STOP {last}"), (":WAV:DATA?", data)]
        ),
    ]


def test_rigol_reads_deep_memory_in_parts_and_counts_its_origin_in_codes():
    edges = [(n + 1, min(n + 250_000, 1_200_000)) for n in range(0, 1_200_000, 250_000)]
    reads = [(a, b, block("B", [122 + n] * (b - a + 1), 9)) for n, (a, b) in enumerate(edges)]
    script = rigol("DS1104Z", 0.0006, 1_200_000, "BYTE", (1, 3, 4), reads)
    wanted = Acquisition(1e-3, 5e8, WANTED.spans)
    _, states, found = capture("rigol-scope", script, 4, wanted)
    assert states == ["filling", "filling", "armed", "finished"]
    assert list(found["v"][::250_000]) == [100, 102, 104, 106, 108]
    assert (len(found), found.dt, found.start) == (1_200_000, 1e-9, -3e-3)


def test_rigol_dho_has_ten_divisions_and_words():
    script = rigol("DHO1072", 0.0005, 1000, "WORD", [1], [(1, 1000, block("H", [1072] * 1000, 9))])
    assert set(capture("rigol-scope", script, 4)[2]["v"]) == {2000}


def test_rigol_refuses_an_empty_block():
    script = rigol("DS1104Z", 0.0006, 12000, "BYTE", (1, 3, 4), [(1, 12000, b"#9000000000")])
    with pytest.raises(InstrumentError, match="got 0 bytes for points 1 to 12000"):
        capture("rigol-scope", script, 4)


def tektronix_hello(model):
    return hello(f"TEKTRONIX,{model},C1,CF:91.1CT FV:2.6.38.1348", "HEAD 0", "VERB OFF", "*CLS")


def tektronix(coupling="DC", attenuation="1.0000", data="CH2;SRI"):
    check = ("*ESR?;:ALLEV?", '0;0,"No events to report - queue empty"')
    return [
        *tektronix_hello("MSO44B"),
        *told(
            ":ACQ:STATE OFF;MOD SAM;STOPA SEQ;:HOR:MODE MAN;DEL:MOD OFF;:HOR:POS 0",
            ":HOR:MODE:SAMPLER 100000",
            check=check,
        ),
        *doubled(":HOR:MODE:SAMPLER?", "125.0000E+3"),
        *told(
            ":HOR:MODE:RECO 1000",
            ":DIS:GLO:CH2:STATE ON;:CH2:COUP DC;POS 0;PROBEF:EXTA 1",
            check=check,
        ),
        *doubled(":CH2:COUP?;PROBE:GAIN?", f"{coupling};100.0000E-3"),
        *told(
            ":CH2:SCA 4;OFFS 10",
            ":TRIG:A:TYP EDGE;MOD NORM;EDGE:SOU AUX;SLO RIS;:TRIG:AUXL 1.5",
            check=check,
        ),
        *doubled(
            ":HOR:MODE:RECO?;:ACQ:MOD?;:TRIG:A:MOD?;:TRIG:A:EDGE:SOU?;:CH2:PROBEF:EXTA?",
            f"1000;SAM;NORM;AUX;{attenuation}",
        ),
        *told(":ACQ:STATE OFF", ":ACQ:STATE ON", check=check),
        *((":TRIG:STATE?", state) for state in ("ARM", "REA", "SAV")),
        *doubled(":HOR:MODE:RECO?", "1000"),
        *told(":DAT:ENC SRI;WID 2;STAR 1;STOP 1000", ":DAT:SOU CH2", check=check),
        *doubled(
            ":DAT:SOU?;ENC?;:WFMO:BYT_NR?;NR_PT?;XINCR?;XZERO?;PT_OFF?;YMULT?;YOFF?;YZERO?;"
            ":CH2:PROBE:GAIN?",
            f"{data};2;1000;8.0E-6;1.0E-6;2;1.0E-3;0.0E+0;10.0;100.0000E-3",
        ),
        (":CURV?", block("h", [-2000] * 1000, 4)),
    ]


def test_tektronix():
    record_s, states, found = capture("tektronix-scope", tektronix(), 3)
    assert (record_s, states) == (8e-3, ["filling", "armed", "finished"])
    assert (found["v"][0], found.start) == pytest.approx((80, -15e-6))


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (tektronix(coupling="AC")[:14], ":CH2:COUP DC: it reads back as AC"),
        (tektronix(coupling="DCREJ")[:14], ":CH2:COUP DC: it reads back as DCREJ"),
        (tektronix(attenuation="10.0")[:19], "EXTA 1: it reads back as 10.0"),
        (tektronix(data="CH1;SRI")[:-1], ":DAT:SOU CH2;ENC SRI: it reads back as CH1"),
        (tektronix(data="CH2;RIB")[:-1], "it reads back as CH2 and RIB"),
    ],
)
def test_tektronix_refuses_what_would_mislead(script, cause):
    with pytest.raises(InstrumentError, match=cause):
        capture("tektronix-scope", script, 3)


@pytest.mark.parametrize(
    ("model", "wiring", "cause"),
    [
        ("MSO44B", {"channels": {"v": {"input": 5}}}, "MSO44B has 4 inputs, .* wires input 5"),
        ("MSO56", {"trigger": {"input": 7}}, "wires input 7; .*`inputs: 6`"),
    ],
)
def test_tektronix_counts_its_inputs_on_connecting(model, wiring, cause):
    with pytest.raises(InstrumentError, match=cause):
        replay("tektronix-scope", tektronix_hello(model), lambda scope: scope.connect(), **wiring)
    replay("tektronix-scope", tektronix_hello("MSO58LP"), lambda scope: scope.connect(), **wiring)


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
    ],
)
@pytest.mark.parametrize("driver", ["keysight-scope", "rigol-scope"])
def test_a_case_beyond_the_scope_is_refused_unconnected(driver, need, reason):
    async def objections(scope):
        return scope.objections(need)

    [objection] = drive(driver, "nowhere", objections, **WIRING)
    assert reason in objection
