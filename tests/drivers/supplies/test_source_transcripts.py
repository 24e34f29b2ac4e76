"""Each supply driver's commands, with replies as the manuals describe them."""

import pytest

from faultlab.drivers import GridPoint, InstrumentError
from wires import Panel

RP7900, N8900 = (f"Keysight Technologies,{model},MY1,A.01" for model in ("RP7972A", "N8937APV"))
CHROMA, AMETEK = "Chroma ATE 61500,1,1.00,1.01,1.02", "CALIFORNIA INSTRUMENTS,MX45-1Pi,1,Rev 4.60"
UNKNOWN = '-113,"Undefined header"'
SAG = [GridPoint(40, 50, 0.255), GridPoint(80, 50, 0.1)]


def told(panel):
    return ";".join(line for line in panel.told if line != "*CLS")


async def come_on(source):
    await source.set_fixed(12, 5 if source.role == "pv_source" else 50)
    await source.switch_on(30.5)


def test_keysight_rp7900():
    async def scenario(source):
        await source.set_curve(38, 9, 30, 8)
        await source.set_table([0, 30, 38], [9, 8, 0])
        await come_on(source)
        await source.step_voltage(6)
        assert await source.measure() == (6.01, 1)
        await source.make_safe()

    status = {"STAT:QUES:COND": ["+0", "+128"]}  # at its current limit, which is no trip
    panel = Panel(RP7900, status | {"MEAS:VOLT": "6.01V", "MEAS:CURR": "1"})
    panel.run("keysight-pv", scenario, trip_on_current_limit=True)
    assert told(panel) == (
        "SAS:MODE CURV;SAS:CURV:IMP 8;SAS:CURV:ISC 9;SAS:CURV:VMP 30;SAS:CURV:VOC 38;"
        "SAS:CURV:SHAP SPAC;SAS:SCAL:CURR 100;SAS:SCAL:VOLT 100;SAS:MODE TABL;"
        "SAS:TABL1:VOLT 0,30,38;SAS:TABL1:CURR 9,8,0;SAS:TABL:ACT 1;SAS:SCAL:CURR 100;"
        "SAS:SCAL:VOLT 100;SAS:MODE FIX;FUNC VOLT;VOLT:MODE FIX;VOLT:SLEW:MAX ON;VOLT:RES:STAT OFF;"
        "CURR:LIM 5;CURR:LIM:NEG -5;VOLT 12;VOLT:PROT:LEV 105;CURR:PROT:STAT ON;OUTP:DEL:RISE 0;"
        "OUTP:DEL:FALL 0;OUTP:PROT:WDOG:DEL 31;OUTP:PROT:WDOG ON;OUTP 1;VOLT 6;OUTP 0;"
        "OUTP:PROT:WDOG OFF"
    )


def test_an_rp7900_that_simulates_no_array_is_still_a_supply():
    (panel := Panel(RP7900, refused={"SAS:MODE": UNKNOWN})).run("keysight-pv", come_on)
    assert (panel.held["OUTP"], panel.held["CURR:LIM"]) == ("1", "5")


def test_an_n8900_at_its_power_limit_has_not_tripped():
    (panel := Panel(N8900, {"STAT:QUES:COND": "+8.0E+00"})).run("keysight-pv", come_on)
    assert told(panel) == (
        "SAS:MODE FIX;VOLT 12;CURR 5;VOLT:PROT:LEV 105;CURR:PROT:STAT OFF;CURR:PROT:LEV 10.5;"
        "OUTP:PROT:WDOG OFF;OUTP 1"
    )


def test_keysight_never_clears_an_inhibit():
    panel = Panel(RP7900, {"STAT:QUES:COND": "+513"})
    with pytest.raises(InstrumentError, match="over-voltage, inhibit input is for a person"):
        panel.run("keysight-pv", come_on)
    assert "OUTP:PROT:CLE" not in panel.held


