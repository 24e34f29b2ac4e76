"""From a capture and its injection log to a verdict. No bench is involved."""

import math
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...db.records import CaseResult, Limit, Score, worst
from ...detectors import Detection
from ...detectors.detector import TRUTH
from ...signals import Capture, FaultlabError, Finding, Injection
from ...signals.measure import rms
from .checks import Check
from .detection import DetectorEntry
from .matching import match


def judge(
    result: CaseResult, detectors: Sequence[DetectorEntry], checks: Sequence[Check]
) -> CaseResult:
    """`result`, which holds the capture, baseline and injections, with its verdict."""
    assert result.capture is not None
    baseline = result.baseline.captures if result.baseline else ()
    limits = [check.judge(result.capture) for check in checks]
    scores = []
    for entry in detectors:
        try:
            detection = entry.examine(result.capture, baseline)
            score, judged = _score(entry, detection, result.capture, result.injections)
        except Exception as error:  # one detector's bug must not lose the others' results
            score, judged = Score(entry.name, "error", error=describe(error)), []
        scores.append(score)
        limits += judged
    verdict = worst(judged.verdict for judged in (*scores, *limits))
    return replace(result, verdict=verdict, scores=scores, limits=limits)


def describe(error: BaseException) -> str:
    """Our own errors as they are; for a bug, enough to find it."""
    if isinstance(error, FaultlabError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} (at {Path(frame.filename).name}:{frame.lineno})"


def _score(
    entry: DetectorEntry, detection: Detection, capture: Capture, injections: Sequence[Injection]
) -> tuple[Score, list[Limit]]:
    findings = sorted(map(_plain, detection.findings), key=lambda finding: finding.time)
    early_s = entry.expect.early if entry.expect else 0.0
    matches, false_alarms = match(injections, findings, early_s)
    metrics = {**detection.metrics, **_errors(detection, capture)}
    for residual in detection.residuals:
        own = [finding for finding in findings if finding.residual == residual]
        metrics |= _residual_rates(residual, injections, own, early_s)
    metrics = {name: float(value) for name, value in metrics.items() if math.isfinite(value)}
    notes = list(detection.notes)
    score = Score(entry.name, "skipped", findings, matches, len(false_alarms), metrics, notes)
    limits = list(entry.expect.judge(score, injections, false_alarms)) if entry.expect else []
    return replace(score, verdict=worst(limit.verdict for limit in limits)), limits


def _plain(finding: Finding) -> Finding:
    """Without numpy's scalars, which neither JSON nor every database takes."""
    if not math.isfinite(finding.time):
        raise FaultlabError(f"it gave a finding at time {finding.time}")
    size = None if finding.size is None or not math.isfinite(finding.size) else float(finding.size)
    return replace(finding, fault=str(finding.fault), time=float(finding.time), size=size)


def _errors(detection: Detection, capture: Capture) -> Mapping[str, float]:
    return {
        f"rmse.{name}": rms(trace - capture[TRUTH + name])
        for name, trace in detection.traces.items()
        if TRUTH + name in capture
    }


def _residual_rates(
    residual: str, injections: Sequence[Injection], findings: Sequence[Finding], early_s: float
) -> dict[str, float]:
    matches, false_alarms = match(injections, findings, early_s)
    detected = sum(each.finding is not None for each in matches)
    rates: dict[str, float] = {"false_alarms": len(false_alarms)}
    if injections:
        rates["detection_rate"] = detected / len(injections)
        rates["non_detection_rate"] = 1 - detected / len(injections)
        rates["false_alarm_rate"] = len(false_alarms) / len(injections)
    return {f"{residual}.{name}": value for name, value in rates.items()}
