"""The H-bridge plant, a whole case, and the cyclic autocorrelation."""

import contextlib
import statistics
import tempfile
import time

import numpy as np

from bridges import ngspice, nrmse, simulated
from faultlab.detectors.h_bridge.cyclic import cyclic_autocorrelation
from faultlab.harness import run
from faultlab.plants.h_bridge.parts import Circuit, Drive
from faultlab.signals.measure import rms
from support import write

from ..race import Row, race, timed

CASES = """
    rig: h-bridge
    setup: {modulation_index: 1}
    cases: [{name: open, repeat: 41, inject: s1_open}]
    detectors: {switch-locator: {expect: {names_fault: true}}, caf: {}, rms: {}}
"""


def whole_case(reference):
    """The median time from one committed case to the next."""
    moments, volts = [], []

    def note(case):
        moments.append(time.perf_counter())
        volts.append(rms(case.capture["v_out"]))

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        assert run(write("plan.yaml", CASES), on_case=note).verdict == "pass"
    assert np.allclose(volts, rms(reference), rtol=0.01)
    return float(np.median(np.diff(moments)))


def direct_sum(signal, dt, alphas, lags):
    """With its phasors and products made once each, which is the most that it can save."""
    turns = np.exp(-2j * np.pi * dt * np.outer(alphas, np.arange(len(signal))))
    result = np.empty((len(alphas), len(lags)), complex)
    for column, lag in enumerate(lags):
        products = signal[lag:] * signal[: len(signal) - lag]
        for row, turn in enumerate(turns):
            result[row, column] = np.mean(products * turn[: len(products)])
    return result * np.exp(-1j * np.pi * dt * np.outer(alphas, lags))


def rows():
    def ours():
        return simulated(Circuit(), Drive(), "s1_open", duration=0.2)["v_out"]

    references = []

    def theirs():
        references.append(ngspice(Circuit(), Drive(), "s1_open", duration=0.2)["v_out"])

    spice_s = statistics.median(timed(theirs) for _ in range(3))
    assert nrmse(ours(), references[0]) < 0.005
    plant_s = statistics.median(timed(ours) for _ in range(5))
    yield Row("0.2 s of the H-bridge, within 0.5 % NRMSE", "ngspice", plant_s, spice_s, 500)
    work = "A whole H-bridge case: wire, three detectors, commit"
    yield Row(work, "ngspice only simulating it", whole_case(references[0]), spice_s, 100)

    arguments = ours(), 5e-6, 5.0 * np.arange(100), np.arange(200)
    yield race(
        "CAF over 100 cycle frequencies and 200 lags",
        "the direct numpy sum",
        lambda: cyclic_autocorrelation(*arguments),
        lambda: direct_sum(*arguments),
        np.allclose,
        target=20,
        rounds=3,
    )