def ametek(identity=AMETEK, refused=(), **stuck):
    replies = {"VOLT:AC MAX": "150.0", "TRIG:STAT": ["WTRIG", "BUSY", "IDLE"], "INST:NSEL": "1"}
    return Panel(identity, replies | stuck, refused, held={"VOLT:RANG": "300", "VOLT:AC": "230"})


@pytest.mark.parametrize(
    ("driver", "panel", "cause"),
    [
        ("keysight-pv", Panel(N8900, {"VOLT:PROT:LEV": "+1.1E+03"}), "LEV 105: it reads back"),
        ("keysight-pv", Panel(RP7900, {"FUNC": "CURR"}), "FUNC VOLT: it reads back as CURR"),
        ("keysight-pv", Panel(RP7900, {"CURR:LIM": "60"}), "LIM 5: it reads back as 60"),
        ("chroma-grid", Panel(CHROMA, {"VOLT:DC": "200.0"}), "DC 0: it reads back as 200"),
        ("chroma-grid", Panel(CHROMA, {"OUTP:COUP": "ACDC"}), "COUP AC: it reads back as ACDC"),
        ("chroma-grid", Panel(CHROMA, {"FUNC:SHAP:A": "SQUA"}), "SINE: it reads back as SQUA"),
        ("chroma-grid", Panel(CHROMA, refused={"CURR:LIM": "Data Range Error"}), "refused: Data"),
        ("ametek-grid", ametek(MODE="ACDC"), "MODE AC: it reads back as ACDC"),
        ("ametek-grid", ametek(FUNC="SQUARE"), "FUNC SIN: it reads back as SQUARE"),
        ("ametek-grid", ametek(**{"INST:COUP": "NONE"}), "COUP ALL: it reads back as NONE"),
        ("scpi-supply", Panel("A,B,1,1", {"CURR": "60.00"}), "CURR 5: it reads back as 60"),
    ],
)
def test_a_setting_that_does_not_take_keeps_the_output_off(driver, panel, cause):
    with pytest.raises(InstrumentError, match=cause):
        panel.run(driver, come_on)
    assert not {"OUTP", "OUTP:STAT"} & set(panel.held)


def test_chroma_pv():
    async def scenario(source):
        await come_on(source)
        await source.set_curve(38, 9, 30, 8)
        assert await source.measure() == (30, 8)
        panel.stuck["OUTP:STAT"] = "OFF"
        await source.make_safe()

    replies = {"OUTP:STAT": "ON", "FETC:VOLT": "3.0e+01", "FETC:CURR": "8.0e+00"}
    (panel := Panel("CHROMA ATE,62150H-600S,1,01.00", replies)).run("chroma-pv", scenario)
    assert told(panel) == (
        "OUTP:MODE CVCC;SOUR:VOLT 12;SOUR:CURR 5;SOUR:VOLT:PROT:HIGH 105;SOUR:CURR:PROT:HIGH 10.5;"
        "CONF:OUTP ON;SAS:VOC 38;SAS:ISC 9;SAS:VMP 30;SAS:IMP 8;OUTP:MODE SAS;TRIG;CONF:OUTP OFF"
    )


async def play_a_sag(source):
    await source.set_fixed(80, 50)
    await source.switch_on(30)
    await source.load_list(SAG)
    await source.start_list()
    finished = [await source.list_finished() for _ in range(2)]
    await source.make_safe()
    return finished


