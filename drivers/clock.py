"""Time belongs to the bench: every wait for the plant goes through a clock."""

import asyncio
import time
from collections.abc import Awaitable, Callable


class Clock:
    """The wall clock, in seconds since it was made."""

    def __init__(self) -> None:
        self._origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._origin

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def sleep_until(self, moment: float) -> None:
        await self.sleep(max(moment - self.now(), 0.0))

    async def wait_for(self, condition: Callable[[], Awaitable[bool]], patience_s: float) -> bool:
        """Poll, ever less often, until `condition` holds. False if it never did."""
        deadline, pause_s = self.now() + patience_s, 0.002
        while not await condition():
            if self.now() >= deadline:
                return False
            await self.sleep(pause_s)
            pause_s = min(2 * pause_s, 0.25)
        return True
