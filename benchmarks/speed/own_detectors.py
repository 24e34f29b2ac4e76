"""The example C detector, fed by our compiled loop and by a Python call for each sample."""

import ctypes
import hashlib
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from faultlab.detectors.own.code import Code
from faultlab.detectors.own.library import LibraryDetector
from faultlab.signals import Capture

from ..race import race

EXAMPLE = Path(__file__).parents[2] / "detectors/own/example.c"
SAMPLES, DT = 1_000_000, 5e-6


def rows():
    time = DT * np.arange(SAMPLES)
    volts = 10 * np.sin(2 * np.pi * 50 * time)
    volts[time > 4] = volts[time > 4].clip(max=0)
    capture = Capture.of(DT, v_out=volts)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "example.so")
        subprocess.run(["cc", "-shared", "-fPIC", "-O2", "-o", path, EXAMPLE], check=True)
        code = Code(hashlib.sha256(path.read_bytes()).hexdigest(), path)
        detector = LibraryDetector(library=str(path), channels=["v_out"], code=code)
        library = ctypes.CDLL(str(path))
        library.faultlab_step.argtypes = [ctypes.c_void_p]

        def from_python():
            library.faultlab_reset(ctypes.c_double(DT))
            addresses = range(volts.ctypes.data, volts.ctypes.data + volts.nbytes, volts.itemsize)
            return DT * list(map(library.faultlab_step, addresses)).index(1)

        yield race(
            "A million samples through a detector in C",
            "a ctypes call for each",
            lambda: detector.examine(capture).findings[0].time,
            from_python,
            np.isclose,
            5,
        )
