"""Running plans on benches, and the base classes of a rig."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .api import replay, resume, run, validate
    from .benches.station import Station
    from .rigs.base import CaptureSettings, Rig
    from .rigs.fault import Fault, WiredFault
    from .rigs.liveness import Healthy
    from .rigs.scope_capture import ScopeCapture
    from .rigs.scope_rig import ScopeRig
    from .running.outcome import Outcome
    from .stored_runs import compare, report

__all__ = [
    "CaptureSettings",
    "Fault",
    "Healthy",
    "Outcome",
    "Rig",
    "ScopeCapture",
    "ScopeRig",
    "Station",
    "WiredFault",
    "compare",
    "replay",
    "report",
    "resume",
    "run",
    "validate",
]
__getattr__ = lazy_exports(__name__, __file__)
