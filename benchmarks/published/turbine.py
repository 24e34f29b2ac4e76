"""The turbine's estimators beside the tables of Azizi et al. (2024), and in closed loop."""

import json
import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from faultlab.detectors import Line, Plot
from faultlab.detectors.turbine.kalman import Kalman
from faultlab.detectors.turbine.sliding_mode import SlidingMode
from faultlab.detectors.turbine.uio import Uio, UioHinf
from faultlab.harness import run
from faultlab.harness.documents.sources import Sources
from faultlab.harness.plans.plan import load_plans
from faultlab.harness.reports.drawing import draw
from faultlab.plants.turbine.model import FAULTS, STATES
from faultlab.plants.turbine.scenario import Event
from faultlab.plants.turbine.simulation import Simulation
from faultlab.signals import Capture
from faultlab.signals.measure import rms

from ..manual import markdown

SEEDS, CLOSED_LOOP_SEEDS = range(101, 106), range(101, 121)
CASES = "case-1", "case-2"
DETECTORS = "uio", "kalman", "uio-hinf", "sliding-mode"
PROFILE_P = {"case-1": {"noise_hold": 1.0}, "case-2": {"speed_noise": 0.0, "pitch_noise": 0.0}}
PAPER = {
    "published GA gains": (14.84, "8.70"),
    "published H-infinity gains": (181.29, 81.59),
    "`sliding-mode` (generic)": ("", 61.29),
}
PAPER_STATES = {
    "case-1": ("0.0000", "0.0008", "0.0000", "0.0039", "0.0243", "0.0008", "0.0039"),
    "case-2": ("0.0000", "0.0008", "0.0000", "0.0015", "0.0061", "", ""),
}
CLOSED_LOOP = {
    "sensor[pitch_stuck]": "pitch stuck at 5 deg",
    "pitch-scaled": "pitch scaled by 1.2",
    "sensor[rotor_speed_stuck]": "rotor speed stuck at 1.4 rad/s",
    "sensor[rotor_speed_scaled]": "rotor speed scaled by 1.1",
    "ringing-actuator": "actuator at 5.73 rad/s, 0.45",
    "slow-actuator": "actuator at 3.42 rad/s, 0.9",
    "generator": "torque offset of 1 kNm",
}
TEN_HOURS = f"""
rig: turbine
capture: {{duration: 1 h}}
cases:
  - name: healthy
    setup: {{mode: closed_loop, wind_speed: {{each: [6, 8, 10, 12, 13, 14, 16, 18, 21, 24]}}}}
detectors: [{", ".join(DETECTORS)}]
"""
SCRATCH = tempfile.TemporaryDirectory()


def over_mqtt(plan, seed, on_case, *only):
    db = Path(SCRATCH.name, "results.sqlite")
    run(plan, db=db, seed=seed, only=only, keep="none", on_case=on_case)


def sampled(name, seed):
    results = []
    over_mqtt("turbine", seed, results.append, name)
    return results[0]


def paper_like(name, seed, rate=1000):
    """Profile P, straight from the plant. At 1 kHz the observers are as good as continuous."""
    sources = Sources()
    [plan] = load_plans(sources, [sources.find("turbine")])
    case = next(draft for draft in plan.drafts() if draft.name == name).build(seed)
    hardware, seconds = case.emulation.model_copy(update=PROFILE_P[name]), case.capture.duration
    events = [Event(**fault.model_dump()) for fault in case.faults]
    plant = Simulation(hardware.turbine, hardware, case.setup, events, rate, seconds, case.seed)
    return Capture.of(1 / rate, **plant.advance(round(seconds * rate)))


@cache
def estimators(name):
    printed = json.loads(Path(__file__).with_name("turbine_gains.json").read_text())

    def published(method):
        path = Path(SCRATCH.name, f"{name}-{method}.json")
        path.write_text(json.dumps(printed[f"{name} {method}"]))
        return Uio(gains=path)

    return {
        "published GA gains": published("ga"),
        "published H-infinity gains": published("hinf"),
        "`uio`": Uio(),
        "`uio-hinf`": UioHinf(),
        "`uio-hinf`, weighted": UioHinf(weighted=True),
        "`sliding-mode` (generic)": SlidingMode(),
        "`kalman`": Kalman(),
        "`kalman`, smoothed": Kalman(smooth=True),
    }


