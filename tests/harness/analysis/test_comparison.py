import random
from dataclasses import replace
from datetime import timedelta

import pytest
from scipy.stats import binomtest

from databases import MARCH, case, score, store
from faultlab.db.records import Limit
from faultlab.harness.analysis.significance import PairedTests, measures_of
from support import faultlab

DB = "faultlab.sqlite"
SECTIONS = ("new_failures", "lost", "fixed", "still_failing", "added")
MET = Limit("d", "within", "pass", "in time")
BROKEN = replace(MET, verdict="fail", message="too late")


def compared(before="1", after="2"):
    finished, text = (
        faultlab("compare", before, after, "--json"),
        faultlab("compare", before, after),
    )
    assert finished.status == text.status
    assert finished.json["regression"] == (text.status == 1) == ("REGRESSION" in text.out)
    return finished.status, finished.json


def sections(found):
    return {name: [change["case"] for change in found[name]] for name in SECTIONS if found[name]}


@pytest.mark.parametrize(
    ("before", "after", "section", "status"),
    [
        ("pass", "pass", None, 0),
        ("pass", "fail", "new_failures", 1),
        ("pass", "error", "new_failures", 1),
        ("skipped", "fail", "new_failures", 1),
        (None, "fail", "new_failures", 1),
        ("pass", "skipped", "lost", 1),
        ("pass", None, "lost", 1),
        ("fail", None, "lost", 1),
        ("fail", "skipped", "lost", 1),
        ("fail", "pass", "fixed", 0),
        ("fail", "fail", "still_failing", 0),
        (None, "pass", "added", 0),
        ("skipped", None, None, 0),
    ],
)
def test_each_change_of_verdict(before, after, section, status):
    for verdict in (before, after):
        store(DB, case("steady"), *([case("x", verdict)] if verdict else []))
    exited, found = compared()
    assert (exited, sections(found)) == (status, {section: ["x"]} if section else {})


def test_a_failing_case_that_breaks_another_limit_is_a_new_failure():
    other = replace(BROKEN, name="false_alarms")
    store(DB, case("x", "fail", limits=[other, MET]))
    store(DB, case("x", "fail", limits=[other, BROKEN]))
    assert sections(compared()[1]) == {"new_failures": ["x"]}
    assert "d: too late" in faultlab("compare", 1, 2).out


def test_a_limit_that_is_no_longer_judged_is_mentioned():
    store(DB, case(limits=[MET]))
    store(DB, case())
    assert "WARNING: p: 'within' of d is no longer judged" in faultlab("compare", 1, 2).out


def test_a_campaign_limit_can_regress_while_every_case_passes():
    for limits in ([MET], [BROKEN], []):
        store(DB, case(), limits=[replace(limit, subject="p/d") for limit in limits])
    assert sections(compared(1, 2)[1]) == {"new_failures": ["campaign: d within"]}
    assert sections(compared(1, 3)[1]) == {"lost": ["campaign: d within"]}


def test_cases_left_out_on_purpose_are_only_mentioned():
    store(DB, case("a"), case("b", "fail"), limits=[MET])
    store(DB, case("b"), request={"only": ["b"]})
    status, found = compared()
    assert (status, sections(found)) == (0, {"fixed": ["b"]})
    assert "only some cases" in found["warnings"][0]


def test_an_unfinished_run_never_gives_the_all_clear():
    store(DB, case("a"), case("b"))
    store(DB, case("a"), complete=False)
    store(DB, case("a"), case("b"), complete=None)
    store(DB, complete=False)
    assert [compared(1, run)[0] for run in (2, 3, 4)] == [1, 3, 1]


def test_runs_that_cannot_be_compared_are_bad_input():
    store(DB, case("a"))
    store(DB, case("b"), dut="other", started=MARCH + timedelta(1))
    for runs, message in [
        ("1 2", "no case in common"),
        ("1 7", "no run '7'"),
        ("previous 2", "DUT"),
    ]:
        finished = faultlab("compare", *runs.split())
        assert finished.status == 2 and message in finished.err


