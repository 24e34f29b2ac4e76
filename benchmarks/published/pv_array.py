"""The PV array beside Lahiouel et al. (2023), and both detectors on curves that are not ours."""

import tempfile
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pvlib.singlediode import bishop88

import pv_curves
from faultlab.detectors.pv_array.fuzzy import Fuzzy
from faultlab.detectors.pv_array.fuzzy_rules import RuleBase
from faultlab.detectors.pv_array.iv_match import IvMatch
from faultlab.harness import run
from faultlab.harness.rigs.pv_array.faults import FAULT_TYPES
from faultlab.plants.pv_array.array import Field
from faultlab.plants.pv_array.module import PRESETS
from faultlab.signals import CaptureError
from pv_curves import CODES, PUBLISHED, UNMODELLED

from ..manual import markdown

SEED = 2026
ARRAY = Field.uniform(PRESETS["lahiouel"], 4, 2)
PANEL = Field.uniform(PRESETS["telidjane"])


def curve_with(name):
    """The published array with one fault at its default severity."""
    kind = next((kind for kind in FAULT_TYPES if name in kind.names), None)
    return (kind(fault=name).apply(ARRAY) if kind else ARRAY).curve()


def answer(detector, capture, *baseline):
    return "+".join(f.fault for f in detector.examine(capture, baseline).findings) or "F00"


def share(outcomes):
    return f"{100 * np.mean(outcomes):.1f} % of {len(outcomes)}"


def model_rows():
    cell = PANEL.module.cell
    amperes, volts, _ = bishop88(
        np.linspace(0.9 * cell.breakdown_voltage, 0.65, 2000),
        *(cell[k] for k in (0, 1, 3, 4, 2)),
        breakdown_factor=cell.avalanche_fraction,
        breakdown_voltage=cell.breakdown_voltage,
        breakdown_exp=cell.avalanche_exponent,
    )
    worst = np.abs(cell.current(volts) - amperes).max()
    yield "Worst current against pvlib's `bishop88`, breakdown included", f"{worst:.0e} A"
    yield (
        "Worst current against the 32 curves of ivcurves case 1",
        f"{pv_curves.precise_error():.0e} A",
    )
    yield "Voc of the `telidjane` panel (published: 43.2 V)", f"{PANEL.curve().voc:.2f} V"


@cache
def shipped():
    cases = []
    with tempfile.TemporaryDirectory() as folder:
        outcome = run("pv-array", db=Path(folder, "runs.sqlite"), seed=SEED, on_case=cases.append)
    return outcome, cases


def published_rows():
    for code, case in zip(CODES, shipped()[1], strict=False):
        [fuzzy] = (score for score in case.scores if score.detector == "fuzzy")
        theirs, model = PUBLISHED[code], ""
        if code < "F09":
            curve = curve_with(code)
            errors = np.array([curve.pmax, curve.isc, curve.voc]) / theirs[:3] - 1
            model = " / ".join(f"{100 * error:+.2f}" for error in errors)
        ours = [fuzzy.metrics.get(name, np.nan) for name in ("pmax", "isc", "voc", "vc", "vb")]
        pairs = (
            f"{a:.4g} ({b:g})".replace("nan", "none") for a, b in zip(ours, theirs, strict=True)
        )
        yield code, *pairs, model, fuzzy.findings[0].fault if fuzzy.findings else "F00"


def decision_rows():
    for (_, name), tally in shipped()[0].tallies.items():
        yield f"`{name}`", *(f"{1e3 * f(tally.latencies):.0f} ms" for f in (np.median, max))


def fuzzy_rows():
    rows, random = np.array(list(PUBLISHED.values())), np.random.default_rng(SEED)
    for noise in (0, 0.005, 0.01, 0.02):
        noisy = rows * random.normal(1, noise, (2000 if noise else 1, *rows.shape))
        strengths = RuleBase.of().strengths(1 - noisy / rows[0])
        right = (strengths.argmax(-1) == np.arange(13)) & (
            strengths.max(-1) >= Fuzzy().least_strength
        )
        yield f"{100 * noise:g} %", share(right.ravel()), share(~right[:, 0])


