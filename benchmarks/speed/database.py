"""A large capture in and out of the database."""

import contextlib
import io
import itertools
import sqlite3
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

from faultlab import db
from faultlab.db.recorder import Recorder
from faultlab.db.records import CaseResult, Run, now
from faultlab.db.storage.connection import Database
from faultlab.signals import Capture, Channel

from ..race import Row, race

POINTS = 1_000_000


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield from _captures(Path(folder))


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
    return Run(0, "0", "benchmark", "built-in", True, 1, {}, {}, **fields)
