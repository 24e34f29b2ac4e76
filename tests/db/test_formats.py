"""Every release must read the databases in `formats`, which are never rewritten."""

import shutil
import zlib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from databases import contents, store
from faultlab.db import Results, history, merge, rates
from faultlab.db.storage.connection import Database
from faultlab.db.tables import schema
from faultlab.signals import Injection
from support import faultlab

FORMATS = Path(__file__).with_name("formats")


@pytest.fixture
def first():
    """A real run on the emulated H-bridge, upgraded as the next run would upgrade it."""
    shutil.copyfile(FORMATS / "0001.sqlite", "faultlab.sqlite")
    Database(create=True).close()
    return "faultlab.sqlite"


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


def test_the_first_format_can_be_queried_merged_and_added_to(first, db):
    assert [row["detector"] for row in history(fault="s2_open")] == ["switch-locator", "rms"]
    assert [(g["detector"], g["detected"], g["named"], g["failed"]) for g in rates()] == [
        ("rms", 2, 0, 0),
        ("switch-locator", 2, 2, 1),
    ]
    assert "too-strict" in faultlab("show").out
    merge(first, db)
    assert contents(db, 1) == contents(first, 1)
    assert store(first) == 2
