"""The H-bridge plant, a whole case, and the cyclic autocorrelation."""

import contextlib
import statistics
import tempfile
import time
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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


def lagged(signal, lags, count):
    return sliding_window_view(np.pad(signal, (0, count + lags.max())), count)


def matrix_product(signal, dt, alphas, lags):
    """All the lagged products times all the phasors, as one real product in BLAS."""
    products = lagged(signal, lags, len(signal))[lags] * signal
    turns = np.exp(-2j * np.pi * dt * np.outer(np.arange(len(signal)), alphas))
    sums = (products @ turns.view(float)).view(complex)
    return sums.T * np.exp(-1j * np.pi * dt * np.outer(alphas, lags)) / (len(signal) - lags)


def blocked_products(signal, dt, alphas, lags, block=512):
    """The same in blocks, which stay in the cache and share one set of phasors."""
    windows, sums = lagged(signal, lags, block), 0
    turns = np.exp(-2j * np.pi * dt * np.outer(np.arange(block), alphas)).view(float)
    for first in range(0, len(signal), block):
        products = windows[first + lags] * windows[first]
        sums += (products @ turns).view(complex) * np.exp(-2j * np.pi * dt * first * alphas)
    return sums.T * np.exp(-1j * np.pi * dt * np.outer(alphas, lags)) / (len(signal) - lags)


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
    for peer, sums, target in (
        ("the same sum as a matrix product", matrix_product, 15),
        ("matrix products in cached blocks", blocked_products, None),
    ):
        yield race(
            "CAF over 100 cycle frequencies and 200 lags",
            peer,
            partial(cyclic_autocorrelation, *arguments),
            partial(sums, *arguments),
            lambda ours, theirs: np.abs(ours - theirs).max() < 1e-7 * np.abs(theirs).max(),
            target,
            clock=time.process_time,
        )
