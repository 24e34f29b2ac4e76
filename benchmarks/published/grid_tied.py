"""The step tables of Yaouba et al. (2026) and the isolation cases, through the emulated bench."""

import json
import tempfile
from collections import defaultdict
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

from faultlab.detectors.grid_tied.eso import Eso
from faultlab.detectors.grid_tied.eso_adaptive import EsoAdaptive
from faultlab.harness import run
from faultlab.harness.judging.matching import match
from faultlab.harness.judging.tally import Tally
from faultlab.harness.reports.drawing import draw

from ..manual import markdown

SEED = 2026
PAPER_RUNS, STEP_RUNS, ISOLATION_RUNS = 100, 20, 10
STEP_CASES = ("pv-steps", "grid-steps", "healthy")
CONDITIONS = {
    "standard": {},
    "harsh": {
        "dead_time": "500 ns",
        "third_harmonic": "3 %",
        "fifth_harmonic": "2 %",
        "frequency_error": "0.2 Hz",
        "gain_error": "0.5 %",
        "pv_wander": "0.5 V",
    },
}
RESIDUALS = [f"R{n}" for n in range(1, 7)]
LARGE_PV_STEPS = (0, 3, 4, 6, 7)
SHIPPED = YAML(typ="safe").load(files("faultlab.testplans").joinpath("grid-tied.yaml").read_text())
FAULTS = {case["name"]: case.get("inject", []) for case in SHIPPED["cases"]}
ISOLATION_CASES = ["healthy", *(name for name in FAULTS if name not in STEP_CASES)]


def campaign(names, duration, emulation, specimens, detectors, seed=SEED, keep=False):
    """Each named case of the shipped plan, once on each specimen. Gives the results by name."""
    cases = [
        {"name": f"{name}/{n}", "inject": FAULTS[name], "emulation": emulation | {"specimen": n}}
        for n in range(specimens)
        for name in names
    ]
    plan = {"rig": "grid-tied", "capture": {"duration": duration}, "detectors": detectors}
    results = defaultdict(list)

    def note(case):
        if errors := [case.error] * bool(case.error) + [s.error for s in case.scores if s.error]:
            raise SystemExit(f"{case.case}: {errors[0]}")
        kept = case if keep else replace(case, capture=None, baseline=None)
        results[case.case.partition("/")[0]].append(kept)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "published.yaml")
        path.write_text(json.dumps(plan | {"cases": cases}, indent=1))
        run(path, db=Path(folder, "results.sqlite"), seed=seed, keep="none", on_case=note)
    return results


def score(case, detector):
    return next(each for each in case.scores if each.detector == detector)


def eso_rows(results):
    def percent(name, metric):
        rates = [
            [score(c, "eso").metrics[f"{r}.{metric}"] for r in RESIDUALS] for c in results[name]
        ]
        return [f"{100 * rate:.1f}" for rate in np.mean(rates, axis=0)]

    def large_steps(residual):
        found = 0
        for case in results["pv-steps"]:
            own = [f for f in score(case, "eso").findings if f.residual == residual]
            matches, _ = match(case.injections, own)
            found += sum(matches[n].finding is not None for n in LARGE_PV_STEPS)
        return f"{100 * found / (len(LARGE_PV_STEPS) * len(results['pv-steps'])):.1f}"

    healthy = [score(case, "eso").metrics for case in results["healthy"]]
    tripped = [np.mean([m[f"{r}.false_alarms"] > 0 for m in healthy]) for r in RESIDUALS]
    thresholds = [np.median([m[f"{r}.threshold"] for m in healthy]) for r in RESIDUALS]
    yield ["PV steps detected, %", "paper", 62.5, 12.5, 50, 62.5, 0, 50]
    yield ["", "ours", *percent("pv-steps", "detection_rate")]
    yield ["the five large ones, %", "ours", *map(large_steps, RESIDUALS)]
    yield ["false alarms per PV step, %", "paper", *[0] * 6]
    yield ["", "ours", *percent("pv-steps", "false_alarm_rate")]
    yield ["Grid steps detected, %", "paper", *[100] * 6]
    yield ["", "ours", *percent("grid-steps", "detection_rate")]
    yield ["false alarms per grid step, %", "paper", *[25] * 6]
    yield ["", "ours", *percent("grid-steps", "false_alarm_rate")]
    yield ["Healthy runs with an alarm, %", "ours", *(f"{100 * share:.0f}" for share in tripped)]
    yield ["Threshold", "paper", 0.0052, 0.43, "6.9e-8", 48, 395, "5.4e-5"]
    yield ["", "ours", *(f"{float(f'{value:.2g}'):g}" for value in thresholds)]


