"""Instruments described in YAML: their mistakes, and dialects that no shipped file speaks."""

import pickle
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.drivers import Acquisition, InstrumentError, Span
from faultlab.drivers.described.templates import check_template, fill
from faultlab.harness.benches.bench import load_bench
from faultlab.harness.documents.sources import Sources
from faultlab.signals import InputError
from support import faultlab, write
from wires import Emulated, Hurried, Panel, drive

BENCH = """
instruments:
  %s: {driver: mine.yaml, address: "TCPIP0::127.0.0.1::1::SOCKET"%s}
"""
SUPPLY, SCOPE = "extends: instruments/scpi-supply\n", "extends: instruments/siglent-scope\n"


def bench_with(description, sources=None):
    write("lab/mine.yaml", description)
    limits = ", limits: {voltage: 30 V, current: 5 A}"
    write("lab/b.yaml", BENCH % (("scope", "") if SCOPE in description else ("pv_source", limits)))
    sources = sources or Sources()
    return load_bench(sources, sources.find_bench("lab/b.yaml"))


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("voltage: x", "mine.yaml:1: kind: is missing; give `kind: supply`"),
        ("kind: kettle", "mine.yaml:1: kind: unknown kind 'kettle'"),
        ("kind: supply", "mine.yaml:1: switch_off: is missing"),
        (SUPPLY + "voltage: VOLT {volts}", "2: voltage: unknown value 'volts'; did you mean"),
        (SUPPLY + "voltage: VOLT 12", "2: voltage: it must send {voltage} and read it back"),
        (SUPPLY + "current: {send: 'I {current}'}", "2: current: it must send {current} and read"),
        (SUPPLY + "voltage: VOLT {voltage", "2: voltage: its braces do not pair up"),
        (SUPPLY + "voltage: 'VOLT {voltage:>99}'", "2: voltage: '>99' is no format for a number"),
        (SUPPLY + "voltage: VOLT {voltage.real}", "2: voltage: cannot work out 'voltage.real'"),
        (SUPPLY + "voltage: VOLT {voltage**99}", "2: voltage: cannot work out"),
        (SUPPLY + "voltage: VOLT {voltage};OUTP ON", "2: voltage: give each command a line"),
        (SUPPLY + 'switch_on: "A\\nOUTP ON"', "2: switch_on: give one line of plain ASCII"),
        (SUPPLY + "switch_off: OUTP ON", "2: switch_off: it and `switch_on` look the same, or"),
        (SUPPLY + "switch_off: OUTP 1\nswitch_on: OUTP 0", "2: switch_off: it and `switch_on`"),
        (SUPPLY + "prepare: [outp 1]", "2: prepare: this would switch it on"),
        (SUPPLY + "is_on: OUTP", "2: is_on: 'OUTP' is no query"),
        (SUPPLY + "protekt: []", "2: protekt: unknown field 'protekt'; did you mean 'protect'"),
        (SUPPLY + "curve: ['VOC {voc}']", "2: curve: it must send {isc}"),
        (SCOPE + "waveform: {gain: vdiv / 25}", "2: waveform.gain: unknown value 'vdiv'"),
        (SCOPE + "waveform: {format: float}", "2: waveform.format: unknown value 'float'"),
        (SCOPE + "input: ['C{input}:TRA ON']", "2: input: add a command that sends {scale}"),
        (SCOPE + "state: {armed: [stop]}", "2: state: a reply is listed twice"),
    ],
)
def test_a_mistake_is_given_its_file_line_and_remedy(description, message):
    with pytest.raises(InputError) as error:
        bench_with(description)
    assert message in str(error.value)


def test_an_unknown_driver_points_to_descriptions():
    write("b.yaml", "instruments: {scope: {driver: owon, address: x}}")
    done = faultlab("validate", "h-bridge", "--bench", "b.yaml")
    assert done.status == 2 and "b.yaml:1" in done.err and "described-instruments" in done.err


def test_a_description_is_kept_with_its_run_and_can_go_to_another_process():
    first = bench_with(SUPPLY + "voltage: 'SOUR:V {voltage}'", sources := Sources())
    again = bench_with(SUPPLY + "voltage: nonsense", Sources(sources.texts))
    assert pickle.loads(pickle.dumps(again.entries)) == first.entries


