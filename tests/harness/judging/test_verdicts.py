import socket

import pytest

from faultlab.db import Results
from support import faultlab, run_plan, write

pytestmark = pytest.mark.usefixtures("with_plugins")
OPEN = """
    rig: h-bridge
    capture: {duration: 100 ms}
    cases: [{name: open, inject: {at: 40 ms, fault: s1_open}}]
"""


@pytest.mark.parametrize(
    ("section", "status", "reason"),
    [
        ("detectors: {deaf: {expect: {}}}", 1, "deaf: missed s1_open at 40 ms"),
        ("detectors: {trigger-happy: {expect: }}", 1, "8 false alarms: anomaly at 0 s"),
        ("detectors: {rms: {expect: {names_fault: yes}}}", 1, "took s1_open at 40 ms for anomaly"),
        ("detectors: {caf: {expect: {within: 5 ms}}}", 1, "later than 5 ms"),
        ("detectors: {rms: {expect: {limits: {d_rms: {min: -1 %}}}}}", 1, "below -0.01"),
        ("checks: [{channel: v_out, measure: rms, min: 7 V}]", 1, "V, below 7 V"),
        ("checks: [{channel: v_out, measure: band, min: -20 V, max: 5 V}]", 1, "above 5 V"),
        ("detectors: {rms: {expect: {limits: {drms: {max: 1}}}}}", 3, "did you mean 'd_rms'"),
        ("detectors: {broken: {}, rms: {expect: {}}}", 3, "ZeroDivisionError"),
        ("detectors: [rms]", 3, "nothing was judged"),
        ("detectors: {rms: {expect: {detects: no, false_alarms: any}}}", 3, "nothing was judged"),
    ],
)
def test_a_run_says_why_it_did_not_pass(section, status, reason):
    done = faultlab("run", write("plan.yaml", f"{OPEN}    {section}"))
    assert done.status == status and reason in done.out + done.err
    assert reason in faultlab("show", "last").out


def test_a_detector_sees_only_the_channels_that_it_declares():
    _, [case] = run_plan(OPEN + "    detectors: [nosy]")
    assert case.scores[0].notes == ["v_out"]


def test_unreachable_instruments_are_all_named_and_give_an_error():
    with socket.socket() as one, socket.socket() as other, socket.socket() as third:
        ports = [s.bind(("127.0.0.1", 0)) or s.getsockname()[1] for s in (one, other, third)]
        bench = f"""
            instruments:
              scope:
                driver: keysight-scope
                address: TCPIP0::127.0.0.1::{ports[0]}::SOCKET
                channels: {{v_out: {{input: 1}}, v_leg_a: {{input: 2}}, i_dc: {{input: 3}}}}
              pv_source:
                driver: keysight-pv
                address: TCPIP0::127.0.0.1::{ports[1]}::SOCKET
                limits: {{voltage: 20 V, current: 5 A}}
              inverter: {{driver: sunspec, address: "socket://127.0.0.1:{ports[2]}"}}
        """
        done = faultlab("run", "demo", "--bench", write("bench.yaml", bench), "--json")
        checked = faultlab("bench", "check", "bench.yaml")
    assert (done.status, done.json["verdict"], checked.status) == (3, "error", 3)
    assert {case["verdict"] for case in done.json["cases"]} == {"error"}
    assert all(str(port) in done.err and str(port) in checked.err for port in ports)


@pytest.mark.parametrize(("keep", "kept"), [("all", "ab"), ("failed", "b"), ("none", "")])
def test_a_run_keeps_its_provenance_and_the_captures_asked_for(keep, kept):
    text = """
        rig: h-bridge
        cases: [{name: a}, {name: b, inject: s1_open}]
        detectors: {deaf: {expect: {}}, rms: {}}
    """
    outcome, live = run_plan(text, keep=keep, dut="SN 7", tags=["x", "y"], operator="lab", seed=3)
    with Results() as results:
        run, stored = results.run(), outcome.cases
        assert (run.dut, run.tags, run.operator, run.seed) == ("SN 7", ["x", "y"], "lab", 3)
        assert "rig: h-bridge" in "".join(run.sources.values())
        assert {each.role for each in run.instruments} == {"scope", "pv_source", "inverter"}
        assert "".join(c.case for c in stored if results.capture(run.id, c)) == kept
        assert "".join(c.case for c in stored if results.baseline(run.id, c)) == kept
    for before, after in zip(live, stored, strict=True):
        assert (before.scores, before.limits, before.spec) == (
            after.scores,
            after.limits,
            after.spec,
        )
        assert list(before.injections) == after.injections


def test_a_failed_case_reruns_alone_with_the_same_draws():
    text = """
        rig: trivial
        cases: [{name: step, repeat: 12, inject: {fault: step, height: {uniform: [0, 1]}}}]
        detectors: {edge: {expect: {}}}
    """
    first = faultlab("run", write("plan.yaml", text), "--seed", 4, "--json").json["cases"]
    failed = [case for case in first if case["verdict"] == "fail"]
    assert 0 < len(failed) < 12
    assert faultlab("run", "--failed", "last", "--json").json["cases"] == failed
    alone = faultlab("run", "plan.yaml", "--seed", 4, "--only", failed[0]["case"], "--json")
    assert alone.json["cases"] == failed[:1]
    missing = faultlab("run", "plan.yaml", "--only", "stpe#1")
    assert missing.status == 2 and "did you mean 'step#1'" in missing.err
    write("plan.yaml", text.replace("name: step", "name: renamed"))
    gone = faultlab("run", "--failed", 1)
    assert (
        gone.status == 2 and "no longer in the plan" in gone.err and failed[0]["case"] in gone.err
    )


def test_the_summary_explains_its_own_verdict():
    text = """
        rig: trivial
        cases:
          - {name: big, inject: {at: 0.5, fault: step}}
          - name: small
            inject: {at: 0.5, fault: step, height: 0.1}
            detectors: {edge: {expect: {detects: false, within: off}}}
        detectors: {edge: {expect: {within: 100 ms}}, deaf: {}}
        checks: [{channel: v_out, measure: peak, max: 2 V}]
    """
    done = faultlab("run", write("plan.yaml", text))
    assert "1/1 (+0/1 not required)" in done.out
    assert done.out.splitlines()[3:] == [
        "required of plan/edge: find each fault within 100 ms, no false alarm (1 case); "
        "no false alarm, but need not find the fault (1 case)",
        "not judged: plan/deaf, as the plan expects nothing of it",
        "checks on the waveforms: 2 of 2 met",
        "run 1: PASS (2 pass) on the emulated bench 'built-in'",
    ]
    assert done.err.startswith("run 1: 2 cases on the emulated bench 'built-in'")
