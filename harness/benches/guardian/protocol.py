"""What a run and its guardian say to each other."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..bench import Bench

BEAT_S = 0.25

# From the run.
OFF = "off"
"""Every output has been confirmed off."""
LIVE = "live"
"""Outputs may be on. The seconds that the case may still take follow."""
STUCK = "stuck"
"""Outputs are overdue to go off, and the run's event loop does not turn."""
DONE = "done"

# From the guardian. Any other line says why it does not stand guard.
READY = "ready"


@dataclass(frozen=True)
class Briefing:
    bench: Bench
    identities: Mapping[str, str]
    pid: int
    user: str
