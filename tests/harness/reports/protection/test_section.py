import re

import pytest

from faultlab.db import Results
from faultlab.harness.reports.protection.section import section
from protection_plans import plan
from support import run_plan, write


def fragment(text, **options):
    outcome, _ = run_plan(text, seed=3, **options)
    with Results(outcome.db) as results:
        return str(section(results, results.run(outcome.run), list(results.cases(outcome.run))))


def stage_row(html, name):
    row = next(row for row in html.split("<tr>") if re.search(f"<td>{name}<s", row))
    return re.sub(r"\s+", " ", re.sub("<[^>]*>|&nbsp;", " ", row.partition("</tr>")[0]))


def test_a_stage_shows_its_worst_run_beside_the_units_own_setting():
    text = plan(emulation="defect: sometimes_late", rest="generate: {repeats: 5}")
    html = fragment(text, only=["OF2-time"])
    figures = re.findall(r"(-?[\d.]+) ms", row := stage_row(html, "OF2"))
    limit, worst, doubt, margin, own = map(float, figures)
    assert "fail" in row and (limit, own) == (160, 160) and worst == pytest.approx(220, abs=2)
    assert margin == pytest.approx(limit - worst - doubt, abs=0.2)
    assert "not tested" in stage_row(html, "UV1") and "not judged" in stage_row(html, "UV1")
    assert html.count(">Current (A) where output ends<") == 5
    assert "detects" not in html and "after 20\u00a0s, with a ramp" in html
    assert "Pre-compliance" in html and "rest on unconfirmed" not in html
    assert html.count("<title>OF2-time#") == 5  # its marks on the frequency curve


def test_a_labs_text_stays_text_and_unconfirmed_figures_are_marked():
    write(
        "own.yaml",
        """
        name: own
        title: <script>a</script>
        voltage: 230 V
        frequency: 50 Hz
        sources: {us: <script>b}
        stages: {V>>: {above: 255 V, latest: 0.5 s, source: us, unconfirmed: '"><script>c'}}
        enter_service: {voltage: [0.9 pu, 1.05 pu], frequency: [49 Hz, 50.2 Hz], delay: 30 s}
        """,
    )
    html = fragment(plan("own.yaml"), only=["*-time"], keep="none")
    assert "<script" not in html and html.count("&lt;script") == 3 and "V>>" not in html
    assert "rest on unconfirmed" in html and "no waveform was kept" in html
    assert "not read" not in html  # the unit's settings outlive the capture
