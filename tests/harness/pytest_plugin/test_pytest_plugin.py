import asyncio
import os
import signal
import socket
import subprocess
import sys
import uuid
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest

import plugins
from faultlab.db import Results
from faultlab.harness.benches.station import Station, UnsafeError
from faultlab.harness.rigs.h_bridge.rig import HBridge
from support import emulating, faultlab, write

pytestmark = pytest.mark.usefixtures("with_plugins")
PLAN = """
    name: steps
    rig: trivial
    detectors: {edge: {expect: {}}}
    cases:
      - {name: healthy}
      - {name: step, inject: [{fault: step, at: 0.5, height: {each: [1, 2]}}]}
"""
CAMPAIGN = "    campaign: {edge: {detection_rate: {min: 99 %, confidence: 95 %}}}"


class Session:
    """pytest, run in this process on the test's folder."""

    def __init__(self, *arguments, order=None):
        self.outcomes, self.said, self._order = {}, "", order
        quiet = ["-p", "no:cacheprovider", "--import-mode=importlib", "--capture=sys", "-q"]
        quiet += ["-p", "no:unraisableexception"]  # it collects garbage again and again
        self.status = pytest.main([*quiet, *map(str, arguments)], plugins=[self])

    def pytest_collection_modifyitems(self, items):
        items[:] = [items[place] for place in self._order or range(len(items))]

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            self.outcomes[report.nodeid.partition("::")[2]] = report.outcome
        self.said += report.longreprtext

    def pytest_collectreport(self, report):
        self.said += report.longreprtext


def write_tests(text):
    return write(f"test_{uuid.uuid4().hex}.py", text)


def stored(run="last"):
    with Results() as results:
        found = results.run(run)
        return found, {case.case: case.verdict for case in results.cases(found.id)}


def test_unused_it_collects_nothing_and_imports_nothing_heavy():
    write("test_data.yaml", PLAN)
    heavy = "{'numpy', 'pydantic', 'sqlalchemy', 'ruamel', 'faultlab.harness.pytest_plugin.plans'}"
    write_tests(f"import sys\ndef test_light(): assert not {heavy} & set(sys.modules)")
    only_ours = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "faultlab.harness.pytest_plugin"]
    assert "1 passed in" in subprocess.check_output(command, text=True, env=only_ours)
    assert not Path("faultlab.sqlite").exists()


def test_each_case_is_a_test_and_the_file_is_one_recorded_run():
    more = """
      - {name: faint, inject: [{fault: step, height: 0.1}]}
      - {name: crash, detectors: {broken: {}}}
      - {name: idle, detectors: {edge: {expect: off}}}
    """
    write("a.plan.yaml", PLAN + more)
    session = Session("--faultlab-seed", 7, "--faultlab-dut", "SN1")
    assert list(session.outcomes.values()) == ["passed"] * 3 + ["failed"] * 2 + ["skipped"]
    assert "edge: missed step" in session.said
    run, verdicts = stored()
    assert (run.id, run.status, run.verdict, run.seed, run.dut) == (
        1,
        "finished",
        "error",
        7,
        "SN1",
    )
    faultlab("run", "a.plan.yaml", "--seed", 7)
    assert stored(2)[1] == verdicts


def test_only_the_selected_cases_reach_the_bench():
    session = Session(write("plan.yaml", PLAN) + "::steps/step[height=2]")
    assert (session.status, stored()[1]) == (0, {"step[height=2]": "pass"})


def test_a_file_in_which_nothing_is_judged_does_not_succeed():
    assert Session(write("plan.yaml", PLAN.replace("{expect: {}}", "{}"))).status == 1
    idle = "{expect: {detects: false, false_alarms: any}}"
    assert Session(write("plan.yaml", PLAN.replace("{expect: {}}", idle))).status == 1