def test_a_supply_with_its_own_words_no_error_queue_and_a_status_register():
    async def scenario(source):
        await source.set_fixed(12.344, 5)
        await source.switch_on(30)
        assert await source.measure() == (12.3, 0.5)
        await source.make_safe()

    description = """
        kind: supply
        identity: acme
        errors: null
        voltage: {send: "VSET 1,{1000 * voltage:.0f}", ask: "VSET? 1"}
        current: "CH1:CURR {current:.2f}"
        protect: []
        switch_on: OUT CH1,ON
        switch_off: OUT CH1,OFF
        is_on: {ask: "STATUS?", mask: 16}
        measure_voltage: {ask: "ALL?", field: 1}
        measure_current: {ask: "ALL?", field: 2}
    """
    replies = {"VSET 1": "12344", "STATUS": ["0x0014"] * 2 + ["0x0004"], "ALL": "12.3V,0.5A"}
    (panel := Panel("ACME PS-1 V2.0", replies)).run(write("mine.yaml", description), scenario)
    assert panel.told == ["*CLS", "CH1:CURR 5.00", "VSET 1,12344", "OUT CH1,ON", "OUT CH1,OFF"]


def test_a_described_trip_is_named_and_cleared():
    async def scenario(source):
        await source.set_fixed(12, 5)
        await source.switch_on(30)
        far.core.change(voltage=106)
        with pytest.raises(InstrumentError, match=r"tripped \(over-voltage"):
            await source.confirm_on()
        await source.set_fixed(12, 5)
        await source.switch_on(30)

    trips = "trips: {over-voltage: 'VOLT:PROT:TRIP?'}\nclear_trip: VOLT:PROT:CLE"
    with Emulated("scpi-supply") as far:
        drive(write("mine.yaml", SUPPLY + trips), far.address, scenario)
        assert far.core.output.open_circuit_voltage == 12


RIGOL = """
    kind: scope
    divisions: {across: 12, up: 8}
    record_lengths: [3000, 30000, 300000]
    prepare: [":CHAN1:DISP 1", ":CHAN2:DISP 1", ":CHAN3:DISP 1", ":RUN"]
    input: [":CHAN{input}:SCAL {scale}", {send: ":CHAN{input}:OFFS {-centre}"}]
    timebase: [":TIM:SCAL {scale}", ":TIM:OFFS {centre}", ":ACQ:MDEP {points}"]
    trigger:
      inputs: [CHAN1, CHAN2, CHAN3, CHAN4]
      commands: [":TRIG:EDGE:SOUR {source}", ":TRIG:EDGE:LEV {level}", ":TRIG:EDGE:SLOP {slope}"]
    arm: ":SING"
    force: ":TFOR"
    state: {ask: ":TRIG:STAT?", filling: RUN, armed: [WAIT, TD], finished: STOP}
    waveform:
      select: ["WAV:SOUR CHAN{input}", "WAV:MODE RAW", "WAV:STAR {first+1}", "WAV:STOP {last+1}"]
      ask: ":WAV:DATA?"
      format: uint8
      most_in_one_read: 1300
      numbers:
        n: {ask: ":WAV:PRE?", field: 3}
        dt: ":WAV:XINC?"
        t0: ":WAV:XOR?"
        step: ":WAV:YINC?"
        origin: ":WAV:YOR?"
      gain: step
      offset: -step * (origin + 127)
      interval: dt
      start: t0
      points: n
"""


def test_a_scope_that_is_read_in_parts_by_a_preamble():
    wanted = Acquisition(0.01, 1e5, {"a": Span(-30, 50, "V")}, "force", before=0.001)

    async def scenario(scope):
        record_s = await scope.configure(wanted)
        await scope.arm()
        far.time = 1.0
        assert await scope.state() == "armed"
        await scope.force()
        far.time += record_s + 1e-6
        assert await scope.state() == "finished"
        return await scope.read(wanted)

    wiring = {"a": {"input": 1, "probe": 10}}
    with Emulated("rigol-scope") as far:
        found = drive(write("s.yaml", RIGOL), far.address, scenario, Hurried(far), channels=wiring)
    assert len(found) == 3000 and found.start <= -0.001 and found.end >= 0.01
    assert np.abs(found["a"] - 20 * np.sin(2e3 * np.pi * found.time)).max() < 0.5


def test_words_are_read_in_their_byte_order():
    data = b"#14" + struct.pack(">2h", 258, -2)
    panel = Panel("X,SDS1,1,1", {"C1:VDIV": "25", "SARA": "1", "SANU C1": "2", "C1:WF DAT2": data})
    name = write("s.yaml", SCOPE + "waveform: {format: int16, byte_order: big}")
    wanted = Acquisition(1, 1, {"a": Span(0, 1, "V")})
    found = panel.run(name, lambda scope: scope.read(wanted), channels={"a": {"input": 1}})
    assert list(found["a"]) == [258, -2]


@given(st.text("{}:.3fv+-*/() 10e_", max_size=14), st.floats(-1e9, 1e9))
def test_a_template_is_refused_or_gives_nothing_but_a_number(text, value):
    try:
        check_template(f"{{{text}}}", ["v"])
        line = fill(f"{{{text}}}", {"v": value})
    except ValueError:
        return
    assert "{" in text or np.isfinite(float(line))
