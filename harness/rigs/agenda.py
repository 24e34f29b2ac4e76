"""What the host does while a capture runs: commands at set times, and polls between them."""

import heapq
from collections.abc import Awaitable, Callable
from itertools import count
from typing import NamedTuple

from ..benches.clock import Clock

Job = Callable[[], Awaitable[object]]
RESPONSE_S = 0.05
"""The longest that an instrument may take to act on a command that it has acknowledged."""


class Timing(NamedTuple):
    """How much later than planned something happened, give or take `uncertainty`."""

    delay: float
    uncertainty: float

    @classmethod
    def between(cls, earliest: float, latest: float, planned: float = 0.0) -> "Timing":
        return cls(round((earliest + latest) / 2 - planned, 9), (latest - earliest) / 2)

    @property
    def earliest(self) -> float:
        return self.delay - self.uncertainty

    @property
    def latest(self) -> float:
        return self.delay + self.uncertainty


class Agenda:
    """Its times count from the capture's start, which the bench's clock knows as `origin`.

    One task does everything in turn, since a virtual clock can be slept on by only one.
    """

    def __init__(self, clock: Clock, origin: Timing, poll_every_s: float) -> None:
        self._clock, self.origin, self._poll_every_s = clock, origin, poll_every_s
        self._jobs: list[tuple[float, int, Job]] = []
        self._order, self._polling_s = count(), 0.0
        self.polls: list[Job] = []

    def now(self) -> Timing:
        return Timing(self._clock.now() - self.origin.delay, self.origin.uncertainty)

    def add(self, time: float, job: Job) -> None:
        heapq.heappush(self._jobs, (time, next(self._order), job))

    async def timed(self, planned: float, command: Awaitable[object]) -> Timing:
        """When `command` took effect, as far as its sending and its answer can tell."""
        sent = self.now()
        await command
        return Timing.between(sent.earliest, self.now().latest, planned)

    async def run_until(self, time: float) -> None:
        while self._jobs and self._jobs[0][0] <= time:
            await self._poll_until(self._jobs[0][0])
            await heapq.heappop(self._jobs)[2]()
        await self._poll_until(time)

    async def poll(self) -> None:
        began = self._clock.now()
        for poll in self.polls:
            await poll()
        self._polling_s = self._clock.now() - began

    async def _poll_until(self, time: float) -> None:
        # No poll is begun that could make the next command late.
        while self.polls and (began := self.now().delay) + 2 * self._polling_s < time - 1e-9:
            await self.poll()
            await self._sleep_until(min(began + self._poll_every_s, time))
        await self._sleep_until(time)

    async def _sleep_until(self, time: float) -> None:
        await self._clock.sleep_until(self.origin.delay + time)
