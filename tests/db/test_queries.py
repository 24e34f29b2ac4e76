import random
from datetime import UTC, date, datetime, timedelta

import pandas as pd
import pytest

from databases import MARCH, case, resume, score, sql, store
from faultlab.db import Results, Score, flaky, history, rates, runs
from faultlab.db.queries import misspelt
from faultlab.db.records import Identity, now
from faultlab.db.sql.dates import span
from faultlab.harness.judging.tally import Tallies
from faultlab.signals import InputError


def test_each_filter_picks_its_rows(db):
    two = [score("caf", faults=2), score("rms", faults=2)]
    store(db, case("a", faults=["s1_open"]), case("b", "fail", ["s1xopen", "s2"], scores=two))
    store(
        db,
        case("c[1%]", faults=[], plan="other", rig="turbine"),
        case("d", "error", faults=[], scores=[]),
        started=now() - timedelta(2),
        **{"dut": "SN-1", "tags": ["night", "x"], "emulated": False, "operator": "lab"},
    )
    for filters, expected in [
        ({}, "abbcd"),
        ({"run": 1}, "abb"),
        ({"run": "last"}, "cd"),
        ({"since": "7d"}, "cd"),
        ({"since": "1d"}, ""),
        ({"since": MARCH + timedelta(minutes=1), "until": "3d"}, "bb"),
        ({"until": MARCH}, "a"),
        ({"since": "2026-03", "until": "2026-03"}, "abb"),
        ({"plan": "OTHER"}, "c"),
        ({"case": ["A", "c[*%]"]}, "ac"),
        ({"case": "p/a"}, "a"),
        ({"case": "C"}, "c"),
        ({"case": "other/c"}, "c"),
        ({"bench": "Bench"}, "abbcd"),
        ({"case": "%*"}, ""),
        ({"rig": "turb*"}, "c"),
        ({"fault": "S1_open"}, "a"),
        ({"fault": "s2"}, "bb"),
        ({"fault": "s1"}, ""),
        ({"fault": "none"}, "cd"),
        ({"detector": "rms"}, "b"),
        ({"verdict": ["Fail", "error"]}, "bbd"),
        ({"dut": "sn-1"}, "cd"),
        ({"tag": ["night", "x"]}, "cd"),
        ({"operator": "op"}, "abb"),
        ({"emulated": False}, "cd"),
        ({"emulated": True, "verdict": "pass"}, "a"),
        ({"plan": "' OR 1=1 --"}, ""),
    ]:
        assert "".join(row["case"][0] for row in history(db, **filters)) == expected, filters


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda: history(verdict="failed"), "did you mean 'fail'"),
        (lambda: history(detectors="a"), "did you mean 'detector'"),
        (lambda: history(run="9" * 5000), "run's number"),
        (lambda: history(since="2026-04", until="2026-03"), "must come before"),
        (lambda: store(None) and rates(by="mnth"), "did you mean 'month'"),
        (lambda: rates(by="day,week"), "only one of"),
        (lambda: flaky(verdict="fail"), "leave out"),
    ],
)
def test_a_bad_query_is_explained(query, message):
    with pytest.raises(InputError, match=message):
        query()


@pytest.mark.parametrize("text", ["", "3m", "03/04/2026", "2026-02-30", "9" * 30 + "d", "0000"])
def test_a_time_that_is_not_plain_is_refused(text):
    with pytest.raises(InputError, match="is not a time"):
        span("since", text)


@pytest.mark.parametrize(
    ("when", "first", "hours"),
    [
        ("2026", "2025-12-31T13:00Z", 365 * 24),
        ("2026-02", "2026-01-31T13:00Z", 28 * 24),
        ("2026-12", "2026-11-30T13:00Z", 31 * 24),
        (date(2026, 4, 5), "2026-04-04T13:00Z", 25),  # the clocks go back
        ("2026-06-01 08:30", "2026-05-31T22:30Z", 0),
        ("2026-06-01t08:30z", "2026-06-01T08:30Z", 0),
    ],
)
def test_dates_are_local_and_whole(in_sydney, when, first, hours):
    begins, ends = span("since", when)
    assert begins == datetime.fromisoformat(first)
    assert (ends - begins).total_seconds() == pytest.approx(hours * 3600, abs=1e-3)


def store_at_random(db):
    """Runs that ended in each way, with misses, false alarms, and errors of both kinds."""
    draw = random.Random(0)

    def scored(name, faults):
        if draw.random() < 0.1:
            return Score(name, "error", error="it broke")
        verdict, latency = draw.choice(["pass", "fail", "skipped"]), draw.choice([None, 0.1, 0.25])
        return score(name, verdict, latency, len(faults), draw.choice([0, 0, 2]))

    def drawn(n):
        faults = draw.choice([[], ["f"], ["g"], ["f", "g"]])
        scores = [scored(name, faults) for name in draw.choice(["ab", "ba", "a", ""])]
        verdict = draw.choice(["pass", "pass", "fail", "error", "skipped"])
        return case(str(n), verdict, faults, scores=scores, plan=draw.choice("pq"))

    for n, complete in enumerate([True, False, True, None]):
        started = MARCH + timedelta(15 * n)
        store(db, *map(drawn, range(16)), started=started, complete=complete, dut=str(n % 2))
    resume(db, 2, drawn(99))


