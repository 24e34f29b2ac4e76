"""The soak runs at full size: bad links, and stops at random moments."""

import contextlib
import os
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import soaks
from support import emulating, write

from ..manual import markdown

SEED = 2026
STOPS = 50


def in_scratch(work):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return work()


def bad_links():
    counts = in_scratch(
        lambda: soaks.bad_links(write("plan.yaml", soaks.MIXED % 1000), 0.003, SEED)
    )
    keys = ("misdeeds", "still pass", "still fail", "error", "changed", "left on", "on at the end")
    headings = ["Link faults", "Still pass", "Still fail", "Became error", "Changed otherwise"]
    headings += ["On after a case, unreported", "On at the end"]
    return markdown(headings, [[counts[key] for key in keys]])


def stopped_by(name, count=STOPS):
    def work():
        os.environ["FAULTLAB_LOCK_DIR"] = str(Path.cwd() / "locks")
        with emulating("h-bridge") as addresses:
            return list(soaks.stops(addresses, name, count, SEED))

    stops = in_scratch(work)
    times = [stop.off_after_s for stop in stops if stop.off_after_s]
    return [
        name,
        len(stops),
        sum(stop.was_live for stop in stops),
        f"{statistics.median(times or [0]):.2f} s",
        f"{max(times, default=0):.2f} s",
        sum(stop.on_again for stop in stops),
        sum(stop.lost for stop in stops),
    ]


def stops():
    with ProcessPoolExecutor(len(soaks.SIGNALS)) as side_by_side:
        rows = list(side_by_side.map(stopped_by, soaks.SIGNALS))
    headings = ["Signal", "Stops", "Sent while live", "Off after, median", "Worst"]
    return markdown([*headings, "On again", "Cases lost"], rows)


def tables():
    yield "soak-links", bad_links()
    yield "soak-stops", stops()
