"""Scores a detector on pairs of a healthy reference and a run, and makes tables of the outcome."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from faultlab.harness.judging.tally import Rate
from faultlab.signals import Capture, CaptureError

from ..manual import markdown

CONFIDENCE = 0.95
_FAILURES = "in doubt", "missed", "other finding", "refused"


class Case(NamedTuple):
    reference: Capture
    run: Capture
    at: float
    conditions: tuple[str, ...]


class Trial(NamedTuple):
    source: str
    fault: str | None
    outcome: str
    delay: float
    conditions: tuple[str, ...]
    said: str


def trial(detector, case, source, fault, name):
    """It is `right` if a faulty run is given `name` and no other, and a healthy one none."""
    try:
        findings = detector.examine(case.run, [case.reference]).findings
    except CaptureError as error:
        return Trial(source, fault, "refused", np.nan, case.conditions, str(error))
    timely = [f for f in findings if fault and f.decided >= case.at]
    named = [f.decided - case.at for f in timely if f.fault == name]
    allowed = [f for f in timely if f.fault == "anomaly" or name in f.fault.split("|")]
    if len(allowed) < len(findings):
        outcome = "other finding"
    elif not findings:
        outcome = "missed" if fault else "right"
    else:
        outcome = "right" if len(named) == len(findings) else "in doubt"
    said = ", ".join(f"{f.fault} at {f.decided:.3g} s" for f in findings)
    return Trial(source, fault, outcome, min(named, default=np.nan), case.conditions, said)


def by_source(trials, roles):
    """`roles` says of each source how it was used. Each role with several gets a total."""
    rows = []
    for role in dict.fromkeys(roles.values()):
        sources = [source for source in roles if roles[source] == role]
        groups = {source: [source] for source in sources}
        for label, members in (groups | ({"**all**": sources} if sources[1:] else {})).items():
            own = [each for each in trials if each.source in members]
            faulty = [each for each in own if each.fault]
            counts = Counter(each.outcome for each in faulty)
            healthy = _right([each for each in own if not each.fault]).opposite()
            alarms = f"{healthy.count} / {healthy.total} (≤ {_percent(healthy.at_most, np.ceil)})"
            rows.append([role, label, alarms, _named(faulty), *(counts[o] for o in _FAILURES)])
    headings = ["Use", "Plant", "Healthy runs with an alarm or refused", "Faults named"]
    return markdown([*headings, *map(str.capitalize, _FAILURES)], rows)


def by_fault(trials, columns, unit, scale):
    """`columns` gives the sources behind each pair of columns."""
    rows = []
    for fault in dict.fromkeys(each.fault for each in trials if each.fault):
        rows.append([fault])
        for sources in columns.values():
            own = [each for each in trials if each.fault == fault and each.source in sources]
            delays = [scale * each.delay for each in own if each.outcome == "right"]
            times = f"{np.median(delays):.3g}, {max(delays):.3g}" if delays else ""
            rows[-1] += [_named(own), times]
    headings = (
        f"{name}: {what}" for name in columns for what in ("named", f"median, worst ({unit})")
    )
    return markdown(["Fault", *headings], rows)


def failures(trials):
    """For each kind of run that went wrong: how, and the condition that most sets those apart."""
    groups, rows = defaultdict(list), []
    for each in trials:
        groups[each.fault or "healthy"].append(each)
    for fault, own in groups.items():
        if failed := [each for each in own if each.outcome != "right"]:
            bad, seen = (
                Counter(c for t in ts for c in (t.source, *t.conditions)) for ts in (failed, own)
            )
            worst = max(bad, key=lambda c: Rate(bad[c], seen[c]).at_least(CONFIDENCE))
            how = ", ".join(f"{n} {o}" for o, n in Counter(t.outcome for t in failed).items())
            rows.append(
                [fault, f"{how}, of {len(own)}", f"{worst} ({bad[worst]} of {seen[worst]})"]
            )
    return markdown(["Run", "Went wrong", "Most often with"], rows or [["none", "", ""]])


def _right(trials):
    return Rate(sum(each.outcome == "right" for each in trials), len(trials))


def _named(trials):
    rate = _right(trials)
    return f"{rate.count} / {rate.total} (≥ {_percent(rate.at_least, np.floor)})" if trials else ""


def _percent(bound, rounded):
    return f"{rounded(1000 * bound(CONFIDENCE)) / 10:g} %"