def accuracy_rows():
    rated = IvMatch(module=pv_curves.datasheet(pv_curves.kc200gt()), modules=4, strings=2)
    for label, detector, points, count in (
        ("`iv-match`, datasheet", rated, 200, 50),
        ("`iv-match`, one curve at STC", IvMatch(strings=2), 200, 20),
        ("`fuzzy`, one curve at STC", Fuzzy(), 200, 20),
    ):
        random = np.random.default_rng(SEED)

        def answers(fault, count, detector=detector, points=points, random=random):
            for _ in range(count):
                capture, _ = pv_curves.trial(fault, random, points=points)
                baseline = [] if detector is rated else [pv_curves.standard_reference(random)]
                yield fault, answer(detector, capture, *baseline)

        known = [pair for code in CODES for pair in answers(code, count)]
        odd = [pair for fault in UNMODELLED for pair in answers(fault, count // 2)]
        wrong = Counter(f"{fault} as {said}" for fault, said in known if said != fault)
        among = [fault in said.split("|") for fault, said in known]
        yield (
            label,
            share([said == fault for fault, said in known]),
            share(among),
            ", ".join(f"{error} ({n})" for error, n in wrong.most_common(4)),
            share([said == "module_shade" for _, said in answers("module_shade", count)]),
            share([said == "unknown" for _, said in odd]),
        )


def bare_rows():
    detector, random, catalogue = IvMatch(), np.random.default_rng(SEED), pv_curves.catalogue()
    for noise, points in ((0.001, 20), (0.003, 100), (0.01, 200)):
        alarms = []
        for _ in range(40):
            module = catalogue.iloc[random.integers(len(catalogue))].to_dict()
            then, today = random.uniform([300, 5], [1100, 65], (2, 2))
            modules = random.integers(1, 5)
            healthy = pv_curves.shaded_cell_curve(module, *today, 0, modules)
            for shade in np.arange(0.1, 1, 0.01):
                shaded = pv_curves.shaded_cell_curve(module, *today, shade, modules)
                if np.prod(shaded, axis=0).max() < 0.95 * np.prod(healthy, axis=0).max():
                    break
            curves = pv_curves.shaded_cell_curve(module, *then, 0, modules), healthy, shaded
            reference, *both = (pv_curves.sampled(c, random, noise, points) for c in curves)
            alarms.append([answer(detector, each, reference) != "F00" for each in both])
        yield points, f"{100 * noise:g} %", *map(share, np.transpose(alarms))


def measured_rows():
    detector, curves, random = IvMatch(), pv_curves.sandia(), np.random.default_rng(SEED)
    cracked = answer(detector, pv_curves.minimodule(2), pv_curves.minimodule(0))
    yield "Cracked minimodule against its pristine curve", f"`{cracked}`"
    alarms, refused = {"stated": [], "unstated": []}, 0
    for index, curve in list(enumerate(curves))[::3]:
        reference = curves[(index + random.integers(1, len(curves))) % len(curves)]
        weather = "unstated" if index % 2 else "stated"
        curve = curve if weather == "stated" else replace(curve, readings={})
        try:
            alarms[weather].append(answer(detector, curve, reference) != "F00")
        except CaptureError:
            refused += 1
    for weather, raised in alarms.items():
        yield f"Alarms on a healthy module outdoors, weather {weather}", share(raised)
    yield "Pairs refused as unusable", refused


def tables():
    yield "pv-model", markdown(["Check", "Result"], model_rows())
    values = ["Pmax, W", "Isc, A", "Voc, V", "Vc, V", "Vb, V"]
    yield "pv-published", markdown(["", *values, "Model's error, %", "`fuzzy`"], published_rows())
    yield "pv-decisions", markdown(["Detector", "Median", "Worst"], decision_rows())
    yield "pv-fuzzy", markdown(["Noise", "Right", "Healthy draws that alarm"], fuzzy_rows())
    headings = [
        "Detector and reference",
        "F00-F12 right",
        "Right, or among those named",
        "Commonest errors",
        "`module_shade` right",
    ]
    yield "pv-accuracy", markdown([*headings, "Unmodelled is `unknown`"], accuracy_rows())
    headings = ["Points", "Noise", "Healthy curves that alarm", "Shaded cells found"]
    yield "pv-bare", markdown(headings, bare_rows())
    yield "pv-measured", markdown(["Measured curves", "Result"], measured_rows())


def draw(curves):
    figure = Figure(figsize=(9, 3.4), dpi=100, layout="constrained")
    left, right = figure.subplots(1, 2)
    for label, (volts, amperes) in curves.items():
        style = {"color": "black"} if label == "healthy" else {"linewidth": 1.1}
        left.plot(volts, amperes, **style)
        right.plot(volts, volts * amperes, label=label, **style)
    for axes, label in ((left, "current (A)"), (right, "power (W)")):
        axes.set(xlabel="voltage (V)", ylabel=label, xlim=(0, None), ylim=(0, None))
        axes.grid(alpha=0.25)
    right.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)
    return figure


def figures():
    faulted = {name: curve_with(name) for name in (*CODES[1:9], "module_shade")}
    yield "pv-array-faults", draw({"healthy": ARRAY.curve(), **faulted})
    shaded = {f"{s:.0%} shade": PANEL.shaded(s, cells=1).curve() for s in (0.25, 0.5, 0.75, 1)}
    yield "pv-array-cell", draw({"healthy": PANEL.curve(), **shaded})
