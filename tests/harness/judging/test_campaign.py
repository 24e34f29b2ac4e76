import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from faultlab.harness.judging.tally import NOTHING, Rate
from support import run_plan

PLAN = """
    rig: trivial
    cases:
      - {name: big, repeat: %d, inject: {fault: step, at: 0.49}}
      - {name: small, inject: {fault: step, height: %s}}
    detectors: [edge]
    campaign: {edge: %s}
"""
SURE = "{detection_rate: {min: 90 %, confidence: 95 %}}"


@given(st.integers(1, 5000), st.floats(0, 1), st.sampled_from([0.9, 0.95, 0.99]))
def test_bounds_agree_with_scipy(total, share, confidence):
    rate = Rate(round(share * total), total)
    low = binomtest(rate.count, total, alternative="greater").proportion_ci(confidence).low
    high = binomtest(rate.count, total, alternative="less").proportion_ci(confidence).high
    assert (rate.at_least(confidence), rate.at_most(confidence)) == pytest.approx(
        (low, high), abs=1e-9
    )


@pytest.mark.parametrize(
    ("cases", "height", "targets", "verdict", "says"),
    [
        (28, 1, SURE, "fail", "it needs 29"),
        (29, 1, SURE, "pass", "29 of 29"),
        (29, 0.1, SURE, "fail", "it needs 46"),
        (10, 0.1, "{detection_rate: {min: 99 %}}", "fail", "9 of 10"),
        (10, 1, "{false_alarm_rate: {max: 1 %, confidence: 95 %}}", "fail", "it needs 299"),
        (10, 1, "{false_alarm_rate: {max: 0}}", "pass", "0 of 10"),
        (10, 1, "{healthy_alarm_rate: {max: 1 %}}", "fail", "no case measures it"),
        (10, 1, "{latency: {p10: 1 ms}}", "pass", "is 0 s"),
        (10, 1, "{latency: {p50: 1 ms}}", "fail", "is 10 ms"),
    ],
)
def test_campaign_limits(with_plugins, cases, height, targets, verdict, says):
    outcome, _ = run_plan(PLAN % (cases - 1, height, targets), keep="none")
    assert outcome.verdict == verdict and says in outcome.limits[0].message
    assert outcome.tallies["plan", "edge"].confusion["step", NOTHING] == (height < 0.5)


def test_part_of_a_campaign_is_not_judged(with_plugins):
    outcome, _ = run_plan(PLAN % (3, 0.1, "{detection_rate: {min: 1}}"), only="big")
    assert outcome.verdict == "skipped"
