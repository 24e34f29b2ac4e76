"""What every case must show before it is judged, whichever rig carried it out."""

import math
from collections import Counter
from collections.abc import Sequence

from ...signals import Capture, CaptureError, Injection
from ...signals.units import format_quantity
from .base import Rig
from .liveness import require_alive

_SHORT_BY_SAMPLES = 2.5
_ROUNDING_S = 1e-9


def prove(rig: Rig, log: Sequence[Injection], capture: Capture) -> None:
    """Raise `CaptureError` unless the record is whole and alive, and holds each planned fault."""
    _require_whole(rig, capture)
    _require_logged(rig, log)
    for injection in log:
        _require_inside(injection, capture)
    first_fault = min((each.time - each.uncertainty for each in log), default=capture.end)
    for name, healthy in rig.healthy_levels().items():
        require_alive(capture, name, healthy, first_fault)
    rig.check_capture(log, capture)


def _require_whole(rig: Rig, capture: Capture) -> None:
    wanted = rig.capture.duration
    if capture.duration < wanted - _SHORT_BY_SAMPLES * max(capture.dt, 1 / rig.capture.rate):
        raise CaptureError(
            f"the capture lasts {_shown(capture.duration)}, not the {_shown(wanted)} asked for"
        )


def _require_logged(rig: Rig, log: Sequence[Injection]) -> None:
    planned = Counter(fault.fault.lower() for fault in rig.faults)
    logged = Counter(injection.fault.lower() for injection in log or ())
    for fault in rig.faults:
        if (done := logged[fault.fault.lower()]) < (asked := planned[fault.fault.lower()]):
            how = f"injected only {done} of {asked} times" if done else "never injected"
            raise CaptureError(f"{fault.fault} is in the plan, but by the rig's log it was {how}")


def _require_inside(injection: Injection, capture: Capture) -> None:
    name, time, doubt = injection.fault, injection.time, injection.uncertainty
    if not (math.isfinite(time) and math.isfinite(doubt) and doubt >= 0):
        raise CaptureError(f"the rig logged {name} at {time} s, give or take {doubt} s")
    when = f"{name} was injected at {_shown(time)} +/- {_shown(doubt)}"
    if time + doubt > capture.end - capture.dt + _ROUNDING_S:
        raise CaptureError(
            f"{when}, which may be after the capture's last sample at "
            f"{_shown(capture.end - capture.dt)}; inject it earlier, lengthen capture.duration, "
            "or find out why the bench is slow"
        )
    if time + doubt < capture.start - capture.dt:
        raise CaptureError(f"{when}, before the capture began at {_shown(capture.start)}")


def _shown(seconds: float) -> str:
    return format_quantity(seconds, "s")
