"""Queries and web pages on a million verdicts."""

import random
import statistics
import tempfile
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from faultlab import db
from faultlab.db.recorder import Recorder
from faultlab.db.records import CaseResult, Run
from faultlab.db.sql.grouping import KEYS
from faultlab.db.storage.connection import Database
from faultlab.signals import Capture, Channel
from support import serving

from ..race import Budget, timed

NIGHTS, CASES, DETECTORS = 334, 1000, ("a", "b", "c")
FIRST_NIGHT = datetime(2025, 1, 1, 12, tzinfo=UTC)
BY_CASE = ("case", "load")
"""The keys that differ from case to case."""
PAGES = {
    "runs": "/",
    "a run of 1,000 cases": "/runs/200",
    "a case of three channels of a million points": f"/runs/{NIGHTS + 1}/case?name=long",
    "its samples": f"/runs/{NIGHTS + 1}/samples?name=long",
    "history": "/history",
    "failures in one month": "/history?since=2025-03&until=2025-03&verdict=fail",
    "rates": "/rates",
    "rates by fault": "/rates?by=fault,detector",
    "rates by load": "/rates?by=load,detector",
    "rates by case": "/rates?by=case,detector",
    "trends": "/trends",
    "two runs of 1,000 cases side by side": "/compare?a=200&b=201",
}


def rows():
    with tempfile.TemporaryDirectory() as folder:
        failures = fill(path := Path(folder, "million.sqlite"))
        yield from queries(path, failures)
        yield from pages(path)


def median_s(work):
    return statistics.median(timed(work) for _ in range(3))


def queries(path, failures):
    march = {"since": "2025-03-01T00:00Z", "until": "2025-04-01T00:00Z"}

    def filtered():
        return db.history(path, **march, fault="fault_7", detector="b")

    if len(filtered()) != 31 * CASES // 40:
        raise SystemExit("the filtered rows differ from what was stored")
    yield Budget("One month, fault and detector of a million verdicts", median_s(filtered), 0.1)
    times = {}
    for key in (*KEYS, "load"):
        counted = Counter()
        for group in db.rates(path, [key, "detector"]):
            counted[group["detector"]] += group["failed"]
        if +counted != failures:
            raise SystemExit(f"the rates by {key} differ from what was stored")
        times[key] = median_s(lambda key=key: db.rates(path, [key, "detector"]))
    for key, what in zip(BY_CASE, ("case", "a swept value"), strict=True):
        yield Budget(f"Their rates by {what} and detector", times.pop(key), 1.0)
    yield Budget(f"The slowest of the {len(times)} other groupings", max(times.values()), 1.0)


def pages(path):
    with serving(path) as site:
        for name, address in PAGES.items():
            url = site.rstrip("/") + address
            _fetch(url)
            yield Budget(f"Web page: {name}", median_s(partial(_fetch, url)), 0.3)


def _fetch(url):
    with build_opener(ProxyHandler({})).open(url) as response:
        return response.read()


def fill(path):
    """Nightly runs of four plans, forty faults and five loads, 2 % failing. Counts the failures."""
    draw, failures = random.Random(0), Counter()
    with closing(Database(path, create=True)) as database:
        for night in range(NIGHTS):
            started = FIRST_NIGHT + timedelta(night)
            labels = {"firmware": f"1.{night // 30}", "tags": ["nightly"], "started": started}
            run = Recorder.begin(database, _run(**labels), "none")
            cases, scores, loads = [], [], []
            for n in range(CASES):
                case_id, plan, fault = night * CASES + n + 1, f"plan_{n // 250}", n // 25
                culprit = draw.choice(DETECTORS) if draw.random() < 0.02 else None
                when = f"{started + timedelta(seconds=n):%Y-%m-%d %H:%M:%S.%f}"
                names = plan, f"sweep[fault_{fault}]#{n % 25}", plan, f"fault_{fault}"
                cases.append((case_id, run.run_id, *names, "fail" if culprit else "pass", when))
                loads.append((case_id, 5.0 * (1 + n % 5)))
                for position, detector in enumerate(DETECTORS):
                    found = detector != culprit
                    outcome = ("pass", draw.random() / 10) if found else ("fail", None)
                    scores.append((case_id, detector, position, found, found, *outcome))
                    failures[detector] += not found
            with database.writing() as connection:  # in bulk, where a run commits case by case
                for statement, values in zip(_ADD, (cases, scores, loads), strict=True):
                    connection.exec_driver_sql(statement, values)
                for statement in _ADD_PARTS:
                    connection.exec_driver_sql(statement, (night * CASES,))
            run.finish("fail", True, "", [])
        codes = np.random.default_rng(0).integers(-128, 128, (3, 10**6), dtype=np.int8)
        long = Capture(dict(zip("uvw", map(Channel, codes), strict=True)), 1e-6)
        run = Recorder.begin(database, _run(started=FIRST_NIGHT), "all")
        run.add(CaseResult("plan_0", "long", "none", 0, "pass", FIRST_NIGHT, capture=long))
        run.finish("pass", True, "", [])
    return failures


_ADD = (
    """INSERT INTO cases (id, run_id, plan, name, rig, fault, verdict, started, seed, duration,
    final) VALUES (?, ?, ?, ?, ?, ?, ?, ?, 123456789012, 0.25, 1)""",
    """INSERT INTO scores (case_id, detector, position, detected, named, verdict, latency,
    injected, false_alarms, error, notes) VALUES (?, ?, ?, ?, ?, ?, ?, 1, 0, '', '[]')""",
    "INSERT INTO swept (case_id, name, number) VALUES (?, 'emulation.load', ?)",
)
_ADD_PARTS = (
    "INSERT INTO case_details SELECT id, '', '', '{}', '{}' FROM cases WHERE id > ?",
    """INSERT INTO matches SELECT case_id, detector, 0, nullif(detected, 0) - 1, named, latency
    FROM scores WHERE case_id > ?""",
    """INSERT INTO limits SELECT case_id, position, detector, 'detects', verdict, '', '', detected,
    1, NULL, NULL FROM scores WHERE case_id > ?""",
)


def _run(**fields):
    return Run(0, "0", "benchmark", "built-in", True, CASES, {}, {}, **fields)
