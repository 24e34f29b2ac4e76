"""One plan on benches that make its fault in different ways."""

import numpy as np
import pytest

from faultlab.harness import validate
from faultlab.signals import InputError
from support import run_plan, write

PLAN = """
rig: h-bridge
capture: {duration: 140 ms, rate: 100 kHz, channels: [v_out, v_leg_a]}
cases: [{name: healthy}, {name: open, inject: {at: 60 ms, fault: s1_open}}]
detectors: {switch-locator: {expect: {names_fault: true, within: 60 ms}}}
"""
ALARM = """
rig: h-bridge
capture: {duration: 200 ms, rate: 10 kHz, channels: [v_out]}
emulation: {alarm_after: {each: [%s]}}
cases: [{name: open, inject: {at: 60 ms, fault: s1_open}}]
detectors: {alarm: {%s, expect: {within: 50 ms}}}
"""
RELAY = "kind: builtin\nfittings: {stock: integer, relays: [s1_open], probes: [%s]}\n"
BENCH = """instruments:
  pv_source:
    driver: scpi-supply
    address: TCPIP0::127.0.0.1::1::SOCKET
    limits: {voltage: 15 V, current: 5 A}
  scope:
    driver: siglent-scope
    address: TCPIP0::127.0.0.1::2::SOCKET
    channels: {v_out: {input: 1}, v_leg_a: {input: 2}}
  inverter: {driver: sunspec, address: "tcp://127.0.0.1:3"}
  switch:
    driver: modbus-coils
    address: tcp://127.0.0.1:4
    relays: {k1: 0}
    limits: {voltage: 30 V, current: 5 A}
faults:
  s1_open: {relay: k1}
"""


def on(bench, plan=PLAN, **options):
    return run_plan(plan, bench=write("bench.yaml", bench), **options)[1]


def rewired(monkeypatch, change):
    """Lets a test edit the entries of the built-in bench."""
    from faultlab.emulators import Lab

    start = Lab.start

    async def started(lab, *arguments):
        change(entries := await start(lab, *arguments))
        return entries

    monkeypatch.setattr(Lab, "start", started)


@pytest.mark.parametrize(
    ("bench", "trigger", "truth", "widest"),
    [
        ("kind: builtin", {"source": "force"}, 0.06, 1e-5),
        (RELAY % "", None, 0.068, 0.0051),
        (RELAY % "k1" + "faults: {S1_open: {relay: K1, sense: k1}}", None, 0.068, 5e-5),
        (RELAY % "k1", {"source": "k1", "level": 2.5}, 0.06, 0.02),
        (RELAY % "k1" + "faults: {s1_open: {relay: k1, sense: k1}}", {"source": "k1"}, 0.06, 5e-5),
    ],
    ids=["forced", "relay", "sensed", "edge", "sensed edge"],
)
def test_the_logged_time_holds_the_true_one(monkeypatch, bench, trigger, truth, widest):
    rewired(monkeypatch, lambda entries: trigger and entries["scope"].update(trigger=trigger))
    healthy, faulted = on(bench)
    assert (healthy.verdict, faulted.verdict) == ("pass", "pass"), faulted.reasons
    [logged] = faulted.injections
    assert abs(logged.time - truth) <= logged.uncertainty + 2e-5 <= widest + 2e-5


@pytest.mark.parametrize(
    ("source", "complaint"), [("v_out", "triggered before the fault"), ("trip", "no trigger came")]
)
def test_an_edge_that_is_not_the_faults_is_an_error(monkeypatch, source, complaint):
    rewired(monkeypatch, lambda entries: entries["scope"].update(trigger={"source": source}))
    _, faulted = on(RELAY % "trip")
    assert faulted.verdict == "error" and complaint in faulted.error


@pytest.mark.parametrize("driver", ["rigol-scope", "tektronix-scope", "siglent-scope"])
def test_a_scope_that_triggers_after_its_answer_shortens_no_latency(monkeypatch, driver):
    def force(scope):
        due = scope.now() + 0.02
        scope._find_trigger = lambda: due if scope.now() >= due else None

    monkeypatch.setattr("faultlab.emulators.scopes.scope.Oscilloscope.force", force)
    bench = RELAY % "" + f"instruments: {{scope: {{driver: {driver}}}}}"
    [case] = on(bench, ALARM % ("1 s", "device: inverter"))
    [logged] = case.injections
    # The window holds the trigger's 20 ms, as well as the 10 ms that the relay may take.
    assert 0.03 <= 2 * logged.uncertainty < 0.05


