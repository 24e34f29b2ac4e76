"""The accuracy of `clearing-time`, and each shipped grid code on its compliant emulated unit."""

import contextlib
import tempfile

import numpy as np

import protection_plans
from faultlab.detectors.protection.clearing_time import ClearingTime
from faultlab.harness import run
from faultlab.harness.plans.estimate import duration_text
from faultlab.harness.rigs.protection.code_files import shipped_codes
from grid_records import VOLTS, WATTS, random_trip
from support import faultlab, write

from ..manual import markdown

SEED, RECORDS = 7000, 100
KINDS = ("voltage", "small voltage step", "frequency")
RECORDERS = ((10e3, 0.003), (10e3, 0.01), (10e3, 0.02), (2e3, 0.003), (1e3, 0.003))


def accuracy_row(rate, noise):
    detector, ranges, covered = ClearingTime(rated_power=WATTS, nominal_voltage=VOLTS), [], 0
    for kind in KINDS:
        errors = []
        for seed in range(SEED, SEED + RECORDS):
            capture, truth = random_trip(kind, seed, rate=rate, noise=noise)
            found = detector.examine(capture).metrics
            errors.append(found["clearing_time"] - truth)
            covered += abs(errors[-1]) <= found["uncertainty"]
        missed = f", {count} missed" if (count := np.isnan(errors).sum()) else ""
        ranges.append(f"{1e3 * np.nanmin(errors):+.1f} to {1e3 * np.nanmax(errors):+.1f}{missed}")
    total = len(KINDS) * RECORDS
    return [f"{rate / 1e3:g} kHz", f"{100 * noise:g} %", *ranges, f"{covered} of {total}"]


def bench_time(code, setup):
    text = protection_plans.plan(code, setup=setup, rest="generate: {}")
    listed = faultlab("validate", write("plan.yaml", text), "--json").json
    return listed["count"], duration_text(listed["bench_s"])


def code_row(code):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        count, usual = bench_time(code, "")
        _, quick = bench_time(code, "enter_service: {delay: 5 s, ramp: 2 s}")
        text = protection_plans.plan(code, setup="", rest="generate: {}")
        outcome = run(write("plan.yaml", text), seed=SEED, keep="none")
    return [f"`{code}`", f"{outcome.counts['pass']} of {count}", usual, quick]


def tables():
    errors = ["Large voltage step, ms", "0.04 pu step, ms", "Frequency step, ms"]
    headings = ["Rate", "Noise", *errors, "Within the stated uncertainty"]
    yield "clearing-time", markdown(headings, [accuracy_row(*each) for each in RECORDERS])
    times = ["Bench time, the code's delay and ramp", "With a 5 s delay and a 2 s ramp"]
    rows = map(code_row, shipped_codes())
    yield "protection-codes", markdown(["Code", "Cases passed", *times], rows)
