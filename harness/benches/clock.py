"""The built-in bench's clock, which lets its runs go faster than real time."""

import asyncio
from collections.abc import Awaitable, Callable

from ...drivers.clock import Clock

__all__ = ["Clock", "VirtualClock"]


class VirtualClock(Clock):
    """Moves only when slept on, by one task at a time, and then lets the plant catch up."""

    def __init__(self) -> None:
        self.time = 0.0
        self.on_advance: Callable[[], Awaitable[None]] = lambda: asyncio.sleep(0)

    def now(self) -> float:
        return self.time

    async def sleep(self, seconds: float) -> None:
        self.time += seconds
        await self.on_advance()
