import re
from dataclasses import replace
from datetime import timedelta

import pytest

from databases import MARCH, case, score, store
from faultlab.db import Score
from faultlab.harness.reports import trends
from support import faultlab

DB = "faultlab.sqlite"


def page(*flags):
    html = faultlab("history", "--format", "html", *flags).out
    assert html.isascii()
    return html.replace("&#160;", " ")


def marks():
    """What hovering over each bar and point shows."""
    return re.findall(r"><title>run 1, 2026-03-1\d: (.*?)</title>", page())


def test_a_case_counts_once_however_many_detectors_watched_it():
    missed = case("e", "fail", scores=[score(verdict="fail", latency=None, false_alarms=3)])
    store(DB, case(scores=[score(latency=0.02), score("z")]), missed)
    assert marks()[:5] == ["1 fail", "1 pass", "50 %", "50 %", "20 ms"]


def test_a_broken_detector_or_bench_does_not_improve_a_rate():
    broken = case("e", "error", scores=[Score("d", "error", error="it crashed")])
    store(DB, case(scores=[score(false_alarms=1)]), broken, case("f", "error", scores=[]))
    assert marks()[2:4] == ["100 %"] * 2


def test_real_and_emulated_results_are_kept_apart_and_replays_left_out():
    store(DB, case())
    store(DB, case(scores=[score(latency=None)]), emulated=False)
    store(DB, case(), parent=1, request={"replay": 1})
    real, emulated = page().split("Emulated benches")
    assert re.search(r"run 2, \S+ 0 %", real) and "run 2," not in emulated
    assert "run 3," not in emulated


@pytest.mark.parametrize(("days", "unit"), [(0.1, "day"), (3, "week"), (20, "month")])
def test_many_runs_are_pooled_and_none_is_lost(days, unit, monkeypatch):
    monkeypatch.setattr(trends, "_MOST_PERIODS", 4)
    for run in range(5):
        store(DB, case(), started=MARCH + timedelta(days * run))
    html = page()
    assert f"Cases by {unit}" in html
    assert sum(map(int, re.findall(r": (\d+) pass</title>", html))) == 5


def test_it_gives_its_query_and_names_stay_text():
    store(DB, replace(case("<i>", "fail"), plan="<b>é"), dut="<u>")
    html = page("--dut", "<u>")
    assert not re.search("<[biu]>", html)
    assert all(text in html for text in ("&lt;b&gt;&#233;", "&lt;i&gt;", "dut &lt;u&gt;", "1 of 1"))
    assert "No stored case matches" in page("--plan", "other")
