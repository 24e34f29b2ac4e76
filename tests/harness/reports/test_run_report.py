import base64
import io
import re
import shlex
import sqlite3
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from faultlab import harness
from faultlab.harness import registry
from faultlab.harness.reports import case_digest, marks, run_report
from faultlab.signals import Injection
from support import faultlab, peer, run_plan, write

pytestmark = pytest.mark.usefixtures("with_plugins")
PLAN = """
    name: steps
    rig: trivial
    detectors: {edge: {expect: {}}}
    cases:
      - {name: seen, inject: [{fault: step, at: 0.5}]}
      - {name: faint, inject: [{fault: step, at: 0.5, height: 0.1}]}
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.ids, self.words = set(), [], set(), []
        self.feed(html[html.index("<body>") :])
        self.text = " ".join(" ".join(self.words).split())
        self.pictures = [link for link in self.links if link.startswith("data:image/png")]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.ids.update(value for name, value in attributes if name == "id")

    def handle_data(self, data):
        self.words.append(data)


def report():
    done = faultlab("report", "last")
    assert done.status == 0, done.err
    return Page(Path(done.out.strip()).read_text(encoding="utf-8"))


def alter(statement):
    with sqlite3.connect("faultlab.sqlite") as database:
        database.execute(statement)
    database.close()


def test_the_verdict_comes_first_then_what_failed_and_why():
    run_plan(PLAN)
    page = report()
    assert page.text.startswith("FAIL Fault-detection test report: steps Cases: 1 pass, 1 fail.")
    order = ["Emulated bench", "edge: missed step at 500 ms", "Confusion", "faint steps, rig"]
    places = [page.text.index(words) for words in [*order, "seen steps, rig", "SHA-256"]]
    assert places == sorted(places)
    assert "(nothing) step step 1 1" in page.text
    assert "script" not in page.tags
    assert {link[1:] for link in page.links if link not in page.pictures} <= page.ids


def test_a_real_bench_is_called_real():
    run_plan(PLAN, keep="none")
    alter("UPDATE runs SET emulated = 0, bench = 'lab 2'")
    text = report().text
    assert "Real bench." in text
    assert "emulated" not in text.lower()


def test_names_stay_text():
    name = "<b>$x_$</b><script>=1+1"
    run_plan(PLAN.replace("faint", f"'{name}'").replace("steps", "'<i>'"), dut="<u>", tags=["<s>"])
    page = report()
    assert not page.tags & {"b", "i", "u", "s", "script"}
    assert all(text in page.text for text in (name, "<i>", "<u>", "<s>"))


def test_each_detector_shows_its_own_evidence_with_the_events_marked():
    plan = """
        rig: h-bridge
        detectors: [rms, caf]
        cases: [{name: a, inject: [{fault: s1_open, at: 60 ms}]}]
    """
    faultlab("run", write("plan.yaml", plan), "--report", "out.html")
    page = Page(Path("out.html").read_text(encoding="utf-8"))
    assert page.text.startswith("NOT JUDGED")
    assert "No evidence" not in page.text
    waveforms, close_up, rms, _ = (
        np.asarray(Image.open(io.BytesIO(base64.b64decode(link.split(",")[1]))).convert("RGB"))
        for link in page.pictures
    )
    for picture in (waveforms, close_up, rms):
        for colour in [(0x8A, 0x6D, 0x00)]:  # found, but not judged
            assert (np.abs(picture - np.array(colour)).max(axis=2) < 30).sum(axis=0).max() > 15
    alter("DELETE FROM captures WHERE baseline IS NOT NULL")
    assert report().text.count("its healthy baseline was not kept") == 2


def test_a_capture_that_is_gone_or_damaged_is_said_to_be():
    run_plan(PLAN, keep="failed")
    page = report()
    assert (len(page.pictures), page.text.count("the capture was not kept")) == (2, 1)
    alter("UPDATE channels SET codes = x'00010203'")
    assert "a stored capture is damaged" in report().text


def test_a_detector_that_has_changed_is_not_passed_off_as_the_one_that_ran():
    run_plan(PLAN)
    alter("UPDATE findings SET size = 3")
    text = report().text
    assert text.count("finds something else") == 1
    assert "Found step from 500 ms, decided at" in text


def test_a_detector_that_is_no_longer_installed_costs_only_its_evidence(monkeypatch):
    run_plan(PLAN)
    monkeypatch.delitem(registry._homes("detector"), "edge")
    page = report()
    assert page.text.count("unknown detector 'edge'") == len(page.pictures) / 2 == 2


def test_in_a_long_run_failures_get_the_room_and_the_rest_is_counted(monkeypatch):
    monkeypatch.setattr(case_digest, "MOST_DETAILED", 3)
    monkeypatch.setattr(case_digest, "MOST_LISTED", 6)
    monkeypatch.setattr(run_report, "_PICTURE_BYTES", 1)
    run_plan(PLAN.replace("seen,", "seen, repeat: 8,").replace("faint,", "faint, repeat: 4,"))
    page = report()
    assert re.findall(r"(\S+) steps, rig", page.text) == ["faint#1", "faint#2", "faint#3"]
    assert "6 of 12 cases are listed" in page.text
    assert "fail steps faint#4" in page.text
    assert (page.pictures, page.text.count("no room")) == ([], 3)


def test_a_subsystems_name_is_a_right_answer_in_the_matrix():
    [case, _] = run_plan(PLAN)[1]
    digest = case_digest.CaseDigest(
        [replace(case, injections=[Injection("step", 0, aliases=("Arm",))])]
    )
    pairs = [("step", "arm"), ("step", "leg"), ("step", "(nothing)"), ("(healthy)", "arm")]
    assert [digest.answer_kind(*pair) for pair in pairs] == ["right", "other", "wrong", "wrong"]


def test_it_states_what_was_required_and_how_to_run_each_case_again():
    plan = """
        description: Signed off for the customer.
        rig: trivial
        detectors: {edge: {expect: {within: 250 ms}}}
        checks: [{channel: v_out, measure: peak, max: 1.5 V}]
        cases: [{name: a b, inject: {fault: step, at: 0.5, height: {uniform: [1, 1.4]}}}, {name: c}]
    """
    [first, _] = run_plan(plan, seed=7)[1]
    text = Page(harness.report(only="a b").read_text(encoding="utf-8")).text
    assert "plan: Signed off for the customer." in text and " c plan, rig" not in text
    assert "at most 250 ms 0 s 250 ms" in text and "expect.within 250 ms" in text
    peak = first.limits[0].value
    assert f"at most 1.5 V {peak:.4g} V {1000 * (1.5 - peak):.4g} mV" in text
    command = re.search(r"To run it again: faultlab (.*? --seed 7)", text)[1]
    [again] = faultlab(*shlex.split(command), "--json").json["cases"]
    assert again["limits"][0]["value"] == peak


def test_a_false_alarm_is_never_green_and_a_failed_check_is_drawn():
    plan = """
        rig: trivial
        detectors: {trigger-happy: {expect: {false_alarms: any}}, edge: {}}
        capture: {rate: 100}
        checks: [{channel: v_out, measure: band, since: 250 ms, max: 0.5 V}]
        cases: [{name: a, inject: [{fault: step, at: 0.5}]}]
    """
    [case] = run_plan(plan)[1]
    drawn = marks.case_marks(case, case.scores)
    assert {mark.colour for mark in drawn if mark.time < 0.49} == {marks.FAILED}
    assert {mark.colour for mark in drawn if mark.label.startswith("edge")} == {marks.UNJUDGED}
    [band] = marks.check_bands(case, 0, 1)
    assert (band.since, band.until, band.levels, band.colour) == (0.25, 1, (0.5,), marks.FAILED)


@pytest.mark.parametrize(
    ("flag", "target"), [("-o", "faultlab.sqlite"), ("--junit", "plan.yaml"), ("-o", "no/out.html")]
)
def test_a_bad_target_is_refused_and_nothing_is_lost(flag, target):
    run_plan(PLAN)
    done = faultlab("report", flag, target)
    assert (done.status, f"cannot write {target}" in done.err) == (2, True)
    assert faultlab("show").status == faultlab("validate", "plan.yaml").status == 0


@pytest.mark.slow
def test_a_thousand_failing_cases_stay_under_ten_megabytes():
    plan = """
        extends: h-bridge
        cases:
          - name: open
            repeat: 250
            inject: [{at: 60 ms, fault: {each: [s1_open, s2_open, s3_short, s4_short]}}]
        detectors: {rms: {expect: {within: 1 ms}}}
    """
    faultlab("run", write("plan.yaml", plan), "--seed", 11, "--report", "out.html")
    assert len(Page(Path("out.html").read_text(encoding="utf-8")).pictures) > 50
    assert Path("out.html").stat().st_size < 10e6


@pytest.mark.slow
def test_a_browser_prints_it():
    browser, reader = peer("chromium"), peer("pdftotext")
    faultlab("run", write("plan.yaml", PLAN), "--report", "out.html")
    flags = ["--headless", "--no-sandbox", "--user-data-dir=profile", "--print-to-pdf=out.pdf"]
    subprocess.run([browser, *flags, "out.html"], check=True, capture_output=True)
    printed = subprocess.check_output([reader, "out.pdf", "-"], text=True)
    assert "edge: missed step at 500 ms" in printed
