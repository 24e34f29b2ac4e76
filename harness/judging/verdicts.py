"""From a capture and its injection log to a verdict. No bench is involved."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from ...db.records import CaseResult, Limit, Match, Score, worst
from ...detectors.detector import TRUTH
from ...detectors.own.alarms import POWERED_FOR, Alarm
from ...signals import Capture, Finding, Injection
from ...signals.measure import rms
from ...signals.units import conversion
from .answers import describe
from .checks import Check
from .detection import DetectorEntry
from .isolation import cancellable, stop_if_cancelled
from .matching import match

__all__ = ["describe", "judge", "judged"]


class Judged(Protocol):
    """What judging needs of a case."""

    @property
    def detectors(self) -> Sequence[DetectorEntry]: ...

    @property
    def checks(self) -> Sequence[Check]: ...

    def new_rig(self) -> Any: ...


async def judged(result: CaseResult, case: Judged) -> CaseResult:
    """`judge` on a thread, with the rig's own limits. Cancelling it ends a hung detector."""

    def work() -> CaseResult:
        done = judge(result, case.detectors, case.checks)
        try:
            own = case.new_rig().judge(result.capture)
        except Exception as error:
            return replace(done, verdict="error", error=describe(error))
        verdict = worst([done.verdict, *(limit.verdict for limit in own)])
        return replace(done, verdict=verdict, limits=[*own, *done.limits])

    return await cancellable(work)


def judge(
    result: CaseResult, detectors: Sequence[DetectorEntry], checks: Sequence[Check]
) -> CaseResult:
    """`result`, which holds the capture, baseline and injections, with its verdict."""
    assert result.capture is not None
    baseline = result.baseline.captures if result.baseline else ()
    limits = [check.judge(result.capture) for check in checks]
    scores = []
    for entry in detectors:
        stop_if_cancelled()
        try:
            score, own = _score(entry, result.capture, baseline, result.injections)
        except Exception as error:  # one detector's bug must not lose the others' results
            score, own = Score(entry.name, "error", error=describe(error)), []
        scores.append(score)
        limits += own
    verdict = worst(each.verdict for each in (*scores, *limits))
    return replace(result, verdict=verdict, scores=scores, limits=limits)


def _score(
    entry: DetectorEntry,
    capture: Capture,
    baseline: Sequence[Capture],
    injections: Sequence[Injection],
) -> tuple[Score, list[Limit]]:
    expect = entry.expect
    if isinstance(entry.detector, Alarm):
        injections = [_as_the_device_met_it(injection, capture) for injection in injections]

    def paired(findings: Sequence[Finding]) -> tuple[list[Match], list[Finding]]:
        if not expect:
            return match(injections, findings)
        if expect.detects == "never":
            return [Match()] * len(injections), list(findings)
        return match(injections, findings, expect.early, expect.names_fault == "among")

    def matched(findings: Sequence[Finding]) -> list[int]:
        return [each.finding for each in paired(findings)[0] if each.finding is not None]

    detection = entry.decide(capture, baseline[: entry.detector.inputs().baselines], matched)
    findings = detection.findings
    matches, false_alarms = paired(findings)
    metrics = dict(detection.metrics)
    units = {name: unit for name, unit in detection.units.items() if name in metrics}
    for name, trace in detection.traces.items():
        if truth := capture.channels.get(TRUTH + name):
            unit = units[f"rmse.{name}"] = detection.units.get(name, truth.unit)
            factor = conversion(truth.unit, unit) if truth.unit else 1.0
            metrics[f"rmse.{name}"] = rms(trace - truth.values * factor)
    for residual in detection.residuals:
        own = [finding for finding in findings if finding.residual == residual]
        for name, rate in _rates(injections, *paired(own)).items():
            metrics[f"{residual}.{name}"], units[f"{residual}.{name}"] = rate, ""
    count, notes = len(false_alarms), list(detection.notes)
    score = Score(entry.name, "skipped", findings, matches, count, metrics, notes, units=units)
    limits = list(expect.judge(score, injections, false_alarms)) if expect else []
    stored = {name: float(value) for name, value in metrics.items() if math.isfinite(value)}
    return replace(
        score,
        verdict=worst(limit.verdict for limit in limits),
        metrics=stored,
        units={name: unit for name, unit in units.items() if unit and name in stored},
    ), limits


def _as_the_device_met_it(injection: Injection, capture: Capture) -> Injection:
    """A fault that was there before the capture is logged at its start, with no uncertainty."""
    if injection.time > 0 or injection.uncertainty:
        return injection
    return replace(injection, time=-capture.readings.get(POWERED_FOR, 0.0), window=None)


def _rates(
    injections: Sequence[Injection], matches: Sequence[Match], false_alarms: Sequence[Finding]
) -> dict[str, float]:
    detected = sum(each.finding is not None for each in matches)
    rates: dict[str, float] = {"false_alarms": len(false_alarms)}
    if injections:
        rates["detection_rate"] = detected / len(injections)
        rates["non_detection_rate"] = 1 - detected / len(injections)
        rates["false_alarm_rate"] = len(false_alarms) / len(injections)
    return rates
