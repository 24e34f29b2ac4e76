"""`replay` and `export`, on a stored run."""

import re
import shutil
from pathlib import Path

import pytest

from faultlab.db import Results
from faultlab.signals import read_recording
from support import faultlab, write

PLAN = """
    name: ../bridge
    rig: h-bridge
    capture: {duration: 120 ms, rate: 100 kHz}
    cases:
      - {name: "=A/b", checks: [{channel: v_out, measure: rms, min: 1 V}]}
      - {name: "=a:B", inject: [{at: 40 ms, fault: s1_open}]}
    detectors:
      switch-locator: {expect: {names_fault: true}}
      rms: {}
    campaign:
      rms: {detection_rate: {min: 100 %}}
"""


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    assert faultlab("run", write(folder / "p.yaml", PLAN), "--db", folder / "db").status == 0
    (folder / "p.yaml").unlink()  # a replay needs only the database
    return folder / "db"


@pytest.fixture
def stored(database):
    shutil.copy(database, "faultlab.sqlite")


def verdicts(done):
    return [case["verdict"] for case in done.json["cases"]]


def test_a_plain_replay_is_a_linked_run_with_the_same_results(stored):
    again, before = faultlab("replay", 1, "--json"), faultlab("show", 1, "--json")
    assert (again.status, again.json["run"]) == (0, 2)
    for key in ("verdict", "findings", "limits", "injected"):
        assert [c[key] for c in again.json["cases"]] == [c[key] for c in before.json["cases"]]
    assert faultlab("show", 2, "--json").json["parent"] == 1


def test_other_settings_change_the_verdict_and_last_through_a_second_replay(stored):
    done = faultlab("replay", "--set", "switch-locator.threshold=5", "--json")
    assert (done.status, verdicts(done)) == (1, ["pass", "fail"])
    assert verdicts(faultlab("replay", "last", "--json")) == ["pass", "fail"]


def test_campaign_limits_apply_where_their_detector_is_replayed(stored):
    done = faultlab("replay", 1, "--set", "rms.threshold=90%", "--json")
    assert (done.status, verdicts(done)) == (1, ["pass", "pass"])
    assert [limit["name"] for limit in done.json["limits"]] == ["detection_rate"]
    assert faultlab("replay", 2).status == 1
    for narrower in (["--detector", "switch-locator"], ["--only", "=a/*"]):
        assert faultlab("replay", 2, *narrower, "--json").json["limits"] == []


def test_another_detector_is_judged_only_if_given_expectations(stored):
    done = faultlab("replay", 1, "--detector", "CAF", "--json")
    assert verdicts(done) == ["pass", "skipped"]
    assert list(done.json["cases"][1]["findings"]) == ["caf"]
    done = faultlab("replay", 1, "--detector", "caf", "--set", "expect.names_fault=true", "--json")
    assert verdicts(done) == ["pass", "fail"]


def test_a_capture_that_was_not_kept_is_an_error(stored):
    assert faultlab("replay", 1, "--keep", "none").status == 0
    done = faultlab("replay", 2, "--json")
    assert (done.status, verdicts(done)) == (3, ["error", "error"])
    assert "not kept" in done.err
    assert faultlab("export", 2).status == 2
    assert not Path("run-2").exists()


def test_an_error_stays_an_error(stored):
    assert faultlab("replay", 1, "--set", "rms.frequency=1 Hz").status == 3
    assert verdicts(faultlab("replay", 2, "--set", "rms=off", "--json")) == ["error", "error"]


def test_a_run_that_was_cut_short_cannot_pass(stored):
    with Results() as results, results.database.writing() as connection:
        connection.exec_driver_sql("UPDATE runs SET planned = 5, status = 'stopped'")
    for run in (1, 2):
        done = faultlab("replay", run)
        assert (done.status, "3 of its cases were never run" in done.out) == (3, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--set", "threshold=1"], "DETECTOR.KEY=VALUE"),
        (["--set", "caf.threshold=1"], "--detector"),
        (["--set", "rms.threshold=-1"], "greater than 0"),
        (["--detector", "iv-match"], "other channels"),
        (["--only", "absent"], "unknown case"),
    ],
)
def test_a_mistake_records_no_run(stored, flags, cause):
    done = faultlab("replay", *flags)
    assert (done.status, cause in done.err) == (2, True), done.err
    assert faultlab("show", "--json").json["run"] == 1


@pytest.mark.parametrize("kind", ["csv", "COMTRADE", "mat", "npz", "parquet"])
def test_an_exported_capture_analyzes_as_it_did_in_the_run(stored, kind):
    healthy, faulty = faultlab("export", "--format", kind, "--json").json["cases"]
    stems = [Path(case["file"]).with_suffix("") for case in (healthy, faulty)]
    assert stems == [Path("run-1/bridge__A_b"), Path("run-1/bridge__a_B-2")]
    with Results() as results:
        case = list(results.cases(1))[1]
        capture = results.capture(1, case)
    assert read_recording(faulty["file"])["i_dc"] == pytest.approx(capture["i_dc"], abs=1e-7)
    for score in case.scores:
        flags = "--reference", *faulty["references"], "--json"
        found = faultlab("analyze", score.detector, faulty["file"], *flags).json["findings"]
        assert found == [pytest.approx(vars(finding)) for finding in score.findings]


def test_export_overwrites_nothing_unasked(stored):
    mine = Path(write("out/bridge__a_B-2.csv", "mine"))
    done = faultlab("export", "-o", "out")
    assert (done.status, "--force" in done.err) == (2, True)
    assert (list(Path("out").iterdir()), mine.read_text()) == ([mine], "mine")
    assert faultlab("export", "-o", "out", "--force").status == 0
    assert mine.read_text().startswith("time (s),v_out (V)")
    assert "case: =a:B; fault 1: s1_open at 0.04" in mine.read_text()
    assert not re.search(r"\d{10}", mine.read_text())
    assert faultlab("export", "-o", mine).status == 2


def test_a_parquet_export_replaces_no_file_of_another_kind(stored):
    mine = Path(write("out/bridge__a_B-2.parquet", "mine"))
    done = faultlab("export", "-o", "out", "--format", "parquet", "--force")
    assert (done.status, "not a Parquet file" in done.err, mine.read_text()) == (2, True, "mine")