def test_chroma_grid():
    panel = Panel(CHROMA, {"TRIG:STAT": ["RUNNING", "OFF"]}, no_error="No Error")
    assert panel.run("chroma-grid", play_a_sag) == [False, True]
    assert told(panel) == (
        "TRIG OFF;OUTP:MODE FIXED;INST:COUP ALL;INST:EDIT ALL;VOLT:DC 0;OUTP:COUP AC;"
        "FUNC:SHAP:A SINE;FUNC:SHAP A;VOLT:RANG LOW;VOLT:LIM:AC 100;VOLT:AC 80;FREQ 50;"
        "VOLT:LIM:AC 100;CURR:LIM 10;CURR:DEL 0.5;OUTP:REL ON;OUTP:STAT ON;TRIG OFF;"
        "OUTP:MODE FIXED;LIST:COUP ALL;LIST:BASE TIME;LIST:TRIG AUTO;LIST:COUN 1;LIST:SHAP A,A;"
        "LIST:VOLT:AC:STAR 40,80;LIST:VOLT:AC:END 40,80;LIST:VOLT:DC:STAR 0,0;LIST:VOLT:DC:END 0,0;"
        "LIST:FREQ:STAR 50,50;LIST:FREQ:END 50,50;LIST:DEGR 0,270;LIST:DWEL 255,100;OUTP:MODE LIST;"
        "TRIG ON;OUTP:STAT OFF;OUTP:REL OFF;TRIG OFF;OUTP:MODE FIXED"
    )


def test_ametek_grid():
    assert (panel := ametek()).run("ametek-grid", play_a_sag) == [False, True]
    assert told(panel) == (
        "ABOR;INST:COUP ALL;MODE AC;FUNC SIN;FUNC:MODE FIX;PHAS:MODE FIX;VOLT:MODE FIX;"
        "FREQ:MODE FIX;VOLT:SLEW:MODE FIX;FREQ:SLEW:MODE FIX;VOLT:SLEW MAX;FREQ:SLEW MAX;VOLT:AC 0;"
        "VOLT:RANG 150;INST:NSEL 3;INST:NSEL 2;INST:NSEL 1;VOLT:AC 80;FREQ 50;INST:NSEL 1;CURR 10;"
        "CURR:PROT:DEL 0.1;CURR:PROT:STAT ON;REG:STAT ON;OUTP 1;ABOR;VOLT:MODE LIST;FREQ:MODE LIST;"
        "LIST:COUN 1;LIST:STEP AUTO;TRIG:TRAN:SOUR BUS;TRIG:SYNC:SOUR IMM;VOLT:SLEW:MODE FIX;"
        "FREQ:SLEW:MODE FIX;PHAS:MODE FIX;LIST:VOLT 40,80,80;LIST:FREQ 50,50,50;"
        "LIST:DWEL 0.255,0.1,0.001;LIST:REP 0,0,0;ABOR;INIT;*TRG;OUTP 0;ABOR"
    )


def test_each_phase_of_a_three_phase_ametek_is_set():
    panel = ametek()
    del panel.stuck["INST:NSEL"]
    panel.run("ametek-grid", come_on)
    for phase in (1, 2, 3):
        assert f"NSEL {phase};VOLT:AC 12;" in told(panel) and f"NSEL {phase};CURR 10;" in told(
            panel
        )


@pytest.mark.parametrize(("version", "finished"), [("4.60", False), ("0.31", True)])
def test_an_ametek_that_is_still_armed_has_not_played_its_list(version, finished):
    panel = ametek(AMETEK.replace("4.60", version), **{"TRIG:STAT": "ARM"})
    assert panel.run("ametek-grid", play_a_sag) == [finished] * 2


@pytest.mark.parametrize(
    ("stuck", "cause"),
    [
        ({"LIST:VOLT": "40,70,80"}, "point 2 reads back as 70, not 80"),
        ({"LIST:DWEL": "0.255,0.1"}, "it holds 2 of 3 points"),
        ({"TRIG:STAT": "IDLE"}, "would never start"),
    ],
)
def test_a_list_that_did_not_load_is_refused(stuck, cause):
    with pytest.raises(InstrumentError, match=cause):
        ametek(**stuck).run("ametek-grid", play_a_sag)


@pytest.mark.parametrize(
    ("driver", "overstep"),
    [
        *((d, lambda s: s.set_fixed(101, 5)) for d in ("keysight-pv", "chroma-pv", "scpi-supply")),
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
    panel = Panel("")
    with pytest.raises(InstrumentError, match="is limited to"):
        panel.run(driver, overstep)
    assert not panel.told
