"""What Yaouba et al. only propose for their observer, and a way to tell which part has failed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from ...signals import Capture, Finding
from ...signals.capture import Array
from ...signals.settings import Ohms, Ratio
from ..detector import Detection, Inputs
from ..evidence import Line, Plot
from ..remembering import once
from .balance import CYCLES, Balance, Windows
from .components import Drift, Estimator
from .converter import (
    DUTIES,
    SOURCES,
    STATES,
    UNITS,
    ConverterDetector,
    require_comparable,
    require_length,
)
from .steps import Inference, StepFinder

_SUBSYSTEMS = {"boost": "boost", "bus": "dc_bus", "filter": "filter"}
_SIDES = {"pv_source": ("v_pv", "boost"), "grid": ("v_grid", "filter")}
"""Each source's probe, and the stage that lies between it and the bus."""
_UNITS = {"threshold": "V", "inductance": "H", "resistance": "ohm", "capacitance": "F"}
_SHORTEST_S = 0.3
_SAME_EVENT_S = 0.15


class EsoAdaptive(ConverterDetector):
    """Kalman smoothing, adaptive thresholds and dual validation; names the part that changed."""

    isolate: bool = True
    """Estimate the components too. Without this v_pv and v_grid are not read at all."""
    sigmas: float = Field(default=6.0, ge=1, le=100)
    """How many standard deviations of the healthy noise a change must exceed."""
    pv_floor: Ratio = Field(default=0.0013, gt=0, le=1)
    """The least step that counts, as a share of the healthy voltage."""
    grid_floor: Ratio = Field(default=0.012, gt=0, le=1)
    inductance_limit: Ratio = Field(default=0.15, gt=0)
    """The least change that counts, as a share of the healthy value."""
    capacitance_limit: Ratio = Field(default=0.1, gt=0)
    boost_resistance_limit: Ohms = Field(default=0.15, gt=0)
    """The least change that counts."""
    filter_resistance_limit: Ohms = Field(default=0.5, gt=0)

    def inputs(self) -> Inputs:
        return Inputs((*STATES, *DUTIES, *SOURCES * self.isolate), baselines=1, units=UNITS)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        require_comparable(capture, baseline[0], _SHORTEST_S)
        estimator, finders = once(_learn, baseline[0], self)
        seen = Windows.of(capture)
        drifts = (
            estimator.drifts(seen, self._limit, self.sigmas)
            if estimator and len(seen.ends) > CYCLES
            else {}
        )
        inferences = [finder.infer(seen.balance, seen.hertz) for finder in finders]
        steps = [step for each in inferences for step in self._steps(each, seen.balance)]
        metrics = {f"{finder.name}.threshold": finder.thresholds[1] for finder in finders}
        for name, drift in drifts.items():
            metrics[name] = drift.healthy * drift.factor(max(len(drift.change) - 2 * CYCLES, 0))
        blind = self.isolate and "boost_inductance" not in drifts
        if not (findings := _with_components(steps, drifts, seen.ends, capture.dt)):
            require_length(capture, _SHORTEST_S)
        return Detection(
            findings,
            metrics,
            notes=["the PV current has no dither, so the boost inductance is not watched"] * blind,
            plots=lambda: _plots(inferences, seen, drifts),
            units={name: _UNITS[name.replace(".", "_").rpartition("_")[2]] for name in metrics},
        )

    def _limit(self, component: str, healthy: float) -> float:
        kind = component.rpartition("_")[2]
        if kind == "resistance":
            return getattr(self, f"{component}_limit")
        return healthy * getattr(self, f"{kind}_limit")

    def _steps(self, inference: Inference, balance: Balance) -> Iterator[Finding]:
        """A step that the source's own probe does not show lies in the stage between."""
        source, time, level = inference.source, balance.time, inference.level
        probe, stage = _SIDES[source.name]
        alarms, settling = inference.alarms(), source.window + source.window // 4
        if alarms and self.isolate:
            level = source.level(balance[probe])
            shown = np.abs(source.change(level)) > inference.thresholds[1] / 2
            for alarm in alarms:
                modelled = stage == "filter" or _conducts(balance["i_pv"], alarm, source.reach)
                if modelled and not shown[alarm - source.window : alarm + 1].any():
                    yield Finding(
                        stage, time[alarm], note="the voltage across its inductor stepped"
                    )
            alarms = inference.alarms(among=shown)
        for alarm in alarms:
            volts = abs(float(level[min(alarm + settling, len(level) - 1)]))
            yield Finding(source.name, time[alarm], volts, note=f"now {volts:.2f} V")


def _learn(reference: Capture, settings: EsoAdaptive) -> tuple[Estimator | None, list[StepFinder]]:
    healthy, model, estimator = Windows.of(reference), settings.model_dump(), None
    if settings.isolate:
        resistances = (settings.boost_resistance, settings.filter_resistance)
        estimator = Estimator(healthy, resistances, skew_s=reference.dt / 2)
        model |= estimator.healthy
    finders = []
    for name, floor in zip(_SIDES, (settings.pv_floor, settings.grid_floor), strict=True):
        stage = _SIDES[name][1]
        finder = StepFinder(name, model[f"{stage}_inductance"], model[f"{stage}_resistance"])
        finders.append(finder.adapted(healthy.balance, healthy.hertz, settings.sigmas, floor))
    return estimator, finders


def _conducts(current: Array, index: int, reach: int) -> bool:
    """Whether the boost stage obeyed its equation around then, as it does not with no current."""
    return current[max(index - reach, 0) : index + reach].min() > 0.1 * current[0]


def _with_components(
    steps: list[Finding], drifts: Mapping[str, Drift], ends: Array, dt: float
) -> list[Finding]:
    """`steps`, and a finding for each component that changed, dated by its step if it made one."""
    findings, explained = [], set()
    steps = [replace(step, decided=step.time + dt) for step in steps]
    for name, drift in drifts.items():
        if (window := drift.onset()) is not None:
            subsystem, time = _SUBSYSTEMS[name.partition("_")[0]], float(ends[window])
            own = [s for s in steps if s.fault == subsystem and abs(time - s.time) < _SAME_EVENT_S]
            explained.update(own)
            factor = drift.factor(window)
            time = min([time, *(step.time for step in own)])
            decided = min([ends[window + CYCLES], *(step.time for step in own)]) + dt
            findings.append(
                Finding(subsystem, time, factor, note=f"{name} x {factor:.3g}", decided=decided)
            )
    findings += [step for step in steps if step not in explained]
    return sorted(findings, key=lambda finding: finding.time)


def _plots(
    inferences: Sequence[Inference], seen: Windows, drifts: Mapping[str, Drift]
) -> list[Plot]:
    time, plots = seen.balance.time, []
    for each in inferences:
        faintest = each.thresholds[1] / 30
        lines = [
            Line("Kalman", time, np.abs(each.by_kalman).clip(faintest)),
            Line("balance", time, np.abs(each.by_balance).clip(faintest)),
            Line("threshold", time, each.thresholds[1] + each.doubt, "limit"),
        ]
        title = f"Change of the inferred {each.source.name} voltage"
        plots.append(Plot(title, y_label="V", lines=lines, log_y=True))
    if drifts:
        lines = [
            Line(name, seen.ends, np.abs(d.change) / d.threshold) for name, d in drifts.items()
        ]
        lines.append(Line("threshold", seen.ends, np.ones(len(seen.ends)), "limit"))
        plots.append(Plot("Change of each component, over its threshold", lines=lines))
    return plots
