import numpy as np
import pytest

from bridges import HARD_FAULTS
from faultlab.harness import run
from support import emulating, faultlab, run_plan, write

SHORT_PLAN = """
    rig: h-bridge
    cases: [{name: open, inject: [{at: 60 ms, fault: s3_open}]}]
    detectors: {switch-locator: {expect: {names_fault: true, within: 25 ms}}}
    checks: [{channel: v_out, measure: rms, until: 60 ms, min: 7.2 V, max: 7.8 V}]
"""


def test_the_demo_names_all_eight_faults_and_history_reads_them_back():
    done = faultlab("run", "--json")
    assert (done.status, done.json["verdict"]) == (0, "pass")
    named = [f["fault"] for c in done.json["cases"] for f in c["findings"]["switch-locator"]]
    assert named == HARD_FAULTS
    rows = faultlab("history", "--format", "json", "--detector", "switch-locator").json
    assert [(r["case"], r["verdict"]) for r in rows] == [
        (case["case"], "pass") for case in done.json["cases"]
    ]


def test_one_seed_gives_the_same_captures_and_another_does_not():
    first, again, other = (run_plan(SHORT_PLAN, seed=seed)[1][0] for seed in (5, 5, 6))
    assert first.scores == again.scores and first.limits == again.limits
    for name, channel in first.capture.channels.items():
        assert np.array_equal(channel.codes, again.capture.channels[name].codes)
        assert not np.array_equal(channel.codes, other.capture.channels[name].codes)


def test_without_leg_a_the_twin_pair_is_named():
    outcome, [case] = run_plan("""
        rig: h-bridge
        capture: {channels: [v_out]}
        cases: [{name: open, inject: s4_open}]
        detectors: {switch-locator: {expect: {names_fault: among}}}
    """)
    assert [finding.fault for finding in case.scores[0].findings] == ["s1_open|s4_open"]
    assert outcome.verdict == "pass"


def test_a_clipped_channel_is_an_error_and_no_verdict():
    outcome, [case] = run_plan(SHORT_PLAN + "    capture: {ranges: {v_out: [-5 V, 5 V]}}")
    assert outcome.verdict == "error"
    assert "'v_out' is clipped" in case.reasons[0]


@pytest.mark.parametrize("flags", [(), ("--pty",)])
def test_it_passes_on_the_wall_clock_from_another_process(flags):
    with emulating("h-bridge", *flags):
        assert run(write("plan.yaml", SHORT_PLAN), bench="bench.yaml").verdict == "pass"
