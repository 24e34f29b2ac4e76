import csv
import io
import subprocess
import sys
from dataclasses import replace

import pytest

from databases import MARCH, case, score, store
from faultlab.db import history
from support import faultlab

DB = "faultlab.sqlite"


def csv_rows(*flags):
    return list(csv.DictReader(io.StringIO(faultlab("history", "--format", "csv", *flags).out)))


def test_json_and_csv_hold_every_row_and_the_table_the_latest():
    scores = [score(f"d{n}") for n in range(30)]
    store(DB, *(case(f"case{n}", scores=scores) for n in range(40)))
    rows = faultlab("history", "--format", "json").json
    assert rows == [row | {"started": row["started"].isoformat()} for row in history()]
    assert len(rows) == len(csv_rows()) == 1200
    shown = faultlab("history")
    lines = shown.out.splitlines()
    assert len(lines) == 102 and "case39" in lines[-1] and "d29" in lines[-1]
    assert "latest 100" in shown.err


def test_every_flag_reaches_its_filter():
    store(DB, case("a"))
    ours = case("b", "fail", ["g"], plan="q", rig="r", scores=[score("e", "fail", None, 1, 2)])
    ours, more = replace(ours, swept={"setup.load": 5.0}), {"firmware": "1.4", "bench": "lab"}
    later = MARCH.replace(month=5)
    store(DB, ours, started=later, dut="u", tags=["t"], operator="o", emulated=False, **more)
    for flags in (
        *("--run=2", "--plan=q", "--case=b", "--rig=r", "--fault=g", "--detector=e", "--dut=u"),
        *("--verdict=FAIL", "--tag=t", "--operator=o", "--real", "--since=2026-04"),
        *("--firmware=1.4", "--bench=lab", "--where=load=4..6"),
    ):
        assert [row["case"] for row in faultlab("history", "--json", flags).json] == ["b"], flags
    for flags in ("--emulated", "--until=2026-04"):
        assert [row["case"] for row in csv_rows(flags)] == ["a"]
    assert "0/1, 2 false alarms" in faultlab("history").out


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1"])
def test_csv_keeps_a_formula_as_text(name):
    store(DB, case(name, plan='a,"b"\nü'), tags=[name])
    assert [(row["case"], row["plan"]) for row in csv_rows()] == [(f"'{name}", 'a,"b"\nü')]
    assert csv_rows("--runs")[0]["tags"] == f"'{name}"


@pytest.mark.parametrize(
    "flags", [[], ["--runs"], ["--flaky"], ["--by", "week", "--by", "detector"]]
)
def test_each_listing_comes_in_each_format_even_when_empty(flags):
    for verdict in ("pass", "fail", "pass"):
        store(DB, case(verdict=verdict))
    rows = faultlab("history", "--json", *flags).json
    assert [list(row) for row in csv_rows(*flags)] == [list(row) for row in rows] != []
    lines = faultlab("history", *flags).out.splitlines()
    assert len(lines) > len(rows) and max(map(len, lines)) <= 80
    flags = [*flags, "--plan", "other"]
    assert faultlab("history", "--json", *flags).json == []
    assert faultlab("history", "--format", "CSV", *flags).out.strip() == ",".join(rows[0])
    assert faultlab("history", *flags).err.startswith("nothing matches\nunknown plan 'other'")


def test_html_shows_the_rows_that_match():
    store(DB, case("<b>", "fail"), case("left-out", "fail"))
    page = faultlab("history", "--format", "html", "--case", "<b>").out
    assert "&lt;b&gt;" in page and "left-out" not in page


@pytest.mark.parametrize(
    "flags",
    ["--real --emulated", "--runs --flaky", "--by run --format html", "--json --format csv"],
)
def test_flags_that_clash_are_refused(flags):
    store(DB)
    finished = faultlab("history", *flags.split())
    assert (finished.status, finished.out) == (2, "") and "do not go together" in finished.err


def test_it_loads_nothing_heavy():
    store(DB, case())
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
        "from faultlab.harness.cli.main import main; main(['history'])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "sqlalchemy" in loaded
    assert not {"numpy", "alembic", "jinja2", "faultlab.signals.settings"} & set(loaded)


def test_tables_name_the_bench_mark_replays_and_put_the_worst_first():
    missed = case("m" * 90, "fail", ["rare"], scores=[score(verdict="fail", latency=None)])
    store(DB, case("fine"), missed)
    store(DB, case("fine"), parent=1, request={"replay": 1})
    lines = faultlab("history").out.splitlines()
    assert lines[0].endswith("p on bench (emulated)") and lines[2].startswith("fail")
    assert max(map(len, lines)) <= 80 and "  REPLAY" in lines
    assert "REPLAY" not in faultlab("history", "--no-replays").out
    assert "REPLAY" in faultlab("history", "--runs").out
    by_fault = faultlab("history", "--by", "fault,detector").out.splitlines()
    assert [line.split()[:4] for line in by_fault[1:]] == [
        ["rare", "d", "1/1", "1"],
        ["f", "d", "0/1", "0"],
    ]