@pytest.mark.parametrize("order", [None, [3, 2, 4, 1, 0], [0, 4, 1, 3, 2]])
def test_campaign_limits_count_in_any_order(order):
    write("a.plan.yaml", PLAN + CAMPAIGN)
    write_tests("def test_between(): pass")
    session = Session(order=order)
    assert Counter(session.outcomes.values()) == {"passed": 4, "failed": 1}
    assert "it needs 299" in session.said
    run, verdicts = stored()
    assert (run.id, run.verdict, len(run.limits), len(verdicts)) == (1, "fail", 1, 3)


def test_a_campaign_is_not_judged_on_part_of_its_cases():
    plan = write("plan.yaml", PLAN + "    campaign: {edge: {detection_rate: {min: 50 %}}}")
    assert Session(plan).status == 0
    for chosen in ("not healthy", "campaign"):
        session = Session(plan, "-k", chosen)
        assert session.outcomes["steps/campaign:edge"] == "failed"
        assert "cases are selected" in session.said
    assert "healthy" not in stored()[1]


def test_a_session_that_ends_early_leaves_a_run_to_resume():
    assert Session(write("plan.yaml", PLAN.replace("[1, 2]", "[0.1, 2]")), "-x").status == 1
    run, verdicts = stored()
    assert (run.status, run.verdict, len(verdicts)) == ("stopped", "aborted", 2)
    assert (faultlab("resume").status, len(stored()[1])) == (1, 3)


@pytest.mark.parametrize(
    ("wrong", "said"),
    [("rig: trivial", "rig: trivia"), ("height:", "hight:")],
    ids=["file", "case"],
)
def test_a_mistake_anywhere_keeps_every_case_off_the_bench(wrong, said):
    session = Session(write("plan.yaml", PLAN.replace(wrong, said)))
    assert session.status != 0
    assert "passed" not in session.outcomes.values()
    assert "plan.yaml:" in session.said
    assert "did you mean" in session.said
    assert not Path("faultlab.sqlite").exists()


def test_the_fixture_gives_captures_and_findings_and_never_passes_trouble():
    write("beside.yaml", PLAN)
    write_tests("""
        import numpy as np

        STEP = [{"fault": "step", "at": 0.5, "height": np.float32(2)}]

        def test_case(bench, tmp_path, monkeypatch):
            monkeypatch.chdir(tmp_path)
            case = bench.run_case("trivial", inject=STEP, detectors=["edge", "deaf"])
            assert case.capture["v_out"].max() == 2
            assert [(f.fault, f.time) for f in case.findings["edge"]] == [("step", 0.5)]
            assert case.findings["deaf"] == []

        def test_plan(bench):
            run = bench.run("beside.yaml", only="step")
            assert [case.capture["v_out"].max() for case in run.cases] == [1, 2]

        def test_unchecked(bench):
            deaf = {"deaf": {"expect": {}}}
            case = bench.run_case("trivial", inject=STEP, detectors=deaf, check=False)
            assert case.verdict == "fail"

        def test_missed(bench):
            bench.run_case("trivial", inject=STEP, detectors={"deaf": {"expect": {}}})

        def test_error(bench):
            bench.run_case("trivial", detectors=["broken"], check=False)

        def test_sweep(bench):
            bench.run_case("trivial", inject=[{"fault": "step", "height": {"each": [1, 2]}}])
    """)
    session = Session()
    assert list(session.outcomes.values()) == ["passed"] * 3 + ["failed"] * 3, session.said
    assert all(words in session.said for words in ("missed step", "ZeroDivision", "sweeps make 2"))
    assert stored(1)[1] == {"test_case": "pass"}


OWN_ASSERTIONS = """
    import pytest

    STEP = [{"fault": "step", "at": 0.5}]

    def test_good(bench):
        for _ in range(2):
            assert bench.run_case("trivial", inject=STEP, detectors=["edge"]).findings["edge"]

    def test_bad(bench):
        case = bench.run_case("trivial", inject=STEP, detectors={"edge": {"expect": {}}})
        assert case.verdict == "pass" and case.capture["v_out"].max() > 100, "too low"

    def test_plan(bench):
        assert len(bench.run("a.plan.yaml", only="healthy").cases) == 7

    def test_skipped(bench):
        bench.run_case("trivial")
        pytest.skip()
"""


