"""The base of every capability: identity, what a case needs of it, and its safe state."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from .clock import Clock
from .links.options import Options
from .links.transcript import Transcript


@dataclass(frozen=True)
class Need:
    """What one case asks of one instrument, known before anything is connected."""

    capability: "type[Instrument]"
    voltage: float = 0.0
    current: float = 0.0
    features: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    samples: int = 0
    duration: float = 0.0
    """Of a scope's record, in seconds."""


class Instrument(ABC):
    """One instrument on a bench. Creating it does no I/O."""

    options_type: ClassVar[type[Options]] = Options
    features: tuple[str, ...] = ()
    """Optional abilities that a case may need, such as `table`."""
    power_rank: ClassVar[int] = 0
    """Lower ranks are switched on first and off last."""
    firmware: str = ""
    """The version in a device under test, once `connect` has read it."""
    run_down_s: float = 0.0
    """How long `make_safe` may take beyond its exchanges, as a rotor does to stop."""
    clock: Clock = Clock()
    """For waiting on a relay or a ramp. A station replaces it with the bench's own."""

    def __init__(self, role: str, options: Any, transcript: Transcript) -> None:
        self.role, self.options, self.transcript = role, options, transcript

    def objections(self, need: Need) -> list[str]:
        """Why this instrument, as the bench describes it, cannot meet `need`."""
        if not isinstance(self, need.capability):
            return [f"needs a {need.capability.__name__}, which this driver is not"]
        return [f"has no {name} mode" for name in need.features if name not in self.features]

    @abstractmethod
    async def connect(self) -> str:
        """Reach the instrument and return its identity, changing no output."""

    @abstractmethod
    async def close(self) -> None: ...

    async def switch_on(self, hold_s: float) -> None:  # noqa: B027
        """Energise, with any device-side timer set to switch off again after `hold_s`."""

    async def confirm_on(self) -> None:  # noqa: B027
        """Raise `InstrumentError` if the output has tripped or gone off by itself."""

    async def make_safe(self) -> None:  # noqa: B027
        """Switch off, and raise `InstrumentError` unless the instrument confirms it."""
