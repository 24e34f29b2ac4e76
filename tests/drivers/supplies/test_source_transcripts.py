"""Each supply driver's exact commands, with replies as the manuals describe them."""

import pytest

from faultlab.drivers import InstrumentError
from faultlab.drivers.supplies.source import GridPoint
from wires import checked, doubled, hello, repeated, replay, told

KEYSIGHT = hello("Keysight Technologies,RP7972A,MY1,A.01")
STATUS = ":STAT:QUES:COND?"
SAG = [GridPoint(40, 50, 0.25), GridPoint(80, 50, 0.1)]


def thrice(query, replies):
    return [(";".join([query] * 3), replies)]


def test_keysight_pv():
    unscale = told(":SAS:SCAL:CURR 100;VOLT 100")
    unscale += doubled(":SAS:SCAL:CURR?;:SAS:SCAL:VOLT?", "+1.0E+02;+1.0E+02")
    script = [
        *KEYSIGHT,
        *told(":SAS:MODE CURV"),
        *doubled(":SAS:MODE?", "CURV"),
        *told(":SAS:CURV:IMP 8;ISC 9;VMP 30;VOC 38"),
        *doubled(":SAS:CURV:IMP?;:SAS:CURV:ISC?;:SAS:CURV:VMP?;:SAS:CURV:VOC?", "8;9;30;38"),
        *unscale,
        *told(":SAS:MODE TABL"),
        *doubled(":SAS:MODE?", "TABL"),
        *told(":SAS:TABL1:VOLT 0,30,38"),
        *doubled(":SAS:TABL1:VOLT:POIN?", "+3"),
        *doubled(":SAS:TABL1:VOLT?", "+0.0E+00,+3.0E+01,+3.8E+01"),
        *told(":SAS:TABL1:CURR 9,8,0"),
        *doubled(":SAS:TABL1:CURR:POIN?", "+3"),
        *doubled(":SAS:TABL1:CURR?", "+9.0E+00,+8.0E+00,+0.0E+00"),
        *told(":SAS:TABL:ACT 1"),
        *unscale,
        *told(":SAS:MODE FIX"),
        *doubled(":SAS:MODE?", "FIX"),
        *told(":VOLT 12;:CURR 5"),
        *doubled(":VOLT?;:CURR?", "+1.2E+01;+5.0E+00"),
        *doubled(STATUS, "+0"),
        *told(":VOLT:PROT:LEV 105;:CURR:PROT:STAT ON"),
        *doubled(":VOLT:PROT:LEV?;:CURR:PROT:STAT?", "+1.05E+02;1"),
        *told(":OUTP:PROT:WDOG:DEL 31"),
        *doubled(":OUTP:PROT:WDOG:DEL?", "31"),
        *told(":OUTP:PROT:WDOG ON"),
        *doubled(":OUTP:PROT:WDOG?", "1"),
        *told(":OUTP 1"),
        *doubled(STATUS, "+128"),  # at its current limit, which is no trip
        *doubled(":OUTP?", "1"),
        *told(":VOLT 6"),
        *thrice(":MEAS:VOLT?", "6.01;7.0;6.0"),
        *thrice(":MEAS:CURR?", "1;1;1"),
        *told(":OUTP 0", ":OUTP:PROT:WDOG OFF"),
        *doubled(":OUTP?", "0"),
    ]

    async def scenario(source):
        await source.set_curve(38, 9, 30, 8)
        await source.set_table([0, 30, 38], [9, 8, 0])
        await source.set_fixed(12, 5)
        await source.switch_on(30.5)
        await source.step_voltage(6)
        assert await source.measure() == (6.01, 1)
        await source.make_safe()

    replay("keysight-pv", script, scenario, trip_on_current_limit=True)


def test_keysight_never_clears_an_inhibit():
    script = [
        *KEYSIGHT,
        *doubled(STATUS, "+513"),
        *told(":OUTP 0", ":OUTP:PROT:WDOG OFF"),
        *doubled(":OUTP?", "0"),
        *2 * doubled(STATUS, "+513"),
    ]
    with pytest.raises(InstrumentError, match="over-voltage, inhibit input is for a person"):
        replay("keysight-pv", script, lambda source: source.switch_on(5))


