"""History on a million verdicts, and a large capture in and out of the database."""

import contextlib
import io
import itertools
import random
import sqlite3
import statistics
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from faultlab import db
from faultlab.db.recorder import Recorder
from faultlab.db.records import CaseResult, Run, now
from faultlab.db.storage.connection import Database
from faultlab.signals import Capture, Channel

from ..race import Row, race, timed

NIGHTS, CASES, DETECTORS = 334, 1000, ("a", "b", "c")
FIRST_NIGHT = datetime(2025, 1, 1, 12, tzinfo=UTC)
POINTS = 1_000_000


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield from _captures(Path(folder))
        yield from _queries(Path(folder, "million.sqlite"))


def _queries(path):
    failures = fill(path)
    march = {"since": "2025-03-01T00:00Z", "until": "2025-04-01T00:00Z"}

    def filtered():
        return db.history(path, **march, fault="fault_7", detector="b")

    def grouped():
        return db.rates(path, "month,plan,detector")

    summary = grouped()
    counted = Counter()
    for group in summary:
        counted[group["plan"], group["detector"]] += group["failed"]
    if counted != failures or sum(group["cases"] for group in summary) < 1_000_000:
        raise SystemExit("the summary differs from what was stored")
    if len(filtered()) != 31 * CASES // 40:
        raise SystemExit("the filtered rows differ from what was stored")
    for work, query, budget_s in (
        ("One month, fault and detector of a million verdicts", filtered, 0.1),
        ("Monthly rates of a million verdicts", grouped, 1.0),
    ):
        yield Row(
            work, "the budget", statistics.median(timed(query) for _ in range(5)), budget_s, 1
        )


def fill(path):
    """Nightly runs of four plans and forty faults, 2 % failing. Counts each detector's failures."""
    draw, failures = random.Random(0), Counter()
    with closing(Database(path, create=True)) as database:
        for night in range(NIGHTS):
            started = FIRST_NIGHT + timedelta(night)
            run = Recorder.begin(database, _run(started=started), "none")
            cases, scores = [], []
            for n in range(CASES):
                case_id, plan, fault = night * CASES + n + 1, f"plan_{n // 250}", n // 25
                culprit = draw.choice(DETECTORS) if draw.random() < 0.02 else None
                when = f"{started + timedelta(seconds=n):%Y-%m-%d %H:%M:%S.%f}"
                names = plan, f"sweep[fault_{fault}]#{n % 25}", plan, f"fault_{fault}"
                cases.append((case_id, run.run_id, *names, "fail" if culprit else "pass", when))
                for position, detector in enumerate(DETECTORS):
                    found = detector != culprit
                    outcome = ("pass", draw.random() / 10) if found else ("fail", None)
                    scores.append((case_id, detector, position, found, found, *outcome))
                    failures[plan, detector] += not found
            with database.writing() as connection:  # in bulk, where a run commits case by case
                connection.exec_driver_sql(_ADD_CASES, cases)
                connection.exec_driver_sql(_ADD_SCORES, scores)
            run.finish("fail", True, "", [])
    return failures


_ADD_CASES = """INSERT INTO cases (id, run_id, plan, name, rig, fault, verdict, started, seed,
    duration, final) VALUES (?, ?, ?, ?, ?, ?, ?, ?, 123456789012, 0.25, 1)"""
_ADD_SCORES = """INSERT INTO scores (case_id, detector, position, detected, named, verdict, latency,
    injected, false_alarms, error, notes) VALUES (?, ?, ?, ?, ?, ?, ?, 1, 0, '', '[]')"""


def _captures(folder):
    """One channel: 16-bit codes of a sine with 0.3 % noise. QCoDeS stores volts and their times."""
    from qcodes import dataset

    times = np.arange(POINTS) * 1e-6
    noise = np.random.default_rng(0).normal(0, 60, POINTS)
    codes = (20_000 * np.sin(2 * np.pi * 50 * times) + noise).astype(np.int16)
    channel = Channel(codes, "V", 6e-4)
    ours_path, their_path = folder / "ours.sqlite", folder / "qcodes.db"
    names, stored = map(str, itertools.count()), Counter()

    dataset.initialise_or_create_database_at(their_path)
    experiment = dataset.load_or_create_experiment("speed", "none")
    measurement = dataset.Measurement(experiment)
    measurement.register_custom_parameter("t", paramtype="array")
    measurement.register_custom_parameter("v", setpoints=["t"], paramtype="array")

    def theirs():
        stored["theirs"] += 1
        with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
            saver.add_result(("t", times), ("v", channel.values))
        loaded = dataset.load_by_id(saver.run_id, experiment.conn)
        return loaded.get_parameter_data()["v"]["v"].ravel()

    def ours():
        stored["ours"] += 1
        capture = Capture({"v": channel}, 1e-6)
        case = CaseResult("speed", next(names), "none", 0, "pass", now(), capture=capture)
        recorder = Recorder.begin(database, _run(), "all")
        recorder.add(case)
        recorder.finish("pass", True, "", [])
        return results.capture(recorder.run_id, case)["v"]

    work, peer = "Store and load a 1M-point capture", "QCoDeS array type"
    with closing(Database(ours_path, create=True)) as database, db.Results(ours_path) as results:
        yield race(f"{work} (CPU)", peer, ours, theirs, np.array_equal, 2, clock=time.process_time)
    experiment.conn.close()
    sizes = _size(ours_path) / stored["ours"], _size(their_path) / stored["theirs"]
    yield Row("Size of that capture", peer, *(size / 1e6 for size in sizes), 6, "MB")


def _size(path):
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return connection.execute(query).fetchone()[0]


def _run(**fields):
    return Run(0, "0", "benchmark", "built-in", True, CASES, {}, {}, **fields)
