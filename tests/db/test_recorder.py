import json
import math
import re
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from databases import (
    MARCH,
    capture,
    case,
    contents,
    elsewhere,
    recording,
    resume,
    score,
    sql,
    store,
)
from faultlab.db import DatabaseError, Results, history, rates, runs, waveforms
from faultlab.db.records import Activity, Baseline, Identity, Limit
from faultlab.db.tables.columns import to_json
from faultlab.signals import Capture, Finding, Injection, InputError


def test_a_run_comes_back_as_it_went_in(db):
    limit = Limit("d", "within", "fail", "late by 5 µs", 0.2, None, 0.1, "s", 0.01)
    scope = Identity("scope", "keysight", "TCPIP::a", "ACME,1")
    written = case(
        "<b>'; DROP TABLE cases; -- 100%",
        "fail",
        started=MARCH,
        seed=2**53,
        spec={"setup": {"a": [1, 2.5, None]}},
        injections=[Injection("f", 0.1, 1e-3, 0.5, ("g",), 2.0)],
        scores=[
            replace(score(name), metrics={"m": 1e-300}, notes=["ü"], units={"m": "V"})
            for name in "za"
        ],
        limits=[limit],
        swept={"setup.load": 5.0, "setup.pwm": "bipolar"},
        readings={"g": 900},
        transcript="> *IDN?\n< ACME",
    )
    extras = {"capture": capture(1), "baseline": Baseline("k", [capture(2), capture(3)])}
    store(db, replace(written, instruments=[scope], **extras), tags=["b", "a"], limits=[limit])
    with Results(db) as results:
        run, [read] = results.run(), results.cases(1)
        kept = [results.capture(1, read), *results.baseline(1, read).captures]
    assert read == written
    assert (run.tags, run.limits, run.instruments) == (["a", "b"], [limit], [scope])
    assert (run.started, run.status, run.sources) == (MARCH, "finished", {"p": "text"})
    for seed, each in enumerate(kept, 1):
        assert np.array_equal(each["v"], capture(seed)["v"])
        assert (each.dt, each.start, each.readings) == (1e-5, -0.25, {"g": 900})


def test_nul_nan_and_broken_text_are_stored_alike_everywhere(db):
    odd = case(
        transcript="< \0\udcff",
        spec={"limit": -math.inf, "note": "NaN \0", "size": math.nan},
        scores=[replace(score(), metrics={"a": math.nan, "b": math.inf, "c": np.float32(2)})],
        limits=[Limit("v", "rms", "fail", "", math.nan)],
        capture=replace(Capture.of(1.0, v=[math.nan, 1.0]), readings={"g": math.nan}),
    )
    store(db, odd, dut="a\0b")
    with Results(db) as results:
        [read] = results.cases(1)
        kept = results.capture(1, read)
    assert read.transcript == r"< \x00\udcff"
    assert read.spec == {"limit": -math.inf, "note": "NaN \0", "size": None}
    assert (read.scores[0].metrics, read.limits[0].value) == ({"b": math.inf, "c": 2}, None)
    assert np.isnan([kept["v"][0], kept.readings["g"]]).all()
    assert [row["dut"] for row in history(db, dut="a\0b")] == [r"a\x00b"]


@given(st.recursive(st.floats(allow_nan=False) | st.text('NaInfity\\"'), st.lists, max_leaves=6))
def test_json_is_strict_and_loses_nothing(value):
    assert json.loads(to_json([value, math.inf]), parse_constant=pytest.fail) == [value, math.inf]


@given(arrays.arrays(arrays.integer_dtypes() | arrays.floating_dtypes(), st.integers(0, 40)))
def test_codes_of_any_type_survive_packing(codes):
    unpacked = waveforms._unpack(waveforms._pack(codes), codes.dtype.str)
    assert (unpacked.dtype, unpacked.tobytes()) == (codes.dtype, codes.tobytes())


