"""Pairs a detector's findings with the injection log."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence

from ...db.records import Match
from ...signals.events import ANOMALY, Finding, Injection

_ROUNDING_S = 1e-9
_PAUSE = 1.5
"""A repeating alarm has stopped once it is silent for this many of its longest intervals."""


def names(fault: str, injection: Injection) -> bool:
    """Whether `fault` is a right name for what was injected."""
    return fault.lower() in (name.lower() for name in (injection.fault, *injection.aliases))


def includes(fault: str, injection: Injection) -> bool:
    """Whether a right name is among the candidates in `a|b`."""
    return any(names(candidate.strip(), injection) for candidate in fault.split("|"))


def match(
    injections: Sequence[Injection],
    findings: Sequence[Finding],
    early_s: float = 0.0,
    among: bool = False,
) -> tuple[list[Match], list[Finding]]:
    """A match for each injection, and the false alarms. `findings` are in order of time.

    An injection takes the first finding that names it or, failing that, the first of any name
    before the next injection. With `among`, `a|b` names either.
    """
    chosen: dict[int, int] = {}  # injection: finding
    began = _beginnings(findings, sorted(_earliest(each, early_s) for each in injections))

    def fresh(place: int, injection: Injection, rivals: Sequence[Injection]) -> bool:
        new = began[place] >= _earliest(injection, early_s)
        return new and _during(findings[place], injection, early_s, rivals)

    def take_named(naming: Callable[[str, Injection], bool]) -> None:
        for index, injection in enumerate(injections):
            for place, finding in enumerate(findings if index not in chosen else ()):
                if naming(finding.fault, injection) and place not in chosen.values():
                    namesakes = [other for other in injections if naming(finding.fault, other)]
                    if fresh(place, injection, namesakes):
                        chosen[index] = place
                        break

    def spoken_for(finding: Finding) -> bool:
        lasting = (injections[i] for i in chosen if _during(finding, injections[i], early_s))
        return any(names(finding.fault, injection) for injection in lasting)

    take_named(names)
    if among:
        take_named(includes)
    named = set(chosen)
    for index, injection in enumerate(injections):
        # One alarm may stand for faults that began together, but a named one is spoken for.
        taken = {p for i, p in chosen.items() if i in named or injections[i].time != injection.time}
        for place, finding in enumerate(findings if index not in named else ()):
            free = place not in taken and fresh(place, injection, injections)
            if free and not spoken_for(finding):
                chosen[index] = place
                break

    matches = [Match()] * len(injections)
    for index, place in chosen.items():
        finding = findings[place]
        known = finding.time if finding.decided is None else finding.decided
        matches[index] = Match(place, index in named, max(known - injections[index].time, 0.0))
    return matches, false_alarms(injections, findings, matches, early_s)


def false_alarms(
    injections: Sequence[Injection],
    findings: Sequence[Finding],
    matches: Sequence[Match],
    early_s: float = 0.0,
) -> list[Finding]:
    """The findings that match nothing. Saying the same again while a fault lasts is not one."""
    found = [
        (injection, findings[each.finding].fault)
        for injection, each in zip(injections, matches, strict=True)
        if each.finding is not None
    ]

    def repeats(finding: Finding) -> bool:
        return any(
            finding.fault in (ANOMALY, said) or includes(finding.fault, injection)
            for injection, said in found
            if _during(finding, injection, early_s)
        )

    # A false alarm that goes on into a fault earns nothing, but is no longer false.
    starts = sorted(_earliest(each, early_s) for each in injections)
    used = {each.finding for each in matches} | {
        place
        for place, began in enumerate(_beginnings(findings, starts) if starts else ())
        if began < starts[0] and any(_during(findings[place], i, early_s) for i in injections)
    }
    return [f for place, f in enumerate(findings) if place not in used and not repeats(f)]


def _earliest(injection: Injection, early_s: float) -> float:
    return injection.time - injection.uncertainty - early_s - _ROUNDING_S


def _during(
    finding: Finding, injection: Injection, early_s: float, rivals: Sequence[Injection] = ()
) -> bool:
    """Whether the finding can be about the injection, which ends where a later rival begins."""
    ends = [rival.time - rival.uncertainty for rival in rivals if rival.time > injection.time]
    if injection.window is not None:
        ends.append(injection.time + injection.window + injection.uncertainty + _ROUNDING_S)
    return _earliest(injection, early_s) <= finding.time < min(ends, default=math.inf)


def _beginnings(findings: Sequence[Finding], starts: Sequence[float]) -> list[float]:
    """When the alarm was first raised that each finding repeats, or else its own time.

    An alarm that goes on at its own pace across the start of a fault is not news of that fault.
    """
    began = [finding.time for finding in findings]
    alarms: dict[tuple[str, str], list[int]] = defaultdict(list)
    for place, finding in enumerate(findings):
        alarms[finding.fault, finding.residual].append(place)
    for places in alarms.values():
        times = [findings[place].time for place in places]
        faults_before = [bisect_right(starts, time) for time in times]
        gaps: list[float] = []
        for k in range(1, len(places)):
            gap = times[k] - times[k - 1]
            if faults_before[k] == faults_before[k - 1]:
                gaps.append(gap)
            elif not faults_before[k - 1]:
                # Stray false alarms have no pace, and must not cost a detector a true finding.
                if not _on_the_beat(gap, gaps):
                    gaps = []
                    continue
            elif gap > _PAUSE * max(gaps, default=0.0):
                # Its pace may show only afterwards.
                goes_on = faults_before[k + 1 : k + 2] == [faults_before[k]]
                if not (goes_on and _on_the_beat(gap, [times[k + 1] - times[k]])):
                    gaps = []
                    continue
            began[places[k]] = began[places[k - 1]]
    return began


def _on_the_beat(gap: float, gaps: Sequence[float]) -> bool:
    return any(math.isclose(gap, other, rel_tol=0.02) for other in gaps)
