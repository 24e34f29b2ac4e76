"""What happened on a capture's time axis: what was injected, and what a detector found."""

from dataclasses import dataclass

ANOMALY = "anomaly"
"""The name on a finding whose detector sees that something is wrong but not what."""


@dataclass(frozen=True)
class Injection:
    """One fault as it was really applied, at `time` give or take `uncertainty` seconds."""

    fault: str
    time: float
    uncertainty: float = 0.0
    size: float | None = None
    aliases: tuple[str, ...] = ()
    """Other names that count as a right diagnosis, such as the subsystem's."""
    window: float | None = None
    """For a passing event such as a step: the seconds after which a finding is no longer its."""


@dataclass(frozen=True)
class Finding:
    """A detector's claim that `fault` shows in the capture from `time` seconds on."""

    fault: str
    time: float
    size: float | None = None
    residual: str = ""
    """Which of the detector's residuals raised it, where they are scored one by one."""
    note: str = ""
    decided: float | None = None
    """When the detector could know: the capture, cut here, gives the same finding."""