def test_rates_agree_with_the_tally_of_each_run(db):
    store_at_random(db)
    with Results(db) as results:
        tallies = {run: Tallies(results.cases(run)) for run in range(1, 5)}
    groups = rates(db, "run,plan,detector", detector="*")
    assert len(groups) == sum(map(len, tallies.values()))
    for group in groups:
        tally = tallies[group["run"]][group["plan"], group["detector"]]
        for name in ("detection_rate", "naming_rate", "false_alarm_rate"):
            assert group[name] == getattr(tally, name).value
        assert group["latency_max"] == tally.latency(100)


def test_rates_agree_with_the_rows_whether_or_not_a_filter_cuts_through_a_run(db):
    store_at_random(db)
    cuts = {"since": MARCH + timedelta(minutes=5), "until": MARCH + timedelta(30, minutes=9)}
    for filters in [{}, cuts, {"case": "1*"}, {"fault": "g"}, {"verdict": "fail", "dut": "1"}]:
        rows = pd.DataFrame(history(db, **filters))
        by_plan = rows.drop_duplicates(["run", "case"]).groupby("plan")["verdict"]
        assert [(g["plan"], g["cases"], g["passed"]) for g in rates(db, "plan", **filters)] == [
            (plan, len(verdicts), sum(verdicts == "pass")) for plan, verdicts in by_plan
        ]
        groups = {(g["year"], g["detector"]): g for g in rates(db, "year,detector", **filters)}
        for detector, own in rows.groupby("detector"):
            group, verdicts = groups["2026-01-01", detector], own["detector_verdict"]
            assert (group["cases"], group["detected"]) == (len(own), own["detected"].sum())
            assert group["pass_rate"] == sum(verdicts == "pass") / sum(verdicts != "skipped")
            assert group["latency_mean"] == pytest.approx(own["latency"].mean())
            assert group["latency_max"] == own["latency"].max()


def test_the_views_hold_the_rows_of_the_python_functions(db):
    store_at_random(db)
    viewed = sql(db, "SELECT * FROM history")
    for row in viewed:
        row["started"] = datetime.fromisoformat(str(row["started"])).replace(tzinfo=UTC)
        row["tags"] = sorted(row["tags"].split(", ")) if row["tags"] else []

    def by_key(rows):
        return {(row["run"], row["plan"], row.get("case"), row["detector"]): row for row in rows}

    assert len(viewed) == len(history(db)) and by_key(viewed) == by_key(history(db))
    expected = {k: pytest.approx(g) for k, g in by_key(rates(db, "run,plan,detector")).items()}
    assert by_key(sql(db, "SELECT * FROM rates")) == expected
    for cache in ("totals", "swept_totals"):
        sql(db, f"DELETE FROM {cache}")
    assert by_key(sql(db, "SELECT * FROM rates")) == expected


def test_trends_follow_the_local_calendar(db, in_sydney):
    for moment in ("2026-02-28T12:59Z", "2026-02-28T13:00Z", "2026-03-01T13:00Z"):
        store(db, case(), started=datetime.fromisoformat(moment))
    counted = {by: {g[by]: g["cases"] for g in rates(db, by)} for by in ("day", "week", "month")}
    assert counted == {
        "day": {"2026-02-28": 1, "2026-03-01": 1, "2026-03-02": 1},
        "week": {"2026-02-23": 2, "2026-03-02": 1},
        "month": {"2026-02-01": 1, "2026-03-01": 2},
    }


def test_runs_are_listed_with_their_counts_even_without_a_case(db):
    store(db, case("a"), case("b", "fail", plan="q"), tags=["t"])
    store(db, complete=False, started=MARCH + timedelta(1))
    first, second = runs(db)
    assert (first["plans"], first["tags"], first["verdict"]) == (["p", "q"], ["t"], "fail")
    assert (first["cases"], first["passed"], first["failed"], first["errors"]) == (2, 1, 1, 0)
    assert (second["status"], second["cases"]) == ("stopped", 0)
    for filters in ({"plan": "q"}, {"verdict": "fail"}, {"until": MARCH}, {"detector": "d"}):
        assert runs(db, **filters) == [first]