def test_protection_that_does_not_read_back_keeps_the_output_off():
    script = [
        *KEYSIGHT,
        *doubled(STATUS, "+0"),
        *told(":VOLT:PROT:LEV 105;:CURR:PROT:STAT OFF"),
        *doubled(":VOLT:PROT:LEV?;:CURR:PROT:STAT?", "+1.1E+03;0"),
    ]
    with pytest.raises(InstrumentError, match=r"LEV 105: it reads back as \+1.1E\+03"):
        replay("keysight-pv", script, lambda source: source.switch_on(5))


def test_chroma_pv():
    script = [
        *hello("CHROMA ATE,62150H-600S,1,01.00"),
        *checked(":OUTP:MODE", "CVCC"),
        *checked(":SOUR:VOLT", 12, "1.200000e+01"),
        *checked(":SOUR:CURR", 5, "5.000000e+00"),
        *checked(":SOUR:VOLT:PROT:HIGH", 105),
        *checked(":SOUR:CURR:PROT:HIGH", 10.5),
        *told(":CONF:OUTP ON"),
        *repeated(":OUTP:STAT?", "ON"),
        *checked(":SAS:VOC", 38),
        *checked(":SAS:ISC", 9),
        *checked(":SAS:VMP", 30),
        *checked(":SAS:IMP", 8),
        *checked(":OUTP:MODE", "SAS"),
        *repeated(":OUTP:STAT?", "ON"),
        *told(":TRIG"),
        *3 * [(":FETC:VOLT?", "3.0e+01")],
        *3 * [(":FETC:CURR?", "8.0e+00")],
        *told(":CONF:OUTP OFF"),
        *repeated(":OUTP:STAT?", "OFF"),
    ]

    async def scenario(source):
        await source.set_fixed(12, 5)
        await source.switch_on(30)
        await source.set_curve(38, 9, 30, 8)
        assert await source.measure() == (30, 8)
        await source.make_safe()

    replay("chroma-pv", script, scenario)


async def play_a_sag(source):
    await source.set_fixed(80, 50)
    await source.switch_on(30)
    await source.load_list(SAG)
    await source.start_list()
    assert [await source.list_finished() for _ in range(2)] == [False, True]
    await source.make_safe()


def test_chroma_grid():
    leave = told(":TRIG OFF", ":OUTP:MODE FIXED", check=(":SYST:ERR?", "No Error"))
    script = [
        *hello("Chroma ATE 61500,123456,1.00,1.01,1.02"),
        *leave,
        *repeated(":VOLT:RANG?", "HIGH"),
        *checked(":VOLT:RANG", "LOW"),
        *checked(":VOLT:LIM:AC", 100, "100.0"),
        *checked(":VOLT:AC", 80, "80.0"),
        *checked(":FREQ", 50, "50.00"),
        *repeated(":VOLT:RANG?", "LOW"),
        *checked(":VOLT:LIM:AC", 100, "100.0"),
        *checked(":CURR:LIM", 10),
        *checked(":CURR:DEL", 0.1),
        *told(":OUTP:REL ON", ":OUTP:STAT ON"),
        *repeated(":OUTP:STAT?", "ON"),
        *leave,
        *told(":LIST:COUP ALL", ":LIST:BASE TIME", ":LIST:TRIG AUTO", ":LIST:COUN 1"),
        *told(":LIST:SHAP A,A"),
        *checked(":LIST:VOLT:AC:STAR", "40,80"),
        *checked(":LIST:VOLT:AC:END", "40,80"),
        *checked(":LIST:FREQ:STAR", "50,50"),
        *checked(":LIST:FREQ:END", "50,50"),
        *checked(":LIST:DWEL", "250,100"),
        *told(":OUTP:MODE LIST;:TRIG ON"),
        (":TRIG:STAT?", "RUNNING"),
        (":TRIG:STAT?", "OFF"),
        *told(":OUTP:STAT OFF"),
        *leave,
        *repeated(":OUTP:STAT?", "OFF"),
    ]
    replay("chroma-grid", script, play_a_sag)