def test_previous_is_the_last_whole_run_of_the_same_kind():
    unlike = [{"dut": "x"}, {"complete": False}, {"request": {"plans": ["p"], "only": ["c"]}}]
    for day, fields in enumerate([{}, {}, *unlike, {"request": {"plans": ["q"]}}, {}]):
        store(DB, case(), started=MARCH + timedelta(day), **fields)
    assert compared("previous", "last")[1]["before"] == 2


@pytest.mark.parametrize(
    ("worse", "measure", "values"),
    [
        ({"latency": 0.03}, "latency", (0.01, 0.02)),
        ({"latency": None}, "detection_rate", (1, 0.5)),
        ({"false_alarms": 1}, "false_alarm_rate", (0, 0.5)),
    ],
)
def test_a_shift_is_found_though_no_verdict_changed(worse, measure, values):
    for changed in (0, 10, 3):
        scores = [score("d", "skipped", **(worse if n < changed else {})) for n in range(20)]
        store(DB, *(case(str(n), scores=[each]) for n, each in enumerate(scores)))
    status, found = compared(1, 2)
    shift = found["shifts"][0]
    assert (status, shift["measure"], shift["worse"], shift["better"]) == (1, measure, 10, 0)
    assert (shift["before"], shift["after"]) == pytest.approx(values)
    assert shift["p_value"] == pytest.approx(binomtest(0, 10).pvalue)
    status, found = compared(2, 1)
    assert (status, found["shifts"][0]["regression"]) == (0, False)
    assert compared(1, 3)[1]["shifts"] == []  # three cases could be chance


def test_chance_seldom_looks_like_a_shift_and_a_real_drop_nearly_always_does():
    draw = random.Random(1)
    hits = [measures_of(case(scores=[score(latency=draw.uniform(1, 9))])) for _ in range(500)]
    miss = measures_of(case(scores=[score(latency=None)]))

    def shifted(rate_after):
        shifts = PairedTests()
        for plan, rates in {"p": (0.9, rate_after), "q": (0.8, 0.8), "r": (0.5, 0.5)}.items():
            for _ in range(100):
                shifts.add(plan, *(draw.choice(hits) if draw.random() < r else miss for r in rates))
        return any(shifts.significant())

    assert sum(shifted(0.9) for _ in range(200)) <= 10
    assert sum(shifted(0.6) for _ in range(40)) >= 36


def test_finding_fewer_injections_in_a_failing_case_is_a_regression():
    found, missed = (replace(limit, name="detects") for limit in (MET, BROKEN))
    store(DB, case("x", "fail", limits=[found, found, missed]))
    store(DB, case("x", "fail", limits=[missed] * 3))
    assert sections(compared()[1]) == {"new_failures": ["x"]}
    assert compared("2", "1")[0] == 0


def test_versions_and_tags_stand_for_the_latest_result_of_each_case():
    def spec(level):
        return {"detectors": {"d": {"level": level}}, "setup": {"load": level}}

    drawn = {"swept": {"setup.load": 1.0}}
    store(DB, case("a", spec=spec(2), **drawn), firmware="1.3", tags=["old"], code={"d": "00"})
    store(DB, case("b"), firmware="1.3", tags=["old"])
    changed = {"firmware": "1.4", "sources": {"p": "edited"}, "code": {"d": "ff"}}
    store(DB, case("a", "fail", spec=spec(60), **drawn), case("b"), tags=["1.3"], **changed)
    status, found = compared("firmware:1.3", "1.4")
    assert (status, found["before_runs"], sections(found)) == (1, [1, 2], {"new_failures": ["a"]})
    assert found["warnings"] == [
        "the firmware was '1.3' and is now '1.4'",
        "the text of p has changed",
        "the code of detector d has changed",
        "p: detectors.d.level was 2 and is now 60",
    ]
    assert compared("old", "last")[1]["common"] == 2
    assert "write tag:1.3 or firmware:1.3" in faultlab("compare", "1.3", "1.4").err


def test_onsets_are_never_compared_with_latencies():
    for latency, end in ((0.001, "onset"), (0.02, "decision")):
        store(
            DB, *(case(str(n), scores=[score(latency=latency)]) for n in range(20)), latency_to=end
        )
    status, found = compared()
    assert (status, found["shifts"]) == (0, [])
    assert found["warnings"][0].startswith("latencies are not compared")
