"""What Yaouba et al. only propose for their observer, and a way to tell which part has failed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from ...signals import Capture, Finding
from ...signals.capture import Array
from ...signals.events import ANOMALY
from ...signals.settings import Ohms, Ratio
from ..detector import Detection, Inputs
from ..evidence import Line, Plot
from ..remembering import once
from .balance import CYCLES, Windows
from .converter import (
    DUTIES,
    OPENING_S,
    SOURCES,
    STATES,
    TOLERANCES,
    UNITS,
    ConverterDetector,
    require_comparable,
    require_length,
    require_sound_reference,
)
from .drifts import Drift, Healthy
from .sides import SIDES, Side
from .steps import Inference, StepFinder

_SUBSYSTEMS = {"boost": "boost", "bus": "dc_bus", "filter": "filter"}
_UNITS = {"threshold": "V", "inductance": "H", "resistance": "ohm", "capacitance": "F"}
_SHORTEST_S = 0.3
_SAME_EVENT_S = 0.15
_ANY_SUN = TOLERANCES | {"i_pv": 9.0, "i_grid": 9.0, "duty_bridge": 0.15}
_TRACKED = _ANY_SUN | {"v_pv": 0.2, "duty_boost": 9.0}


class EsoAdaptive(ConverterDetector):
    """Kalman smoothing, adaptive thresholds and dual validation; names the part that changed."""

    isolate: bool = True
    """Estimate the components too. Without this v_pv and v_grid are not read at all."""
    tracked: bool | None = None
    """Whether the PV source is an array under a tracker. Otherwise the reference shows it."""
    sigmas: float = Field(default=6.0, ge=1, le=100)
    """How many standard deviations of the healthy noise a change must exceed."""
    pv_floor: Ratio = Field(default=0.0013, gt=0, le=1)
    """The least step that counts, as a share of the healthy voltage."""
    grid_floor: Ratio = Field(default=0.012, gt=0, le=1)
    inductance_limit: Ratio = Field(default=0.15, gt=0)
    """The least change that counts, as a share of the healthy value."""
    capacitance_limit: Ratio = Field(default=0.1, gt=0)
    boost_resistance_limit: Ohms | None = Field(default=None, gt=0)
    """The least rise that counts. Otherwise what drops 0.4 % of the voltage, up to 0.15 ohm."""
    filter_resistance_limit: Ohms | None = Field(default=None, gt=0)
    """Otherwise what drops 0.8 % of the voltage, up to 0.5 ohm."""

    def inputs(self) -> Inputs:
        return Inputs((*STATES, *DUTIES, *SOURCES * self.isolate), baselines=1, units=UNITS)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        require_sound_reference(baseline[0], _SHORTEST_S)
        healthy, limits, sides = once(_learn, baseline[0], self)
        tolerances = _TRACKED if sides[0].tracker else _ANY_SUN
        require_comparable(capture, baseline[0], _SHORTEST_S, tolerances)
        seen, drifts = Windows.of(capture), {}
        if healthy and len(seen.ends) > CYCLES:
            drifts = healthy.drifts(seen, limits, self.sigmas)
        inferences = {side: side.finder.infer(seen.balance, seen.hertz) for side in sides}
        steps = [step for side, each in inferences.items() for step in side.findings(each, seen)]
        findings = [
            replace(f, decided=max(f.decided or 0, capture.start + OPENING_S) + capture.dt)
            for f in _with_components(steps, drifts, seen.ends)
        ]
        if not findings:
            require_length(capture, _SHORTEST_S)
        metrics = {f"{side.finder.name}.threshold": side.threshold for side in sides}
        metrics |= {name: drift.latest() for name, drift in drifts.items()}
        return Detection(
            findings,
            metrics,
            notes=list(_notes(sides[0], drifts, seen.ends)),
            plots=lambda: _plots(inferences, seen, drifts),
            units={name: _UNITS[name.replace(".", "_").rpartition("_")[2]] for name in metrics},
        )


def _learn(
    reference: Capture, settings: EsoAdaptive
) -> tuple[Healthy | None, dict[str, float], list[Side]]:
    windows, model, healthy, limits = Windows.of(reference), settings.model_dump(), None, {}
    if settings.isolate:
        resistances = settings.boost_resistance, settings.filter_resistance
        healthy = Healthy.learn(reference, windows, resistances)
        model, limits = model | healthy.values, _limits(settings, healthy)
    sides = []
    for name, floor in zip(SIDES, (settings.pv_floor, settings.grid_floor), strict=True):
        stage = SIDES[name][1]
        finder = StepFinder(name, model[f"{stage}_inductance"], model[f"{stage}_resistance"])
        finder = finder.adapted(windows.balance, windows.hertz, settings.sigmas, floor)
        side = Side.learn(finder, windows, settings.tracked)
        sides.append(replace(side, ohms=limits.get(f"{stage}_resistance", np.inf)))
    return healthy, limits, sides


def _limits(settings: EsoAdaptive, healthy: Healthy) -> dict[str, float]:
    at = healthy.point
    ohms = {
        "boost_resistance": min(0.004 * float(at.v_pv / at.i_pv), 0.15),
        "filter_resistance": min(0.008 * float(at.v_grid / at.i_grid), 0.5),
    }
    return {
        name: (getattr(settings, f"{name}_limit") or ohms[name])
        if name in ohms
        else value * getattr(settings, f"{name.rpartition('_')[2]}_limit")
        for name, value in healthy.values.items()
    }


def _with_components(
    steps: list[Finding], drifts: Mapping[str, Drift], ends: Array
) -> list[Finding]:
    """`steps`, and a finding for each component that changed, dated by its step if it made one."""
    changes, explained = [], set()
    for name, drift in drifts.items():
        if not (onset := drift.onset()):
            continue
        (window, sign), change = onset, drift.change(onset[0])
        fault, factor = _SUBSYSTEMS[name.partition("_")[0]], 1 + change / drift.healthy
        note = f"{name} x {factor:.3g}"
        if name.endswith("resistance"):
            note += f" ({change:+.2g} ohm)"
            if sign < 0:
                fault, factor = ANOMALY, None
                note = f"{name} seems to fall by {-change:.2g} ohm; check the voltage probes"
        time, decided = float(ends[window]), float(ends[window + CYCLES])
        own = [s for s in steps if s.fault == fault and abs(time - s.time) < _SAME_EVENT_S]
        explained.update(own)
        times = [step.time for step in own]
        changes.append(
            Finding(fault, min([time, *times]), factor, note=note, decided=min([decided, *times]))
        )
    findings = [*changes, *(step for step in steps if step not in explained)]
    # A resistance is the small difference of two voltages, so it means nothing once one is wrong.
    until = min((f.decided or 0 for f in findings if f.fault == ANOMALY), default=np.inf)
    sound = (f for f in findings if "resistance x" not in f.note or (f.decided or 0) < until)
    return sorted(sound, key=lambda finding: finding.time)


def _notes(pv: Side, drifts: Mapping[str, Drift], ends: Array) -> Iterator[str]:
    if pv.tracker:
        yield (
            f"the PV source is taken to be a tracked array, so a step below {pv.threshold:.3g} V "
            "cannot be judged, and a fault that only lowers its current looks like less sun"
        )
    if drifts and "boost_resistance" not in drifts:
        yield "the boost stage cannot be judged: in the reference its current touches zero"
    elif drifts and "boost_inductance" not in drifts:
        yield "the PV current has no clear dither, so the boost inductance is not watched"
    blind = {name: drift.blind() for name, drift in drifts.items()}
    if names := [name for name, windows in blind.items() if windows[-CYCLES:].all()]:
        since = min(np.flatnonzero(np.append(True, ~blind[name]))[-1] for name in names)
        yield (
            f"{_listed(names)} cannot be judged closely from {ends[since]:.3g} s on: too little "
            "excites them, or the operating point has moved too lately"
        )
    if names := [n for n, d in drifts.items() if d.reference.threshold.min() > 2 * d.limit]:
        yield (
            f"a fault of {_listed(names)} from before the record cannot be judged: the "
            "reference was taken at another operating point"
        )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"the {name.replace('_', ' ')}" for name in names)


def _plots(
    inferences: Mapping[Side, Inference], seen: Windows, drifts: Mapping[str, Drift]
) -> list[Plot]:
    time, plots = seen.balance.time, []
    for side, each in inferences.items():
        faintest = each.thresholds[1] / 30
        lines = [
            Line("Kalman", time, np.abs(each.by_kalman).clip(faintest)),
            Line("balance", time, np.abs(each.by_balance).clip(faintest)),
            Line("threshold", time, np.maximum(each.threshold, side.threshold), "limit"),
        ]
        title = f"Change of the inferred {each.source.name} voltage"
        plots.append(Plot(title, y_label="V", lines=lines, log_y=True))
    if drifts:
        lines = [Line(n, seen.ends, np.fmax(d.excess(1), d.excess(-1))) for n, d in drifts.items()]
        lines.append(Line("threshold", seen.ends, np.ones(len(seen.ends)), "limit"))
        plots.append(Plot("Change of each component, over its threshold", lines=lines))
    return plots
