"""The capability of a box of relays, each with a name and a safe position."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from ...signals.errors import unknown
from ...signals.settings import Amperes, Seconds, Settings, Volts
from ..instrument import Instrument, Need
from ..links.link import InstrumentError, UnreachableError
from ..links.options import Options

_LAG_S = 1.0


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
    _is_at_rest = False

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
        relay, self._is_at_rest = self.options.relays[name], False
        await self.move(relay.number, relay.safe == "open")

    async def release(self, name: str) -> None:
        """Move a relay to its safe position, with the same timing as `operate`."""
        relay = self.options.relays[name]
        await self.move(relay.number, relay.safe == "closed")

    async def confirm(self, operated: Collection[str]) -> None:
        """Raise `InstrumentError` unless these relays are operated and all the others are safe."""
        wrong: list[str] = []

        async def all_in_place() -> bool:
            wrong.clear()
            for name, relay in self.options.relays.items():
                position = "closed" if await self.is_closed(relay.number) else "open"
                if (position != relay.safe) != (name in operated):
                    wrong.append(f"relay {name} is {position}")
                    self._is_at_rest = False
            return not wrong

        if not await self.clock.wait_for(all_in_place, self.options.operate_time + _LAG_S):
            where = f"{self.role} at {self.options.address}"
            raise InstrumentError(f"{where}: {', '.join(wrong)}, against its command")

    async def make_safe(self) -> None:
        for name in self.options.relays:
            try:
                await self.release(name)
            except UnreachableError:
                raise
            except InstrumentError:  # the others still get their turn, and the read-back decides
                continue
        await self.confirm(())
        if not self._is_at_rest:  # a read-back shows the command, and the contacts come later
            await self.clock.sleep(self.options.operate_time)
            self._is_at_rest = True