def errors():
    """The RMSE on each seed, by estimator, case, profile and trace."""
    found = defaultdict(list)
    for name in CASES:
        for seed in SEEDS:
            for profile, capture in (
                ("P", paper_like(name, seed)),
                ("S", sampled(name, seed).capture),
            ):
                for label, detector in estimators(name).items():
                    if profile == "S" or "kalman" not in label:
                        for trace, values in detector.examine(capture).traces.items():
                            error = rms(values - capture[f"true_{trace}"])
                            found[label, name, profile, trace].append(error)
    return found


def span(values):
    ends = (f"{float(f'{end:.3g}'):g}" for end in (min(values), max(values))) if values else ()
    return "-".join(dict.fromkeys(ends))


def tables():
    found = errors()
    rows = [
        [label]
        + [
            cell
            for name, paper in zip(CASES, PAPER.get(label, ("", "")), strict=True)
            for cell in (paper, *(span(found[label, name, p, "torque_fault"]) for p in "PS"))
        ]
        for label in estimators(CASES[0])
    ]
    headings = [f"Case {n}: {what}" for n in (1, 2) for what in ("paper", "ideal", "rig")]
    yield "turbine-torque", markdown(["Estimator", *headings], rows)
    yield "turbine-states", states(found)
    yield "turbine-closed-loop", closed_loop()


def states(found):
    traces, rows = (*STATES, *FAULTS[1:]), []
    shown = ("published GA gains", "P"), ("`uio`", "P"), ("`uio`", "S"), ("`kalman`", "S")
    for number, name in enumerate(CASES, 1):
        rows.append([number, "paper's GA", *PAPER_STATES[name]])
        for label, profile in (*shown, ("`kalman`, smoothed", "S")):
            worst = (max(found[label, name, profile, trace], default=None) for trace in traces)
            cells = ("" if error is None else f"{error:.4f}" for error in worst)
            rows.append([number, f"{label}, {'ideal' if profile == 'P' else 'rig'}", *cells])
    return markdown(["Case", "Estimator", *(f"`{trace}`" for trace in traces)], rows)


def closed_loop():
    scores, alarms = defaultdict(list), defaultdict(int)

    def note(result):
        assert result.scores, result.error
        for score in result.scores:
            assert not score.error, score.error
            scores[result.case, score.detector] += score.matches
            alarms[result.plan, score.detector] += score.false_alarms

    def cell(matches):
        delays = [match.latency for match in matches if match.named] or [np.nan]
        placed = sum(match.named for match in matches)
        return f"{placed}/{len(matches)}, {np.median(delays):.2f} s, {max(delays):.2f} s"

    for seed in CLOSED_LOOP_SEEDS:
        over_mqtt("turbine", seed, note, "sensor*", "pitch-scaled", "*-actuator", "generator")
    (plan := Path(SCRATCH.name, "healthy.yaml")).write_text(TEN_HOURS)
    over_mqtt(plan, SEEDS[0], note)
    rows = [[label, *(cell(scores[n, d]) for d in DETECTORS)] for n, label in CLOSED_LOOP.items()]
    for name, label in ("turbine", "those runs"), ("healthy", "ten healthy hours"):
        rows.append([f"false alarms in {label}", *(alarms[name, d] for d in DETECTORS)])
    return markdown(["Fault", *(f"`{detector}`" for detector in DETECTORS)], rows)


def figures():
    result = sampled("case-1", SEEDS[0])
    capture, plots = result.capture, []
    found = {"uio-hinf": UioHinf().examine(capture), "uio": Uio().examine(capture)}
    for name, since, until in (
        ("torque_fault", 95, 125),
        ("speed_fault", 290, 350),
        ("pitch_fault", 0, 500),
    ):
        part = slice(round(since * capture.rate), round(until * capture.rate))
        time, truth = capture.time[part], capture.channels[f"true_{name}"]
        lines = [Line(label, time, each.traces[name][part]) for label, each in found.items()]
        lines.append(Line("injected", time, truth.values[part], "limit"))
        plots.append(Plot("", "seconds into Case 1", f"{name} ({truth.unit})", lines))
    yield "turbine-estimates", draw(plots)