def test_a_network_address_is_refused_for_a_visa_instrument():
    for address in ("127.0.0.1", "localhost:1", "tcp://127.0.0.1:1"):
        bench = write("bench.yaml", BENCH.replace("TCPIP0::127.0.0.1::1::SOCKET", address))
        with pytest.raises(InputError, match="bench.yaml:4: .*write a VISA address"):
            validate(write("plan.yaml", PLAN), bench=bench)


def test_a_bench_needs_no_link_to_the_inverter(monkeypatch):
    rewired(monkeypatch, lambda entries: entries.pop("inverter"))
    assert [case.verdict for case in on(RELAY % "")] == ["pass", "pass"]
    with pytest.raises(InputError, match="it has no inverter"):
        on(RELAY % "", ALARM % ("10 ms", "device: inverter"))


@pytest.mark.parametrize("detector", ["device: inverter", "line: trip, level: 2.5 V"])
def test_a_prompt_alarm_passes_and_a_slow_one_fails(detector):
    cases = on(RELAY % "trip", ALARM % ("30 ms, 43 ms, 1 s", detector))
    assert [case.verdict for case in cases] == ["pass", "fail", "fail"]  # the relay takes 8 ms


def test_a_device_is_timed_from_power_on_for_a_fault_that_was_there_already(monkeypatch):
    from faultlab.emulators.inverters.alarm import Alarm

    # The bridge settles for 100 ms, so this alarm comes some 20 ms into the capture.
    monkeypatch.setattr(Alarm, "trip_line", lambda _, t, dt, n: 5.0 * (np.arange(n) * dt > 0.02))
    plan = ALARM.replace("s1_open", "s1_resistive, manual: true") % ("1 s", "line: trip")
    [case] = on(RELAY % "trip", plan, confirm=lambda _: True)
    assert case.verdict == "fail" and case.scores[0].matches[0].latency > 0.11, case.reasons


def test_an_alarm_that_may_lie_on_either_side_of_the_end_is_an_error():
    [case] = on(RELAY % "", ALARM % ("131 ms", "device: inverter"))
    assert case.verdict == "error" and "cannot tell on which side" in case.error


@pytest.mark.parametrize(
    ("rig", "capture", "fault", "channel"),
    [
        ("h-bridge", "{duration: 40 ms}", "s2_resistive", "v_out"),
        ("grid-tied", "{duration: 100 ms, rate: 10 kHz}", "filter_resistance", "v_bus"),
        ("turbine", "{duration: 2 s}", "pitch_degraded", "pitch"),
    ],
)
def test_the_operator_makes_a_fault_on_each_rig(rig, capture, fault, channel):
    plan = f"""
        rig: {rig}
        capture: {capture}
        cases: [{{name: by-hand, inject: {{at: 20 ms, fault: {fault}}}}}]
        checks: [{{channel: {channel}, measure: rms, min: 1}}]
    """
    asked, bench = [], f"kind: builtin\nfaults: {{{fault}: operator}}"
    [case] = on(bench, plan, confirm=lambda text: asked.append(text) or True)
    assert case.verdict == "pass", case.reasons
    assert f"apply {fault}" in asked[0] and f"remove {fault}" in asked[1]
    assert [injection.time for injection in case.injections] == [0]


def test_an_operator_who_only_says_yes_is_found_out():
    _, case = on("kind: builtin\nfaults: {s1_open: operator}", confirm=lambda _: True)
    assert case.verdict == "error" and "s1_open leaves no trace" in case.error


