"""The capability of a box of relays, each with a name and a safe position."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from ...signals.errors import unknown
from ...signals.settings import Amperes, Seconds, Settings, Volts
from ..instrument import Instrument, Need
from ..links.link import InstrumentError
from ..links.options import Options

_LAG_S, _POLL_S = 1.0, 0.02


class Relay(Settings):
    """A bare number stands for a relay that is safe when open."""

    number: int = Field(ge=0, le=0xFFFF)
    """The coil's address, counted from 0, or the switch unit's channel."""
    safe: Literal["open", "closed"] = "open"
    """Where it rests. A coil that is on counts as closed."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"number": given}


class Rating(Settings):
    voltage: Volts = Field(gt=0)
    current: Amperes = Field(gt=0)


class SwitchOptions(Options):
    relays: dict[str, Relay] = Field(min_length=1)
    """The relays that faultlab may move, by name. It leaves all others alone."""
    operate_time: Seconds = Field(default=0.02, ge=0, le=10)
    """The longest that a contact takes to move and stop bouncing."""
    limits: Rating | None = None
    """The most that the contacts may switch."""

    @field_validator("relays")
    @classmethod
    def _each_once(cls, relays: dict[str, Relay]) -> dict[str, Relay]:
        named = {name.lower(): relay for name, relay in relays.items()}
        if len({relay.number for relay in named.values()}) < len(relays):
            raise ValueError("two relays have the same name or number; list each once")
        return named


class Switch(Instrument):
    """A case names its relays in `Need.channels`, and what they switch in its other fields."""

    options_type = SwitchOptions
    options: SwitchOptions
    power_rank = 5  # back to rest after the supplies are off, so that no contact breaks a current

    def objections(self, need: Need) -> list[str]:
        found, relays, limits = super().objections(need), self.options.relays, self.options.limits
        found += [f"has an {unknown('relay', n, relays)}" for n in need.channels if n not in relays]
        if limits and need.voltage > limits.voltage:
            found.append(f"is limited to {limits.voltage:g} V, but would switch {need.voltage:g} V")
        if limits and need.current > limits.current:
            found.append(f"is limited to {limits.current:g} A, but would switch {need.current:g} A")
        return found

    @abstractmethod
    async def move(self, number: int, closed: bool) -> None:
        """Give one command, and return as soon as it is acknowledged."""

    @abstractmethod
    async def is_closed(self, number: int) -> bool: ...

    async def operate(self, name: str) -> None:
        """Move a relay away from its safe position. `confirm` reads it back.

        The contact moves between this call and `operate_time` after its return.
        """
        relay = self.options.relays[name]
        await self.move(relay.number, relay.safe == "open")

    async def release(self, name: str) -> None:
        """Move a relay to its safe position, with the same timing as `operate`."""
        relay = self.options.relays[name]
        await self.move(relay.number, relay.safe == "closed")

    async def confirm(self, operated: Collection[str]) -> None:
        """Raise `InstrumentError` unless these relays are operated and all the others are safe."""
        deadline = time.monotonic() + self.options.operate_time + _LAG_S
        while wrong := await self._misplaced(operated):
            if time.monotonic() > deadline:
                causes = (f"relay {name} is {position}" for name, position in wrong.items())
                where = f"{self.role} at {self.options.address}"
                raise InstrumentError(f"{where}: {', '.join(causes)}, against its command")
            await asyncio.sleep(_POLL_S)

    async def make_safe(self) -> None:
        # One relay's refusal must not keep the others from their turn. The read-back decides.
        releases = (self.release(name) for name in self.options.relays)
        await asyncio.gather(*releases, return_exceptions=True)
        await self.confirm(())

    async def _misplaced(self, operated: Collection[str]) -> Mapping[str, str]:
        wrong = {}
        for name, relay in self.options.relays.items():
            position = "closed" if await self.is_closed(relay.number) else "open"
            if (position != relay.safe) != (name in operated):
                wrong[name] = position
        return wrong