def step_rows(detector, condition, results):
    for name in STEP_CASES:
        tally = Tally()
        for case in results[name]:
            tally.add(case, score(case, detector))
        steps = ["", "", ""]
        if tally.injected:
            latencies = (f"{1e3 * tally.latency(percentile):.1f}" for percentile in (50, 100))
            found = len(tally.latencies) if detector == "eso" else tally.named
            steps = [f"{found} / {tally.injected}", *latencies]
        yield [f"`{detector}`", condition, name, *steps, f"{tally.alarmed_cases} / {tally.cases}"]


def isolation_row(condition, results):
    exact, errors, delays = [], defaultdict(list), []
    for case in (case for cases in results.values() for case in cases):
        found = score(case, "eso-adaptive")
        named = all(each.named for each in found.matches)
        exact.append(named and len(found.findings) == len(case.injections))
        for injection, each in zip(case.injections, found.matches, strict=True):
            if each.named and (size := found.findings[each.finding].size) is not None:
                errors[injection.fault].append(size / injection.size - 1)
                delays += [1e3 * each.latency] * (not injection.fault.endswith("step"))
    sizes = [
        f"{100 * np.sqrt(np.mean(np.square(errors[fault]))):.1f}"
        for [fault] in (
            [f["fault"] for f in FAULTS[name]] for name in ("lb", "rb", "c", "lf", "rf")
        )
    ]
    return [
        condition,
        f"{sum(exact)} / {len(exact)}",
        *sizes,
        f"{np.median(delays):.0f}, {max(delays):.0f}",
    ]


def tables():
    results = campaign(STEP_CASES, 2.0, {}, PAPER_RUNS, ["eso"])
    yield "grid-tied-eso", markdown(["", "", *RESIDUALS], eso_rows(results))
    yield from decision_tables()


def decision_tables():
    steps, isolation = [], []
    for condition, emulation in CONDITIONS.items():
        detectors = ["eso-adaptive", *["eso"] * (not emulation)]
        results = campaign(STEP_CASES, 2.0, emulation, STEP_RUNS, detectors)
        steps += [row for each in detectors for row in step_rows(each, condition, results)]
        results = campaign(ISOLATION_CASES, 0.6, emulation, ISOLATION_RUNS, ["eso-adaptive"])
        isolation.append(isolation_row(condition, results))
    headings = ["Detector", "Bench", "Case", "Found", "Median, ms", "Slowest, ms"]
    yield "grid-tied-adaptive", markdown([*headings, "Runs with a false alarm"], steps)
    sizes = [f"{part} error, %" for part in ("Lb", "Rb", "C", "Lf", "Rf")]
    yield (
        "grid-tied-isolation",
        markdown(["Bench", "Exact", *sizes, "Median, worst (ms)"], isolation),
    )


def figures():
    [case] = campaign(["pv-steps"], 2.0, {}, 1, ["eso-adaptive"], keep=True)["pv-steps"]
    published, ours = (
        d.examine(case.capture, case.baseline.captures) for d in (Eso(), EsoAdaptive())
    )
    r4 = replace(published.plots()[3], title="eso: the residual R4")
    inferred = ours.plots()[0]
    inferred = replace(inferred, title="eso-adaptive: change of the inferred PV voltage")
    yield "grid-tied-residuals", draw([r4, inferred])
