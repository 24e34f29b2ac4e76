"""What is drawn over a case's waveforms, in colours that follow its verdicts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...db.records import CaseResult, Score
from ...signals.events import Finding, Injection
from ..judging.matching import false_alarms

INJECTED, PASSED, FAILED, UNJUDGED = "#1c2430", "#1b7837", "#b2182b", "#8a6d00"
_IN_THE_CHANNELS_UNIT = ("rms", "mean", "peak", "band")


@dataclass(frozen=True)
class Mark:
    """A moment: an injection, a finding's decision or, dotted, its onset."""

    time: float
    label: str
    colour: str
    dotted: bool = False


@dataclass(frozen=True)
class Band:
    """The bounds of a check, over the time that they hold."""

    channel: str
    label: str
    since: float
    until: float
    levels: tuple[float, ...]
    colour: str


def marks_of(injections: Sequence[Injection], findings: Sequence[Finding]) -> Iterator[Mark]:
    """For findings that nothing has judged."""
    yield from (Mark(each.time, f"injected {each.fault}", INJECTED) for each in injections)
    for finding in findings:
        yield from _of_finding(finding, f"found {finding.fault}", UNJUDGED)


def case_marks(case: CaseResult, scores: Sequence[Score]) -> list[Mark]:
    marks = list(marks_of(case.injections, ()))
    for score in sorted(scores, key=lambda score: score.verdict == "skipped"):
        matched = {match.finding for match in score.matches}
        alarms = _false_alarms(case, score) if score.false_alarms else []
        for place, finding in enumerate(score.findings):
            if place in matched:
                said = "found" if score.verdict != "skipped" else "(not judged) found"
                colour = {"pass": PASSED, "skipped": UNJUDGED}.get(score.verdict, FAILED)
            elif finding in alarms:
                said, colour = "false alarm:", FAILED
            else:
                said, colour = "repeated", UNJUDGED
            marks += _of_finding(finding, f"{score.detector} {said} {finding.fault}", colour)
    return marks


def check_bands(case: CaseResult, start: float, end: float) -> list[Band]:
    """A case's limits begin with those of its checks, in their order."""
    bands = []
    for check, limit in zip(case.spec.get("checks", ()), case.limits, strict=False):
        if limit.subject == check["channel"] and check["measure"] in _IN_THE_CHANNELS_UNIT:
            levels = tuple(level for level in (limit.low, limit.high) if level is not None)
            since = start if check.get("since") is None else check["since"]
            until = end if check.get("until") is None else check["until"]
            label = f"limit on {check['measure']}: {limit.verdict}"
            colour = PASSED if limit.verdict == "pass" else FAILED
            bands.append(Band(limit.subject, label, since, until, levels, colour))
    return bands


def close_up(case: CaseResult, number: int, start: float, end: float) -> tuple[float, float]:
    """The time around one injection, long enough to hold the decisions that were judged."""
    time, length = case.injections[number].time, end - start
    judged = [score for score in case.scores if score.verdict != "skipped"] or case.scores
    delays = [s.matches[number].latency or 0.0 for s in judged if number < len(s.matches)]
    after = max(1.3 * max(delays, default=0.0), length / 20)
    time = min(max(time, start), end)
    return max(time - after / 3, start), min(time + after, end)


def _false_alarms(case: CaseResult, score: Score) -> list[Finding]:
    expect = (case.spec.get("detectors", {}).get(score.detector) or {}).get("expect") or {}
    return false_alarms(case.injections, score.findings, score.matches, expect.get("early", 0.0))


def _of_finding(finding: Finding, label: str, colour: str) -> Iterator[Mark]:
    if finding.decided is not None:
        yield Mark(finding.decided, label, colour)
    yield Mark(finding.time, label, colour, dotted=True)
