import asyncio
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import plugins
from faultlab.db import Results
from faultlab.harness.analysis.sensitivity.curve import Curve, Point
from faultlab.harness.analysis.sensitivity.subjects import find_subjects
from faultlab.harness.rigs.h_bridge.rig import HBridge
from faultlab.harness.running import requests
from support import faultlab, write

pytestmark = pytest.mark.usefixtures("with_plugins")
PLAN = """
    name: steps
    rig: trivial
    capture: {rate: 40}
    detectors: {edge: {expect: {}}}
    cases:
      - {name: healthy}
      - {name: step, repeat: 3, inject: [{fault: step, at: {uniform: [0.2, 0.6]}, height: 2}]}
"""
LATE = "{rig: h-bridge, detectors: [rms], cases: [{name: late, inject: s1_late}]}"


def search(plan=PLAN, *flags):
    return faultlab("sensitivity", write("plan.yaml", plan), "--trials", 2, "--steps", 3, *flags)


def test_it_closes_in_on_a_known_threshold_and_records_every_trial():
    done = search(PLAN.replace("edge: {expect: {}}", "edge: {expect: {}}, deaf: {}"), "--json")
    edge, deaf = done.json["results"]
    assert (done.status, edge["status"], deaf["status"]) == (0, "found", "above_range")
    assert edge["missed"] <= 0.5 < edge["size"] < 1.35 * edge["missed"]  # a tenfold gap, halved 3x
    assert Path(done.json["plot"]).read_bytes().startswith(b"\x89PNG")
    with Results() as results:
        run, cases = results.run(), list(results.cases(1))
    assert (run.status, run.verdict, run.planned, len(cases)) == ("finished", "skipped", 14, 14)
    assert {case.plan for case in cases} == {"steps:sensitivity"}
    injected = [injection for case in cases for injection in case.injections]
    assert {each.size for each in injected} == {point["size"] for point in edge["curve"]}
    assert len({each.time for each in injected}) == 12


@pytest.mark.parametrize(
    ("detector", "flags", "status", "said"),
    [
        ("edge", ["--from", 0.6], 0, "already 2/2 at 0.6; move --from"),
        ("edge", ["--to", 0.4], 0, "only 0/2 at 0.4; move --to"),
        ("edge", ["--from", 2, "--to", 0.1, "--trials", 8], 0, "is --from the mild end?"),
        ("trigger-happy", [], 0, "meaningless: it alarms in 2/2 healthy trials"),
        ("broken", [], 3, "8 trials ended in an error"),
    ],
)
def test_it_gives_no_size_that_it_has_not_shown(detector, flags, status, said, monkeypatch):
    monkeypatch.setattr("faultlab.harness.reports.drawing.save", lambda *_: None)
    done = search(PLAN.replace("edge", detector), "--json", *flags)
    [result] = done.json["results"]
    assert (done.status, result["size"]) == (status, None)
    assert said in result["message"]


def test_a_search_that_is_stopped_gives_no_answer(monkeypatch):
    async def observe(rig, station):
        if rig.faults and rig.faults[0].height == 2:
            raise asyncio.CancelledError

    monkeypatch.setattr(plugins.Trivial, "observe", observe)
    done = search(PLAN, "--json")
    assert (done.status, done.json["results"][0]["status"]) == (3, "incomplete")
    with Results() as results:
        assert (results.run().status, results.run().verdict) == ("stopped", "aborted")


def test_the_seed_decides_the_trials():
    [subject] = find_subjects(requests.from_files([write("plan.yaml", PLAN)]), None, None, None)
    times = [subject.trial(1.0, 1, seed).faults[0].at for seed in (1, 1, 2)]
    assert times[0] == times[1] != times[2]


@pytest.mark.parametrize(
    ("rig", "fault", "parameter", "ends"),
    [
        ("h-bridge", "{fault: s1_late, delay: {each: [1 us, 4 us]}}", None, (4e-8, 4e-6)),
        ("h-bridge", "{fault: s1_resistive, factor: 11}", None, (1.1, 11)),
        ("grid-tied", "{fault: bus_capacitance, factor: 0.8, at: 0.2}", None, (0.998, 0.8)),
        ("grid-tied", "{fault: grid_step, voltage: 140, at: 0.2}", None, (239, 140)),
        ("pv-array", "{fault: cell_shade, cells: 9}", "Cells", (1, 9)),
    ],
)
def test_the_range_runs_from_nearly_no_fault_to_the_plans(rig, fault, parameter, ends):
    detector = {"h-bridge": "rms", "grid-tied": "eso", "pv-array": "fuzzy"}[rig]
    plan = f"{{rig: {rig}, detectors: [{detector}], cases: [{{name: a, inject: [{fault}]}}]}}"
    [one] = find_subjects(requests.from_files([write("plan.yaml", plan)]), parameter, None, None)
    assert (one.mildest, one.severest) == pytest.approx(ends)
    for size in one.scale.ladder(*ends, 6):
        assert getattr(one.trial(size, 1, 0).faults[0], one.scale.parameter) == size


@pytest.mark.parametrize(
    ("plan", "flags", "said"),
    [
        (LATE, ["--to", "2 V"], "expected a value in s"),
        (LATE, ["--to", "5 ms"], "with delay=0.005"),
        (LATE, ["--from", "2 us"], "is empty"),
        (LATE, ["--to", "0"], "is empty"),
        (LATE, ["--parameter", "dely"], "did you mean 'delay'"),
        (LATE, ["--probability", "90"], "such as 0.9 or 90%"),
        (LATE, ["--plot", "curve.txt"], "end its name in"),
        (LATE, ["--trials", 10_000, "--steps", 50], "over the limit"),
        (LATE.replace("s1_late", "s1_open"), [], "a fault with a size"),
        (LATE.replace("s1_late", "{each: [s1_late, s1_resistive]}"), ["--to", 2], "one range"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(plan, flags, said):
    done = search(plan, *flags)
    assert (done.status, said in done.err) == (2, True), done.err
    assert not Path("faultlab.sqlite").exists()


def test_a_real_bench_needs_a_range_and_refuses_sizes_beyond_its_limits(monkeypatch):
    bench = """
        instruments:
          scope: {driver: keysight-scope, address: "TCPIP::127.0.0.1::1::SOCKET"}
          inverter: {driver: sunspec, address: "socket://127.0.0.1:1"}
    """
    flags = ["--bench", write("bench.yaml", bench)]
    assert "--from and --to" in search(LATE, *flags).err
    monkeypatch.setattr(HBridge, "needs", lambda _: {})
    monkeypatch.setattr(HBridge.fault_types[3], "hazard", lambda f: f.delay > 1e-5 and "arcing")
    done = search(LATE, *flags, "--from", "1 us", "--to", "20 us")
    assert (done.status, "needs `allow: [arcing]`" in done.err) == (2, True), done.err
    assert not Path("faultlab.sqlite").exists()


def test_answers_from_noisy_trials_centre_on_the_true_size():
    random, answers = np.random.default_rng(1), []
    for _ in range(200):
        curve = Curve("d", 0.0, healthy=Point(50))
        for size in np.linspace(0, 10, 41):
            curve.points[size] = Point(50, random.binomial(50, norm.cdf(size, 5, 1)))
        answers.append(curve.answer(0.9))
    assert {answer.status for answer in answers} == {"found"}
    middles = [(answer.size + answer.missed) / 2 for answer in answers]
    assert np.mean(middles) == pytest.approx(norm.ppf(0.9, 5, 1), abs=0.1)
