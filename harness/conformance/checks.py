"""What a check is. Each holds for every dialect and any wiring."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from ...signals import FaultlabError
from ..benches.station import Station

_PATIENCE_S = 5.0
_Run = Callable[["Trial", Any], Awaitable[str | None]]
"""It raises if the instrument fails, and may return a remark on a pass."""


class SkippedError(Exception):
    """The check does not apply to this bench, for the reason given."""


@dataclass(frozen=True)
class Trial:
    station: Station
    role: str
    rig: str | None

    async def expect(self, condition: Callable[[], Awaitable[bool]], complaint: str) -> None:
        require(await self.station.clock.wait_for(condition, _PATIENCE_S), complaint)


@dataclass(frozen=True)
class Check:
    name: str
    capability: Any
    energises: bool
    run: _Run


def checks_of(capability: type, *runs: _Run, energises: bool = False) -> tuple[Check, ...]:
    return tuple(Check(run.__name__.replace("_", " "), capability, energises, run) for run in runs)


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise FaultlabError(complaint)
