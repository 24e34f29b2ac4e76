"""Every release must read the databases in `formats`, which are never rewritten."""

import shutil
import warnings
import zlib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from databases import case, contents, files, score, store
from faultlab.db import Results, history, merge, migrations, rates
from faultlab.db.storage.connection import Database
from faultlab.db.tables import schema
from faultlab.signals import Injection
from support import faultlab

FORMATS = Path(__file__).with_name("formats")


@pytest.fixture(params=["sqlite", "sqlite upgraded", "postgres", "postgres upgraded"])
def first(request, monkeypatch):
    """A real run on the emulated H-bridge, as it was written or as the next run upgrades it."""
    shutil.copyfile(FORMATS / "0001.sqlite", db := "faultlab.sqlite")
    if "postgres" in request.param:
        db = copied_to_server(db, request.getfixturevalue("postgres"))
        monkeypatch.setenv("FAULTLAB_DB", db)
    if "upgraded" in request.param:
        Database(db, create=True).close()
    return db


def copied_to_server(file, url):
    """The first format's tables, made by its own migration, with the file's rows."""
    source, server = sa.create_engine(f"sqlite:///{file}"), sa.create_engine(url)
    with source.connect() as reading, server.begin() as writing:
        config = Config(attributes={"connection": writing})
        config.set_main_option("script_location", str(Path(migrations.__file__).parent))
        command.upgrade(config, "0001")
        tables = sa.MetaData()
        with warnings.catch_warnings(action="ignore"):  # of the index on an expression
            tables.reflect(reading)
        for table in tables.sorted_tables:
            rows = [row._asdict() for row in reading.execute(table.select())]
            if table.name != "faultlab_version":
                writing.execute(table.insert(), rows)
            if "id" in table.c:
                sequence = f"pg_get_serial_sequence('{table.name}', 'id')"
                writing.exec_driver_sql(f"SELECT setval({sequence}, {len(rows)})")
    source.dispose()
    server.dispose()
    return url


def checksums(capture):
    return {name: zlib.crc32(each.codes.tobytes()) for name, each in capture.channels.items()}


def test_the_present_format_has_a_database():
    assert (FORMATS / f"{schema.REVISION}.sqlite").is_file()


def test_the_first_format_gives_its_run(first):
    with Results() as results:
        run = results.run()
    assert (run.status, run.verdict, run.seed, run.planned) == ("finished", "fail", 1, 3)
    assert (run.operator, run.host, run.dut) == ("operator", "bench-pc", "SN-0001")
    assert (run.tags, run.emulated, run.version) == (["fixture"], True, "0.1.0")
    assert run.started == datetime(2026, 12, 21, 12, 26, 32, 803454, UTC)
    assert run.sources[run.request["plans"][0]].startswith("name: kept\nrig: h-bridge\n")
    assert [each.role for each in run.instruments] == ["inverter", "pv_source", "scope"]
    assert [(x.name, x.verdict, x.value, x.low) for x in run.limits] == [
        ("detection_rate", "pass", 1, 0.9)
    ]


def test_the_first_format_gives_its_cases_and_captures(first):
    with Results() as results:
        cases = list(results.cases(1))
        captures = [results.capture(1, case) for case in cases]
        [baseline] = results.baseline(1, cases[2]).captures
    assert [(case.case, case.verdict) for case in cases] == [
        ("healthy", "pass"),
        ("open", "pass"),
        ("too-strict", "fail"),
    ]
    failed = cases[2]
    locator, rms = failed.scores
    assert (failed.seed, failed.injections) == (25772404094621, [Injection("s2_open", 0.04, 1e-6)])
    assert failed.reasons == [
        "switch-locator: found s2_open at 40 ms after 362.3 us, later than 1 us"
    ]
    assert failed.spec["setup"]["dc_voltage"] == 12 and ":SYST:ERR?" in failed.transcript
    assert (locator.findings[0].fault, locator.matches[0].named) == ("s2_open", True)
    assert locator.matches[0].latency == 0.0003622540299871718

    assert [checksums(each)["v_out"] for each in (*captures, baseline)] == [
        *(3068816713, 2611546653, 3008185174, 632109288)
    ]
    assert checksums(captures[2]) == {"v_out": 3008185174, "v_leg_a": 2505118001, "i_dc": 569174426}
    assert (len(baseline), baseline.dt, baseline.channels["i_dc"].unit) == (10_000, 1e-5, "A")
    volts = captures[2]["v_out"]
    assert np.sqrt(np.mean(volts**2)) == pytest.approx(rms.metrics["rms"], rel=0.01)


def test_the_first_format_can_be_queried_merged_and_added_to(first):
    db = "merged.sqlite"
    assert [row["detector"] for row in history(fault="s2_open")] == ["switch-locator", "rms"]
    assert [(g["detector"], g["detected"], g["named"], g["failed"]) for g in rates()] == [
        ("rms", 2, 0, 0),
        ("switch-locator", 2, 2, 1),
    ]
    assert "too-strict" in faultlab("show").out
    merge(first, db)
    assert contents(db, 1) == contents(first, 1)
    assert store(first) == 2


def test_the_first_formats_latencies_are_onsets_and_are_not_pooled(first):
    [row] = history(case="too-strict", detector="switch-locator")
    assert (row["latency"], row["onset"]) == (None, 0.0003622540299871718)
    store(first, case(scores=[score("switch-locator", latency=0.02)]))
    [group] = rates(detector="switch-locator")
    assert (group["latency_mean"], group["latency_max"]) == (0.02, 0.02)
    assert group["onset_max"] < 0.01


def test_reading_an_older_format_leaves_it_as_it_is():
    shutil.copyfile(FORMATS / "0001.sqlite", "faultlab.sqlite")
    before = files()
    for command_line in ("show", "history", "history --runs", "history --by tag", "compare 1 1"):
        assert faultlab(*command_line.split()).status == 0
    assert files() == before
