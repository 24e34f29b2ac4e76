"""The tutorial's four questions get the answers that it promises."""

import re
from html import unescape

from databases import sql
from faultlab.harness.web.app import create_app
from support import ROOT, examples, faultlab, write


def click(client, page, label):
    address = re.search(rf'href="([^"]*)"[^>]*>{re.escape(label)}</a>', page)[1]
    return client.get(unescape(address)).text


def test_each_question_takes_one_command_or_three_clicks():
    for _, name, text in examples(ROOT / "docs/tutorial.md"):
        if name:
            write(name, text)
    faultlab("run", "v13.yaml", "--firmware", "1.3")
    faultlab("run", "v14.yaml", "--firmware", "1.4")

    changes = faultlab("compare", "1.3", "1.4", "--json").json
    assert [each["case"] for each in changes["new_failures"]] == ["worn[load=20 ohm]"]
    assert any("threshold was 0.02 and is now 0.08" in each for each in changes["warnings"])

    table = faultlab("history", "--plan", "loads", "--by", "fault,detector").out
    assert table.splitlines()[1].startswith("s1_resistive")

    loads = faultlab("history", "--plan", "loads", "--by", "load,detector", "--json").json
    rates = [(row["load"], row["detection_rate"]) for row in loads]
    assert rates == [(5, 1), (20, 0.75), (80, 0.5)]

    for table, run in (("runs", "id"), ("cases", "run_id")):
        moved = f"UPDATE {table} SET started = '2026-03-14 12:00:00.000000' WHERE {run} = 1"
        sql("faultlab.sqlite", moved)
    client = create_app("faultlab.sqlite").test_client()
    failures = click(client, click(client, client.get("/").text, "History"), "2026-03")
    assert "worn[load=20 ohm]" not in failures
    case = click(client, failures, "worn[load=80 ohm]")
    assert "missed s1_resistive" in case and "<polyline" in case
