import sqlite3
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from faultlab.harness.reports.text import printable
from support import faultlab, write

pytestmark = pytest.mark.usefixtures("with_plugins")
PLAN = """
    name: steps
    rig: trivial
    detectors: {edge: {expect: {}}}
    cases:
      - {name: healthy}
      - {name: step, inject: [{fault: step, at: 0.5}]}
"""


def junit_of(plan):
    status = faultlab(
        "run", write("plan.yaml", plan), "--junit", "out.xml", "--keep", "none"
    ).status
    return status, ElementTree.parse("out.xml").getroot()


def counts(root):
    """The attributes are also held to those that junit-10.xsd of Jenkins' xUnit plugin allows."""
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}
    for suite in root:
        assert set(suite.attrib) == {*root.attrib, "skipped", "timestamp", "hostname"}
    skipped = sum(int(suite.get("skipped")) for suite in root)
    return [*(int(root.get(name)) for name in ("tests", "failures", "errors")), skipped]


def test_a_passing_run_has_one_green_test_for_each_case():
    status, root = junit_of(PLAN)
    assert (status, counts(root)) == (0, [2, 0, 0, 0])
    tests = [(test.get("classname"), test.get("name")) for test in root.iter("testcase")]
    assert tests == [("steps", "healthy"), ("steps", "step")]
    assert root.find("testsuite/properties/property[@name='kind']").get("value") == "emulated"


def test_each_verdict_has_its_element_and_its_reason():
    more = """
      - {name: "<b> & =1+1", inject: [{fault: step, at: 0.5, height: 0.1}]}
      - {name: crash, detectors: {broken: {}}}
      - {name: idle, detectors: {edge: {expect: off}}}
    """
    _, root = junit_of(PLAN + more)
    assert counts(root) == [5, 1, 1, 1]
    assert [root[0].get(name) for name in ("tests", "failures", "errors")] == ["5", "1", "1"]
    failure = root.find(".//testcase[@name='<b> & =1+1']/failure")
    assert failure.get("message") == "edge: missed step at 500 ms"
    assert "ZeroDivisionError" in root.find(".//testcase[@name='crash']/error").text


def test_a_missed_campaign_limit_is_red_though_every_case_passed():
    campaign = "    campaign: {edge: {detection_rate: {min: 99 %, confidence: 95 %}}}"
    status, root = junit_of(PLAN + campaign)
    assert (status, counts(root)) == (1, [3, 1, 0, 0])
    assert "needs 299" in root.find(".//failure").text


def test_a_run_that_judged_nothing_is_red():
    _, root = junit_of(PLAN.replace("{expect: {}}", "{}"))
    assert counts(root) == [3, 0, 1, 2]
    assert "nothing was judged" in root.find(".//error").text


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("status = 'interrupted', verdict = NULL", "interrupted"),
        ("status = 'running', verdict = NULL", "still going"),
        ("status = 'stopped', verdict = 'aborted', planned = 5", "3 of 5 cases were not run"),
        ("verdict = 'error'", "it ended: error"),
        ("verdict = 'error', message = 'bad ' || char(7, 27) || '[31m'", r"bad \x07\x1b[31m"),
    ],
)
def test_a_run_whose_cases_passed_is_red_unless_it_passed_too(change, said):
    junit_of(PLAN)
    with sqlite3.connect("faultlab.sqlite") as database:
        database.execute(f"UPDATE runs SET {change}")
    database.close()
    assert faultlab("report", "--junit", "out.xml", "-o", "out.html").status == 0
    root = ElementTree.parse("out.xml").getroot()
    assert counts(root) == [3, 0, 1, 0]
    assert said in root.find(".//error").text
    page = Path("out.html").read_text(encoding="utf-8")
    assert said in page
    assert ">PASS<" not in page


@given(st.text(st.characters()))
def test_any_text_makes_valid_xml(text):
    element = ElementTree.Element("a", b=printable(text))
    assert ElementTree.fromstring(ElementTree.tostring(element)).get("b") == printable(text)


def test_a_password_in_an_address_is_hidden():
    assert printable("at mqtt://lab:p@ss@rig:1883/a") == "at mqtt://***@rig:1883/a"
