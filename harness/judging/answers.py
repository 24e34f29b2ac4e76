"""A detector's answer, checked for sense and made of plain values."""

import math
import traceback
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...detectors import Detection
from ...signals import Capture, FaultlabError, Finding

MOST_FINDINGS = 100_000
_LONGEST_NAME = 200


class DetectorError(FaultlabError):
    """A detector gave no answer, or one that makes no sense."""


def describe(error: BaseException) -> str:
    """Our own errors as they are; for a bug, enough to find it."""
    if isinstance(error, FaultlabError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    where = "".join(f" (at {Path(f.filename).name}:{f.lineno})" for f in frames[-1:])
    if isinstance(error, SystemExit):
        return f"it called exit({'' if error.code is None else repr(error.code)}){where}"
    return f"{type(error).__name__}: {error}{where}"


def checked(answer: Any) -> Detection:
    """Without numpy's scalars, which neither JSON nor every database takes."""
    if not isinstance(answer, Detection):
        raise DetectorError(
            f"it returned {_shown(answer)}; a function returns a list of Finding, "
            "and a Detector returns a Detection"
        )
    findings = _listed(answer.findings, "findings")
    if len(findings) > MOST_FINDINGS:
        raise DetectorError(f"it gave {len(findings)} findings, over the limit of {MOST_FINDINGS}")
    plain = map(_finding, findings)
    notes = [answer.notes] if isinstance(answer.notes, str) else _listed(answer.notes, "notes")
    return Detection(
        sorted(plain, key=lambda f: (f.time, math.inf if f.decided is None else f.decided)),
        {name: _number(value, f"the metric {name}") for name, value in _named(answer, "metrics")},
        {name: np.asarray(trace, float) for name, trace in _named(answer, "traces")},
        [_text(name) for name in _listed(answer.residuals, "residuals")],
        [_text(note) for note in notes],
        answer.plots,
        {name: _text(unit) for name, unit in _named(answer, "units")},
    )


def outside(finding: Finding, capture: Capture) -> str:
    """Why a finding cannot be about this capture, if so."""
    for field, time in (("time", finding.time), ("decided", finding.decided)):
        if time is not None and not capture.start - capture.dt <= time <= capture.end + capture.dt:
            return (
                f"it gave a finding with {field} {time:g}, outside the capture's {capture.start:g} "
                f"to {capture.end:g} s; times are in seconds, as in capture.time"
            )
    return ""


def _finding(finding: Any) -> Finding:
    if not isinstance(finding, Finding):
        raise DetectorError(f"it gave {_shown(finding)} in place of a Finding")
    fault = finding.fault
    if not isinstance(fault, str) or not fault.strip() or len(fault) > _LONGEST_NAME:
        raise DetectorError(f"it gave a finding named {_shown(fault)}; write Finding(name, time)")
    time = _number(finding.time, "a finding's time")
    decided = None if finding.decided is None else _number(finding.decided, "a finding's decided")
    size = math.nan if finding.size is None else _number(finding.size, "a finding's size")
    return Finding(
        _text(fault),
        time,
        size if math.isfinite(size) else None,
        _text(finding.residual or ""),
        _text(finding.note or ""),
        None if decided is None else max(decided, time),
    )


def _number(value: Any, what: str) -> float:
    try:
        if isinstance(value, Real) or not isinstance(value, str | bytes | complex):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise DetectorError(f"{what} is {_shown(value)}, which is not a number")


def _listed(value: Any, field: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise DetectorError(f"its {field} are {_shown(value)}, and not a list")
    return list(value)


def _named(answer: Detection, field: str) -> list[tuple[str, Any]]:
    if not isinstance(value := getattr(answer, field), Mapping):
        raise DetectorError(f"its {field} are {_shown(value)}, and not a mapping")
    return [(_text(name), each) for name, each in value.items()]


def _text(value: Any) -> str:
    """What every database can store."""
    return str(value).replace("\0", " ").encode(errors="replace").decode()


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
