"""A scope's and a logger's long CSV: time against pandas, and peak memory against the arrays."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas

from faultlab.signals import read_recording

from ..race import Budget, race

ROWS = 10**7
_BLOCK = 10**5
DATED_ROWS = 500_000
# Each kind of stamp, with the separator and the decimal mark that go with it.
STAMPS = {
    "ISO": ("%Y-%m-%d %H:%M:%S", ",", "."),
    "German": ("%d.%m.%Y %H:%M:%S", ";", ","),
}
# In a process of its own, so that the peak is this work's alone. Imports count too.
_PEAK = """
import sys, psutil
from faultlab.signals import read_recording
capture = read_recording(sys.argv[1])
values = [capture[name] for name in capture.channels]
if sys.platform == "linux":  # getrusage would count the parent's peak as well
    print(1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]))
elif sys.platform == "win32":
    print(psutil.Process().memory_info().peak_wset)
else:
    import resource
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def write(path):
    """Every second holds the same noisy samples, so that only its times need new text."""
    noise = np.random.default_rng(0).normal(size=(2, _BLOCK))
    wave = np.sin(2 * np.pi * 50 * np.arange(_BLOCK) / _BLOCK)
    samples = enumerate(zip(325 * wave + noise[0], 8 * wave + 0.05 * noise[1], strict=True))
    second = "".join(f"#.{n:05},{volts:.5e},{amperes:.5e}\n" for n, (volts, amperes) in samples)
    with path.open("w") as file:
        file.write("time (s),CH1 (V),CH2 (A)\n")
        file.writelines(second.replace("#", str(n)) for n in range(ROWS // _BLOCK))


def same(capture, frame):
    ours = (capture.time, capture["CH1"], capture["CH2"])
    pairs = zip(ours, frame.columns, strict=True)
    return all(np.allclose(values, frame[name], rtol=1e-12, atol=0) for values, name in pairs)


def dated_race(path, name):
    form, separator, decimal = STAMPS[name]
    values = np.random.default_rng(0).normal(300, 20, (DATED_ROWS, 2)).round(3)
    times = pandas.date_range("2024-03-05", periods=DATED_ROWS, freq="10s", name="time")
    frame = pandas.DataFrame(values, times, ["v", "i"])
    frame.to_csv(path, sep=separator, decimal=decimal, date_format=form)
    given = {"sep": separator, "decimal": decimal, "parse_dates": ["time"], "date_format": form}

    def same_times(capture, frame):
        seconds = (frame["time"] - frame["time"][0]).dt.total_seconds()
        return np.allclose(capture.time, seconds) and np.allclose(capture["v"], frame["v"])

    return race(
        f"Read a CSV of {DATED_ROWS:,} rows with {name} dates",
        "`pandas.read_csv`, given the format",
        lambda: read_recording(path),
        lambda: pandas.read_csv(path, **given),
        same_times,
        target=0.5,
        rounds=3,
        clock=time.process_time,
    )


def rows():
    with tempfile.TemporaryDirectory() as folder:
        yield from (dated_race(Path(folder, "log.csv"), name) for name in STAMPS)
        write(path := Path(folder, "scope.csv"))
        yield race(
            "Read a CSV of 10 million rows",
            "`pandas.read_csv`",
            lambda: read_recording(path),
            lambda: pandas.read_csv(path),
            same,
            target=0.5,
            rounds=3,
            clock=time.process_time,
        )
        peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, path]))
        arrays = 3 * ROWS * 8
        yield Budget(
            "Peak memory in reading a CSV of 10 million rows, over its arrays",
            peak / arrays,
            3,
            "times",
        )
