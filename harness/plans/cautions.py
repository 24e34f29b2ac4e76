"""Limits that are valid but judge nothing: those left empty, and those that cannot be broken."""

from collections.abc import Iterator
from typing import Any

from ...signals.units import format_quantity
from ..documents.parsing import Place, entries
from ..documents.problems import Field
from ..judging.checks import Check
from .cases import Case

_LIMITS = ("within", "min", "max", "since", "until", "limits", "confidence", "checks", "inject")
_TARGETS = ("campaign", "detection_rate", "naming_rate", "false_alarm_rate", "healthy_alarm_rate")
_REMEDIES = {"within": "give a time, or write `off`", "inject": "name a fault, or write `[]`"}


def empty_limits(node: Any) -> Iterator[tuple[Place | None, str]]:
    """Each limit in a plan's file that has a name and no value."""
    for key, value, place in entries(node) if isinstance(node, dict | list) else ():
        if value is None and key in (*_LIMITS, *_TARGETS, "latency"):
            remedy = _REMEDIES.get(key, "give it a value, or remove it")
            yield place, f"`{key}` is empty, so it has no effect; {remedy}"
        elif key != "settings":
            yield from empty_limits(value)


def unbreakable_limits(case: Case) -> Iterator[tuple[Field, str]]:
    for entry in case.detectors:
        if not (expect := entry.expect):
            continue
        where = ("detectors", entry.name, "expect")
        left = max((case.capture.duration - fault.at for fault in case.faults), default=None)
        if expect.detects != "never" and left and (expect.within or 0) >= left:
            limit = format_quantity(expect.within or 0, "s")
            yield (
                (*where, "within"),
                f"{limit} cannot be broken, as the capture ends sooner after the fault; "
                "a bare number is in seconds",
            )
        if expect.early >= min((fault.at for fault in case.faults), default=0) > 0:
            yield (
                (*where, "early"),
                "it reaches back to the start of the capture, so a false alarm would count as "
                "finding the fault; a bare number is in seconds",
            )
    for index, check in enumerate(case.checks):
        if why := _never_fails(check, case):
            yield ("checks", index), why


def _never_fails(check: Check, case: Case) -> str:
    if check.measure == "thd" and isinstance(check.max, float) and check.max >= 1:
        return f"`max: {check.max:g}` is a THD of {100 * check.max:g} %; write `{check.max:g} %`"
    rig = case.new_rig()
    unit = check.unit(rig.unit(check.channel))
    least, most = _reach(check, case, rig)
    bounds = check.converted(unit)
    if (bounds.low is None or bounds.low <= least) and (bounds.high is None or bounds.high >= most):
        ends = (("below", least, bounds.low), ("above", most, bounds.high))
        beyond = (f"{word} {format_quantity(end, unit)}" for word, end, b in ends if b is not None)
        what = f"{check.measure} of {check.channel}"
        return f"it cannot be broken, as the {what} cannot be measured {' or '.join(beyond)}"
    return ""


def _reach(check: Check, case: Case, rig: Any) -> tuple[float, float]:
    """The least and the most that the check could ever measure."""
    if check.measure in ("thd", "frequency"):
        return 0.0, case.capture.rate / 2 if check.measure == "frequency" else float("inf")
    try:
        span = rig.span(check.channel)
        # A scope rounds its range up.
        low, high = span.low - (span.high - span.low), span.high + (span.high - span.low)
    except (AttributeError, KeyError):  # no scope takes it
        low, high = float("-inf"), float("inf")
    return (0.0, max(-low, high)) if check.measure in ("rms", "peak") else (low, high)