def test_a_damaged_capture_is_refused(db):
    store(db, case(capture=capture()))
    sql(db, "UPDATE channels SET codes = substr(codes, 1, 200)")
    with pytest.raises(DatabaseError, match="capture is damaged"):
        contents(db, 1)


def test_a_case_that_cannot_be_stored_leaves_nothing(db):
    with recording(db) as recorder:
        with pytest.raises(DatabaseError):
            recorder.add(case(started=MARCH, scores=[score("twice")] * 2))
        recorder.add(case("next", started=MARCH))
    assert sql(db, "SELECT name FROM cases") == [{"name": "next"}]
    assert len(sql(db, "SELECT * FROM injections")) == 1


def test_a_full_disk_loses_only_the_case_in_hand():
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    with recording("a.sqlite") as recorder:
        recorder.add(case("small", started=MARCH, capture=capture()))
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, usual[1]))
        try:
            with pytest.raises(DatabaseError, match="a.sqlite.*disk"):
                recorder.add(case("large", started=MARCH, capture=capture(samples=3_000_000)))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        recorder.finish("error", False, "", [])
    assert [row["case"] for row in history("a.sqlite")] == ["small"]
    assert len(sql("a.sqlite", "SELECT * FROM captures")) == 1
    assert sql("a.sqlite", "PRAGMA integrity_check") == [{"integrity_check": "ok"}]


def test_processes_create_and_fill_one_database_at_once_while_it_is_read(db):
    code = (
        "import faultlab.db.migrations; print(flush=True); input()\n"
        "both = [score('a'), score('b')]\n"
        "store(sys.argv[1], *(case(str(n), scores=both) for n in range(25)))"
    )
    writers = [elsewhere(code, db) for _ in range(2)]
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        print(file=writer.stdin, flush=True)
    while any(writer.poll() is None for writer in writers):
        try:
            assert len(history(db)) % 2 == 0  # a case is seen whole or not at all
        except InputError as error:
            assert re.search("no results (yet|database at)", str(error))
        time.sleep(0.2)
    assert [writer.communicate() and writer.returncode for writer in writers] == [0, 0]
    assert [(group["run"], group["cases"]) for group in rates(db, "run")] == [
        (run, 25) for run in (1, 2)
    ]


def test_an_open_reader_holds_up_no_writer_and_keeps_its_snapshot(db):
    store(db, case())
    with Results(db) as results, results.database.reading() as connection:
        counts = [connection.exec_driver_sql("SELECT count(*) FROM cases").scalar()]
        store(db, case())
        counts.append(connection.exec_driver_sql("SELECT count(*) FROM cases").scalar())
    assert (counts, len(history(db))) == ([1, 1], 2)


def test_a_killed_run_shows_as_interrupted(db):
    code = "store(sys.argv[1], case(), complete=None); print(flush=True); input()"
    with elsewhere(code, db) as process:
        process.stdout.readline()
        assert [row["run_status"] for row in history(db)] == ["running"]
        process.kill()
    assert [row["run_status"] for row in history(db)] == ["interrupted"]
    assert [(run["status"], run["verdict"], run["cases"]) for run in runs(db)] == [
        ("interrupted", None, 1)
    ]
    store(db)
    assert sql(db, "SELECT run_status FROM history") == [{"run_status": "interrupted"}]


def test_what_a_run_is_doing_can_be_read_until_it_ends(db):
    with recording(db) as recorder, Results(db) as results:
        recorder.note(Activity("p/c", live=True))
        while not (activity := results.activity(1)):
            time.sleep(0.05)
        assert (activity.case, activity.live) == ("p/c", True)
        recorder.finish("pass", True, "", [])
        assert results.activity(1) is None


def test_a_resumed_run_of_onsets_gets_no_other_kind_of_latency():
    store("a.sqlite", complete=False, latency_to="onset")
    late = replace(score(latency=0.5), findings=[Finding("f", 0.125, decided=0.6)])
    resume("a.sqlite", 1, case(scores=[late]))
    assert history("a.sqlite")[0]["onset"] == pytest.approx(0.025)
