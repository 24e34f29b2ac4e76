"""Ends a live case early: when the bench is to stay off, or an instrument has fallen silent."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Collection

from ...drivers.links.oversight import OVERSIGHT, Oversight

_LOOK_S = 0.1
_SILENCE_S = 2.0
"""How long the bench stays on for an instrument after a try to reach it has failed."""


class Guard:
    """Told when a station's outputs may be on. This one, for a built-in bench, does nothing."""

    def check(self) -> None:
        """Raise `HaltedError` if the bench is to stay off. Any thread may call it."""

    async def going_live(self, hold_s: float) -> None:
        """Return only once the outputs may come on, for up to `hold_s`."""

    def going_off(self) -> None: ...

    def gone_off(self) -> None: ...


class Watch(Oversight):
    """Over one spell of power, and the `roles` that it cannot do without."""

    def __init__(self, guard: Guard, roles: Collection[str]) -> None:
        self._guard, self._roles = guard, roles
        self._failing: dict[str, tuple[float, Exception]] = {}

    def permit(self) -> None:
        self._guard.check()

    def troubled(self, role: str, error: Exception) -> None:
        if role in self._roles:
            self._failing.setdefault(role, (time.monotonic(), error))

    def ended(self, role: str) -> None:
        self._failing.pop(role, None)

    @contextlib.asynccontextmanager
    async def kept(self) -> AsyncIterator[None]:
        """Cut the body short with the error that calls for it."""
        loop, causes = asyncio.get_running_loop(), []

        def look() -> None:
            nonlocal timer
            try:
                self._check()
                timer = loop.call_later(_LOOK_S, look)
            except Exception as cause:
                causes.append(cause)
                cut.reschedule(0)

        timer, before = loop.call_later(_LOOK_S, look), OVERSIGHT.set(self)
        try:
            async with asyncio.timeout(None) as cut:
                yield
        except TimeoutError:
            if not causes:
                raise
            raise causes[0] from None
        finally:
            timer.cancel()
            OVERSIGHT.reset(before)

    def _check(self) -> None:
        self._guard.check()
        for since, error in list(self._failing.values()):
            if time.monotonic() - since > _SILENCE_S:
                raise error