def test_the_outcome_of_the_test_itself_is_stored():
    write("a.plan.yaml", PLAN)
    Session(write_tests(OWN_ASSERTIONS))
    runs = [stored(number) for number in range(1, 6)]
    assert [run.verdict for run, _ in runs] == ["pass", "pass", "fail", "fail", "skipped"]
    assert [[*cases.values()] for _, cases in runs[2:4]] == [["fail"], ["pass"]]
    assert "test_bad failed: AssertionError: too low" in faultlab("show", 3).out


def test_a_session_can_be_one_run_with_a_tag_and_a_report():
    write("a.plan.yaml", PLAN + "    campaign: {edge: {detection_rate: {min: 50 %}}}")
    write_tests(OWN_ASSERTIONS)
    flags = "--faultlab-tag", "v1.4", "--faultlab-report", "out.html", "--faultlab-firmware", "1.4"
    assert Session(*flags, order=[0, 4, 1, 3, 2, 5, 6, 7]).status == 1
    run, verdicts = stored()
    assert (run.id, run.status, run.verdict, run.planned) == (1, "finished", "fail", 8)
    assert (sorted(run.tags), run.firmware) == (["pytest", "v1.4"], "1.4")
    assert [limit.verdict for limit in run.limits] == ["pass", "fail"]
    assert {name: verdicts[name] for name in ("test_good (2)", "test_bad", "healthy (2)")} == {
        "test_good (2)": "pass",
        "test_bad": "fail",
        "healthy (2)": "pass",
    }
    assert "too low" in Path("out.html").read_text(encoding="utf-8")
    assert Session("--faultlab-report", "a.plan.yaml").status == pytest.ExitCode.USAGE_ERROR


@pytest.mark.parametrize("python", [True, False])
def test_after_a_bench_that_may_be_live_no_test_goes_on(python, monkeypatch, capsys):
    async def observe(rig, station):
        monkeypatch.setattr(Station, "make_safe", stuck)

    async def stuck(station):
        raise UnsafeError("THE BENCH MAY STILL BE LIVE")

    monkeypatch.setattr(plugins.Trivial, "observe", observe)
    tests = "def test_a(bench): bench.run_case('trivial')\ndef test_b(): pass"
    session = Session(write_tests(tests) if python else write("plan.yaml", PLAN))
    assert list(session.outcomes.values()) == ["failed"]
    assert "MAY STILL BE LIVE" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(
    "names", ["SIGINT SIGALRM", pytest.param("SIGALRM SIGINT", marks=pytest.mark.slow)]
)
def test_a_timeout_or_ctrl_c_in_mid_case_leaves_the_supply_off(monkeypatch, names):
    def supply():
        _, host, port, _ = addresses["pv_source"].split("::")
        with closing(socket.create_connection((host, int(port)), timeout=30)) as link:
            link.sendall(b"OUTP?\n")
            return link.recv(100).strip()

    async def observe(rig, station):
        seen.append(supply())
        os.kill(os.getpid(), signal.Signals[name])
        await asyncio.sleep(60)

    monkeypatch.setattr(HBridge, "observe", observe)
    plan = write("plan.yaml", "{rig: h-bridge, cases: [{name: a, repeat: 2}]}")
    tests = write_tests("def test_a(bench): bench.run_case('h-bridge')\ndef test_b(): pass")
    with emulating("h-bridge") as addresses:
        for target, name in zip((plan, tests), names.split(), strict=True):  # noqa: B007
            seen = []
            session = Session(target, "--faultlab-bench=bench.yaml", "--timeout=200")
            assert (seen, supply()) == ([b"1"], b"0")
            assert session.status != 0
            assert "passed" not in session.outcomes.values()
            assert (stored()[0].status, list(stored()[1].values())) == ("stopped", ["aborted"])
