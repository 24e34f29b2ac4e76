"""Decision times and the limits that rest on them, with detectors whose true delay is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.db.records import Baseline, CaseResult, now
from faultlab.detectors import Detection, Detector, Inputs
from faultlab.harness.judging.campaign import Targets
from faultlab.harness.judging.decisions import Decisions
from faultlab.harness.judging.detection import DetectorEntry
from faultlab.harness.judging.examination import Examination
from faultlab.harness.judging.expectations import Expect
from faultlab.harness.judging.tally import HEALTHY, NOTHING, Tallies
from faultlab.harness.judging.verdicts import judge
from faultlab.signals import Capture, CaptureError, Channel, Finding, Injection

DT = 1e-3
STEP = Capture.of(DT, v_out=1.0 + (np.arange(1000) >= 200))


class Patient(Detector):
    """Dates each step exactly, but speaks only `wait` samples later."""

    __module__ = "faultlab.tests"  # as one of ours, it runs in this process
    wait: int = 50
    claim: float | None = None
    shortest: int = 0

    def inputs(self):
        return Inputs(("v_out",))

    def detect(self, capture, baseline):
        if len(capture) < self.shortest:
            raise CaptureError("too short")
        steps = np.flatnonzero(np.diff(capture["v_out"])) + 1
        findings = [
            Finding("step", k * DT, decided=None if self.claim is None else k * DT + self.claim)
            for k in steps[steps + self.wait < len(capture)]
        ]
        metrics = {"level": 7500.0, "trip": np.nan, "plain": 2.0}
        return Detection(findings, metrics, units={"level": "mV", "trip": "s"})


def verdict(detector, capture=STEP, injections=None, timed=False, **expect):
    injections = [Injection("step", 0.2)] if injections is None else injections
    entry = DetectorEntry("it", detector, Expect(**expect), timed=timed)
    spec = {"detectors": {"it": {"expect": entry.expect.model_dump(mode="json")}}}
    result = CaseResult("p", "c", "r", 0, "error", now(), injections=injections, spec=spec)
    return judge(replace(result, capture=capture), [entry], [])


@pytest.mark.parametrize("claim", [None, 0.0, 0.049, 0.05])
def test_within_counts_until_the_detector_could_know(claim):
    late = verdict(Patient(claim=claim), within="49 ms")
    assert (late.verdict, late.scores[0].findings[0].decided) == ("fail", pytest.approx(0.25))
    assert "after 50 ms, later than 49 ms; it dates the onset back to 0 s" in late.reasons[0]
    assert bool(late.scores[0].notes) == (claim in (0.0, 0.049))
    assert verdict(Patient(claim=claim), within="50 ms").verdict == "pass"


def test_a_campaign_limit_is_not_taken_on_trust_either():
    tally = Tallies([verdict(Patient(claim=0.0), timed=True)])["p", "it"]
    assert [x.verdict for x in Targets(latency={"p50": 0.01}).judge("it", tally)] == ["fail"]


def test_the_uncertainty_of_the_injection_counts_against_a_pass():
    case = verdict(Patient(), injections=[Injection("step", 0.2, 0.02)], within="60 ms")
    [limit] = [limit for limit in case.limits if limit.name == "within"]
    assert (limit.verdict, limit.value, limit.uncertainty) == ("fail", pytest.approx(0.05), 0.02)
    assert "give or take 20 ms" in limit.message
    tally = Tallies([case])["p", "it"]
    assert [x.verdict for x in Targets(latency={"p50": 0.06}).judge("it", tally)] == ["fail"]


def test_a_cut_that_the_detector_refuses_has_decided_nothing():
    [score] = verdict(Patient(wait=0, shortest=400), within=1).scores
    assert score.findings[0].decided == pytest.approx(0.399)


def test_each_of_several_findings_has_its_own_time():
    twice = Capture.of(DT, v_out=1.0 + (np.arange(1000) >= 200) + (np.arange(1000) >= 230))
    steps = [Injection("step", 0.2), Injection("step", 0.23)]
    [score] = verdict(Patient(), twice, steps, within=1).scores
    assert [match.latency for match in score.matches] == pytest.approx([0.05, 0.05])


@given(st.integers(1, 40_000), st.integers(0, 40_000), st.integers(0, 40_000))
def test_the_search_is_exact_and_short(onset, wait, spare):
    capture = Capture.of(1.0, v=np.empty(onset + wait + spare + 1))
    finding, cuts = Finding("a", onset), []

    def cut(samples):
        cuts.append(samples)
        return [finding] if samples > onset + wait else []

    assert Decisions(capture, [finding], cut).of(finding) == onset + wait
    assert len(cuts) <= (7 if wait == 0 else 19)


def test_a_finding_that_flickers_counts_from_when_it_stays():
    finding = Finding("a", 0.2)
    decisions = Decisions(STEP, [finding], lambda n: [finding] * (n < 205 or n > 500))
    assert decisions.of(finding) == pytest.approx(0.5)


def test_an_alarm_that_any_short_capture_gets_is_not_the_finding():
    finding = Finding("a", 0.2)
    decisions = Decisions(STEP, [finding], lambda n: [finding if n > 300 else Finding("a", 0.0)])
    assert decisions.of(finding) == pytest.approx(0.3)


def test_a_detector_that_needs_a_baseline_of_the_same_length_can_be_cut():
    class Subtracting(Patient):
        def inputs(self):
            return Inputs(("v_out",), baselines=1)

        def detect(self, capture, baseline):
            return Detection(
                [Finding("a", 0.0)] * int(any(capture["v_out"] - baseline[0]["v_out"]))
            )

    examination = Examination(Subtracting(), STEP, [Capture.of(DT, v_out=np.ones(1000))])
    assert [len(examination.cut(samples)) for samples in (200, 201)] == [0, 1]


def test_detects_never():
    fired = verdict(Patient(claim=0.05), detects="never", false_alarms="any")
    assert fired.reasons == ["it: step at 200 ms set it off: step at 200 ms"]
    quiet = verdict(Patient(wait=900), detects="Never")
    assert quiet.verdict == "pass"
    tally = Tallies([fired, quiet])["p", "it"]
    assert (tally.injected, tally.confusion) == (0, {(HEALTHY, "step"): 1, (HEALTHY, NOTHING): 1})


def test_a_false_alarm_in_a_faulted_case_is_in_the_confusion_matrix():
    case = verdict(Patient(), injections=[Injection("other", 0.5)])
    assert Tallies([case])["p", "it"].confusion == {(HEALTHY, "step"): 1, ("other", NOTHING): 1}


@pytest.mark.parametrize(
    ("limits", "expected", "message"),
    [
        ({"level": {"max": "7.6 V"}}, "pass", ""),
        ({"level": {"max": "7.4 V"}}, "fail", "7500 mV, above 7400 mV"),
        ({"level": {"max": 7600}}, "pass", ""),
        ({"level": {"max": "50 m"}}, "error", "its bounds must be in mV, not m"),
        ({"trip": {"max": "2 s"}}, "fail", "did not happen"),
        ({"plain": {"max": "3 V"}}, "pass", ""),
    ],
)
def test_a_limit_on_a_metric_is_converted_or_refused(limits, expected, message):
    case = verdict(Patient(), limits=limits)
    assert case.verdict == expected and message in "".join(case.reasons)


def test_a_dead_channel_is_never_healthy():
    class Comparing(Patient):
        __module__ = Patient.__module__

        def inputs(self):
            return Inputs(("v_out",), baselines=1)

    result = CaseResult("p", "c", "r", 0, "error", now(), baseline=Baseline("b", [STEP]))
    hum = replace(result, capture=Capture.of(DT, v_out=np.full(1000, 0.01)))
    assert "'v_out' is dead" in judge(hum, [DetectorEntry("it", Comparing())], []).reasons[0]
    stuck = Capture({"v_out": Channel(np.full(1000, 90, np.uint8), rails=(0, 255))}, DT)
    assert "'v_out' is stuck" in verdict(Patient(), stuck, []).reasons[0]
