"""Running plans on benches, and the base classes of a rig."""

from typing import TYPE_CHECKING

from ..signals.lazy import lazy_exports

if TYPE_CHECKING:
    from .api import resume, run, validate
    from .benches.station import Station
    from .rigs.base import CaptureSettings, Fault, Rig
    from .running.outcome import Outcome

__all__ = ["CaptureSettings", "Fault", "Outcome", "Rig", "Station", "resume", "run", "validate"]
__getattr__ = lazy_exports(__name__, __file__)