def test_a_flaky_case_flips_twice_on_one_device(db):
    stories = {"flaky": "PFPEP", "once": "PPFPP", "broke": "PPPFF", "cut": "PAPSP", "bad": "FEFEF"}
    verdicts = {"P": "pass", "F": "fail", "E": "error", "A": "aborted", "S": "skipped"}
    for n in range(5):
        cases = [case(name, verdicts[story[n]]) for name, story in stories.items()]
        store(db, *cases, started=MARCH + timedelta(n))
    store(db, case("broke"), started=MARCH + timedelta(9), dut="another")
    store(db, case("broke"), started=MARCH + timedelta(9), request={"replay": 5})
    found = [(row["case"], row["runs"], row["passed"], row["flips"]) for row in flaky(db)]
    assert found == [("flaky", 5, 3, 4), ("once", 5, 4, 2)]
    [recent] = flaky(db, since=MARCH + timedelta(2))
    assert (recent["case"], recent["last_flip"]) == ("flaky", MARCH + timedelta(4))


def test_rates_go_by_tag_firmware_and_case_and_count_each_measurement_once(db):
    unit = [Identity("inverter", "sunspec", "here", "ACME", "1.3")]
    store(db, case("a", instruments=unit), case("b"), tags=["x", "y"], dut="SN")
    store(db, case("a", "fail", instruments=unit), firmware="1.4", tags=["x"], dut="SN")
    store(db, case("a"), firmware="1.4", tags=["x"], dut="SN", parent=2, request={"replay": 2})

    def counted(by, **filters):
        return {group[by]: (group["cases"], group["failed"]) for group in rates(db, by, **filters)}

    assert counted("firmware") == {"1.3": (2, 0), "1.4": (1, 1)}
    assert counted("dut") == {"SN": (3, 1)}
    assert counted("dut", tag="x") == {"SN": (3, 1)}
    assert counted("tag") == {"x": (4, 1), "y": (2, 0)}
    assert counted("case") == {"a": (2, 1), "b": (1, 0)}
    assert counted("replay") == {False: (3, 1), True: (1, 0)}
    assert [(row["run"], row["replay"]) for row in runs(db, firmware="1.4")] == [(2, 0), (3, 1)]
    assert [row["run"] for row in history(db, case="a", replay=False)] == [1, 2]


def test_swept_values_choose_and_group_cases(db):
    def swept(n):
        values = {"emulation.load": 5.0 * (1 + n % 2), "setup.pwm": "AB"[n // 20], "at": n / 100}
        return case(str(n), "fail" if n % 2 else "pass", swept=values)

    store(db, *map(swept, range(40)), case("plain"))
    by_load = [(group["load"], group["cases"], group["failed"]) for group in rates(db, "load")]
    assert by_load == [(5, 20, 0), (10, 20, 20)]
    assert [group["pwm"] for group in rates(db, "pwm,detector")] == ["A", "B"]
    bins = {group["at"]: group["cases"] for group in rates(db, "at")}
    assert (len(bins), bins["0..0.05"], bins["0.35..0.4"]) == (8, 5, 5)
    chosen = history(db, where=["load=10 ohm", "pwm=b", "at=..250 ms"])
    assert [row["case"] for row in chosen] == ["21", "23", "25"]
    assert len(sql(db, "SELECT * FROM case_values WHERE name = 'at'")) == 40


def test_a_name_that_nothing_has_gets_a_suggestion(db):
    store(db, case("worn[1]", faults=["s1_open", "s2"]), tags=["release"])
    remarks = misspelt(db, {"fault": ["s1_opn", "s2"], "case": "worn", "tag": "relase"})
    assert [remark.split("did you mean ")[1][:8] for remark in remarks] == ["'release", "'s1_open"]


def test_rates_by_case_are_the_same_from_blocks_of_runs(db, monkeypatch):
    monkeypatch.setattr("faultlab.db.tables.totals.BLOCK", 3)
    draw = random.Random(1)
    for n in range(11):
        scores = (score(name, latency=draw.choice([None, 0.25, 0.5])) for name in "de")
        one = case("a", draw.choice(["pass", "fail"]), scores=list(scores))
        labels = {"dut": "y" if n == 4 else "x", "request": {"replay": {}} if n == 6 else {}}
        other = case("b", scores=[score(latency=0.125)])
        store(db, one, other, started=MARCH + timedelta(n), complete=n != 1, **labels)
    resume(db, 2, case("late", scores=[]))
    filters = [{}, {"dut": "x"}, {"replay": True}, {"run": [1, 2, 3, 7, 8, 9]}, {"verdict": "fail"}]
    filters += [{"since": MARCH + timedelta(1)}, {"until": MARCH + timedelta(7)}]
    questions = [(by, each) for by in ("case", "case,detector", "case,dut") for each in filters]
    answers = [rates(db, by, **each) for by, each in questions]
    assert {row["run_id"] for row in sql(db, "SELECT run_id FROM case_totals")} == {1, 4, 7}
    sql(db, "UPDATE case_totals SET cases = 100")
    assert rates(db, "case") != answers[0]
    sql(db, "DELETE FROM case_totals")
    assert [rates(db, by, **each) for by, each in questions] == answers
