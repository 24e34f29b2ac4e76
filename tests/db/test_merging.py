from dataclasses import replace
from datetime import timedelta

import pytest

from databases import MARCH, capture, case, contents, files, resume, sql, store
from faultlab.db import DatabaseError, history, merge, merging, prune, rates, runs
from faultlab.db.records import Baseline, Identity, Limit
from support import faultlab

BASELINE = Baseline("k", [capture(7), capture(8)])
LIMIT = Limit("p/d", "detection_rate", "pass", "fine", 1.0, 0.9)


def full(name):
    scope = Identity("scope", "keysight", "TCPIP::a", "ACME")
    parts = {"baseline": BASELINE, "limits": [LIMIT], "instruments": [scope], "spec": {"a": 1}}
    return case(name, capture=capture(ord(name)), transcript=name, **parts)


def actions(source, into):
    return [(each.source, each.run, each.action) for each in merge(source, into)]


def test_runs_arrive_whole_and_only_once(db, monkeypatch):
    monkeypatch.setattr(merging, "_BATCH", 2)
    store(db, case("ours"), started=MARCH + timedelta(1))
    store("lab.sqlite", *map(full, "abc"), tags=["t"], limits=[LIMIT])
    store("lab.sqlite", full("a"), parent=1)
    source = files()["lab.sqlite"]

    assert actions("lab.sqlite", db) == [(1, 2, "added"), (2, 3, "added")]
    assert actions("lab.sqlite", db) == [(1, 2, "unchanged"), (2, 3, "unchanged")]
    assert files()["lab.sqlite"] == source
    assert [contents(db, run) for run in (2, 3)] == [contents("lab.sqlite", run) for run in (1, 2)]
    assert [(run["run"], run["parent"]) for run in runs(db)] == [(2, None), (3, 2), (1, None)]

    assert [action for *_, action in actions(db, "lab.sqlite")] == ["added", *["unchanged"] * 2]
    assert {action for *_, action in actions(db, db)} == {"unchanged"}
    assert rates(db, "plan,detector") == rates("lab.sqlite", "plan,detector")
    assert store(db) == 4


def test_a_run_that_got_further_is_brought_up_to_date(db):
    store(
        "lab.sqlite", full("a"), replace(full("b"), verdict="aborted", final=False), complete=False
    )
    merge("lab.sqlite", db)
    merge("lab.sqlite", "stale.sqlite")
    resume("lab.sqlite", 1, full("b"), full("c"))
    assert actions("lab.sqlite", db) == [(1, 1, "updated")]
    assert actions("stale.sqlite", db) == [(1, 1, "unchanged")]
    assert contents(db, 1) == contents("lab.sqlite", 1)
    assert rates(db, "run") == rates("lab.sqlite", "run")


def test_the_copy_of_a_run_that_is_going_is_not_running():
    store("lab.sqlite", case(), complete=None)
    assert faultlab("merge", "lab.sqlite", "--json").json == [
        {"source": 1, "run": 1, "action": "added"}
    ]
    assert [run["status"] for run in runs()] == ["interrupted"]
    assert faultlab("merge", "lab.sqlite").out == "0 copied, 1 already there\n"


def test_pruned_captures_do_not_come_back():
    store("lab.sqlite", full("a"))
    merge("lab.sqlite", "all.sqlite")
    prune("all.sqlite", "1d")
    merge("lab.sqlite", "all.sqlite")
    assert sql("all.sqlite", "SELECT * FROM captures") == []


def test_a_merge_that_fails_leaves_no_half_run(db):
    store("lab.sqlite", full("a"))
    store("lab.sqlite", full("b"))
    sql("lab.sqlite", "UPDATE captures SET readings = '{' WHERE run_id = 2")
    with pytest.raises(DatabaseError, match="lab.sqlite is damaged"):
        merge("lab.sqlite", db)
    assert ([row["case"] for row in history(db)], len(runs(db))) == (["a"], 1)


def test_a_run_resumed_in_two_places_is_kept_twice_and_each_verdict_fits_its_cases(db):
    store("lab.sqlite", case("a"), complete=False)
    merge("lab.sqlite", db)
    resume("lab.sqlite", 1, case("b"), case("c"))
    resume(db, 1, case("b", "fail"))
    assert [each.action for each in merge("lab.sqlite", db)] == ["added"]
    assert [each.action for each in merge("lab.sqlite", db)] == ["unchanged"]
    assert [each.action for each in merge(db, "lab.sqlite")] == ["added", "unchanged"]
    assert [each[0].verdict for each in contents(db, 1)[1]] == ["pass", "fail"]
    assert contents(db, 2) == contents("lab.sqlite", 1)