AMETEK = hello("CALIFORNIA INSTRUMENTS,MX45-1Pi,1,Rev 4.60")


def test_ametek_grid():
    script = [
        *AMETEK,
        *told(":ABOR;:VOLT:MODE FIX;:FREQ:MODE FIX"),
        *doubled(":VOLT:RANG?", "300.0"),
        *doubled(":OUTP?", "0"),
        *doubled(":VOLT:AC?", "230.0"),
        *told(":VOLT:AC 0", ":VOLT:RANG 150"),
        *doubled(":VOLT:RANG?", "150.0"),
        *doubled(":VOLT:AC? MAX", "150.0"),
        *told(":VOLT:AC 80;:FREQ 50"),
        *doubled(":VOLT:AC?;:FREQ?", "80.0;50.00"),
        *doubled(":VOLT:RANG?", "150.0"),
        *told(":CURR 10;:CURR:PROT:DEL 0.1;:CURR:PROT:STAT ON;:REG:STAT ON"),
        *doubled(":CURR?;:CURR:PROT:DEL?;:CURR:PROT:STAT?;:REG:STAT?", "10.0;0.10;1;1"),
        *told(":OUTP 1"),
        *doubled(":OUTP?", "1"),
        *doubled(":VOLT:AC? MAX", "150.0"),
        *told(
            ":ABOR;:VOLT:SLEW:MODE FIX;:FREQ:SLEW:MODE FIX;:VOLT:SLEW MAX;:FREQ:SLEW MAX",
            ":VOLT:MODE LIST;:FREQ:MODE LIST;:LIST:COUN 1;:LIST:STEP AUTO;"
            ":TRIG:TRAN:SOUR BUS;:TRIG:SYNC:SOUR IMM",
        ),
        *doubled(
            ":VOLT:MODE?;:FREQ:MODE?;:LIST:COUN?;:LIST:STEP?;:TRIG:TRAN:SOUR?;:TRIG:SYNC:SOUR?",
            "LIST;LIST;1;AUTO;BUS;IMM",
        ),
        *told(":LIST:VOLT 40,80,80", ":LIST:FREQ 50,50,50"),
        *told(":LIST:DWEL 0.25,0.1,0.001", ":LIST:REP 0,0,0"),
        *doubled(":LIST:VOLT:POIN?;:LIST:FREQ:POIN?;:LIST:DWEL:POIN?;:LIST:REP:POIN?", "3;3;3;3"),
        *told(":ABOR;:INIT", "*TRG"),
        (":TRIG:STAT?", "BUSY"),
        (":TRIG:STAT?", "IDLE"),
        *told(":OUTP 0;:ABOR"),
        *doubled(":OUTP?", "0"),
        *thrice(":MEAS:VOLT:AC?", "0.1;8.1;0.1"),
        *thrice(":MEAS:CURR:AC?", "0;0;0"),
    ]

    async def scenario(source):
        await play_a_sag(source)
        assert await source.measure() == (0.1, 0)

    replay("ametek-grid", script, scenario)


@pytest.mark.parametrize(
    ("driver", "overstep"),
    [
        *((d, lambda s: s.set_fixed(101, 5)) for d in ("keysight-pv", "chroma-pv")),
        *((d, lambda s: s.set_fixed(5, 11)) for d in ("keysight-pv", "chroma-pv")),
        *((d, lambda s: s.step_voltage(float("nan"))) for d in ("keysight-pv", "chroma-pv")),
        *((d, lambda s: s.set_curve(101, 9, 80, 8)) for d in ("keysight-pv", "chroma-pv")),
        ("keysight-pv", lambda s: s.set_table([0, 1, 2], [11, 1, 0])),
        *((d, lambda s: s.set_fixed(101, 50)) for d in ("ametek-grid", "chroma-grid")),
        *(
            (d, lambda s: s.load_list([GridPoint(101, 50, 1)]))
            for d in ("ametek-grid", "chroma-grid")
        ),
    ],
)
def test_a_level_beyond_the_limits_is_never_sent(driver, overstep):
    with pytest.raises(InstrumentError, match="is limited to"):
        replay(driver, [], overstep)