@pytest.mark.parametrize(
    ("old", "new", "line", "complaint"),
    [
        ("  s1_open: {", "  s1_opn: {", 17, "did you mean 's1_open'"),
        ("{relay: k1}", "{relay: k2}", 17, "unknown relay 'k2'"),
        ("{relay: k1}", "switch", 17, "say which `relay`"),
        ("{relay: k1}", "{by: scope, relay: k1}", 17, "has no relays"),
        ("{relay: k1}", "pv_source", 17, "only by the inverter, a relay or the operator"),
        ("{relay: k1}", "{relay: k1, sense: aux}", 17, "add 'aux' to the scope"),
        ("{relay: k1}", "{relay: k1, sense: v_out}", 16, "an input of its own"),
        ("{relay: k1}", "[]", 17, "is empty"),
        ("  s1_open: {", "  s2_open: {", 16, "nothing makes s1_open"),
        ("s1_open", "s1_short", 1, r"needs `allow: \[shoot_through\]`"),
        ("s1_open", "s1_resistive", 17, "add `gives: {factor"),
        ("voltage: 30 V", "voltage: 5 V", 11, "limited to 5 V, but would switch 12 V"),
        ("{input: 2}}", "{input: 2}}\n    trigger: {source: sync}", 6, "no sync pulse will come"),
        ("rig: h-bridge", "rig: h-bridge\nsetup: {carrier: 16 kHz}", 1, "carrier cannot be set"),
        ("faults:", "converter: {frequency: 60 Hz}\nfaults:", 16, "fixed at a frequency of 60 Hz"),
        ("faults:", "converter: {frequency: 60 V}\nfaults:", 16, "converter.frequency is wrong"),
        ("faults:", "converter: {frequncy: 50 Hz}\nfaults:", 16, "did you mean 'frequency'"),
        ("rig: h-bridge", "rig: h-bridge\nsetup: {dead_time: 0}", 1, "dead_time of 0 can destroy"),
    ],
)
def test_a_mistake_is_told_with_its_line_before_anything_connects(old, new, line, complaint):
    assert validate(write("plan.yaml", PLAN), bench=write("bench.yaml", BENCH)) == 2
    write("plan.yaml", PLAN.replace(old, new))
    with pytest.raises(InputError, match=complaint) as caught:
        validate("plan.yaml", bench=write("bench.yaml", BENCH.replace(old, new)))
    assert f"bench.yaml:{line}" in str(caught.value)


def test_a_relay_makes_only_the_size_that_it_is_wired_for():
    bench = BENCH.replace("s1_open: {", "s1_resistive: {gives: {factor: 20}, ")
    plan = PLAN.replace("s1_open", "s1_resistive, factor: %d")
    assert validate(write("plan.yaml", plan % 20), bench=write("bench.yaml", bench)) == 2
    with pytest.raises(InputError, match="wired for factor 20.0, not 5.0"):
        validate(write("plan.yaml", plan % 5), bench="bench.yaml")


def test_a_stock_charger_is_checked_but_not_swept():
    plan = "rig: pv-array\ncases: [{name: shaded, inject: F01}]\n"
    bench = "kind: builtin\nfittings: {stock: float}"
    [case] = on(bench, plan + "checks: [{channel: i_pv, measure: mean, min: 6 A, max: 9 A}]")
    assert case.verdict == "pass", case.reasons
    with pytest.raises(InputError, match="need an I-V sweep"):
        on(bench, plan + "detectors: [iv-match]")


def test_a_stock_inverter_rides_through_a_sag_on_four_channels():
    plan = """
        rig: grid-tied
        capture: {duration: 300 ms, rate: 10 kHz, channels: [v_grid, i_grid]}
        cases: [{name: sag, inject: {fault: grid_step, voltage: 200 V}}]
        checks: [{channel: i_grid, measure: rms, since: 200 ms, min: 4.4 A, max: 5.2 A}]
    """
    [case] = on("kind: builtin\nfittings: {stock: 700}", plan)
    assert case.verdict == "pass", case.reasons


def test_a_converter_that_starts_slowly_needs_settle(monkeypatch):
    from faultlab.emulators.labs.h_bridge import HBridgeLab

    stage = HBridgeLab._stage

    def softly(lab, time):
        found = stage(lab, time)
        return found._replace(drive=found.drive._replace(running=time > 2))

    monkeypatch.setattr(HBridgeLab, "_stage", softly)
    assert "capture.settle" in on("kind: builtin")[0].error
    assert on("kind: builtin\nsettle: 3 s")[0].verdict == "pass"
    assert on("kind: builtin", PLAN.replace("rate:", "settle: 3 s, rate:"))[0].verdict == "pass"
