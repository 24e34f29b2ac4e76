"""Made-up runs for the tests of the database and of the commands that read it."""

import subprocess
import sys
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from faultlab.db import Results
from faultlab.db.recorder import Recorder
from faultlab.db.records import CaseResult, Match, Run, Score, worst
from faultlab.db.storage.connection import Database
from faultlab.signals import Capture, Channel, Finding, Injection

MARCH = datetime(2026, 3, 10, 12, tzinfo=UTC)


def score(detector="d", verdict="pass", latency=0.01, faults=1, false_alarms=0):
    """A latency of None is a miss."""
    if latency is None:
        return Score(detector, verdict, [], [Match()] * faults, false_alarms)
    findings = [Finding("f", 0.1 + latency / 2, decided=0.1 + latency)] * faults
    matches = [Match(n, True, latency) for n in range(faults)]
    return Score(detector, verdict, findings, matches, false_alarms)


def case(name="c", verdict="pass", faults=("f",), **fields):
    usual = {
        "injections": [Injection(fault, 0.1) for fault in faults],
        "scores": [score(verdict=verdict, faults=len(faults))],
    }
    return replace(CaseResult("p", name, "rig", 1, verdict, None), **usual | fields)


def capture(seed=0, samples=500):
    codes = np.random.default_rng(seed).integers(-3000, 3000, samples, dtype=np.int16)
    return Capture({"v": Channel(codes, "V", 1e-3, 0.5, (-32767, 32767))}, 1e-5, -0.25, {"g": 900})


@contextmanager
def recording(db, **fields):
    run = Run(0, "1.0", "op", "bench", True, 0, {"plans": ["p"]}, {"p": "text"}, started=MARCH)
    with closing(Database(db, create=True)) as database:
        yield Recorder.begin(database, replace(run, **fields), "all")


def store(db, *cases, started=MARCH, complete=True, limits=(), **fields):
    """A run whose cases begin a minute apart. With `complete=None` it is left running."""
    with recording(db, started=started, planned=len(cases), **fields) as recorder:
        for n, each in enumerate(cases):
            recorder.add(replace(each, started=each.started or started + timedelta(minutes=n)))
        if complete is not None:
            recorder.finish(worst(each.verdict for each in cases), complete, "", limits)
    return recorder.run_id


def resume(db, run, *cases):
    with Results(db) as results:
        recorder = Recorder.resume(results.database, results.run(run), "all")
        for each in cases:
            recorder.add(replace(each, started=MARCH + timedelta(hours=1)))
        recorder.finish("pass", True, "", [])


def sql(db, statement):
    """The rows of a statement, run without faultlab."""
    engine = sa.create_engine(db if "://" in str(db) else f"sqlite:///{db}")
    try:
        with engine.begin() as connection:
            result = connection.exec_driver_sql(statement)
            return [row._asdict() for row in result] if result.returns_rows else None
    finally:
        engine.dispose()


def contents(db, run):
    """All that is stored of a run but its number, in a form that can be compared."""

    def plain(capture):
        if capture is None:
            return None
        channels = {
            name: (c.codes.dtype, c.codes.tobytes(), c.unit, c.gain, c.offset, c.rails)
            for name, c in capture.channels.items()
        }
        return list(channels.items()), capture.dt, capture.start, capture.readings

    with Results(db) as results:
        cases = [
            (
                each,
                plain(results.capture(run, each)),
                (baseline := results.baseline(run, each)) and list(map(plain, baseline.captures)),
            )
            for each in results.cases(run)
        ]
        return replace(results.run(run), id=0, parent=None), cases


def elsewhere(code, *arguments):
    """Another process, which has this module's names."""
    head = f"import sys; sys.path.append({str(Path(__file__).parent)!r}); from databases import *\n"
    command = [sys.executable, "-c", head + code, *map(str, arguments)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def files(folder="."):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}
