"""A connected bench: its instruments, its clock, its operator and its safe state."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import TypeVar

from ...db.records import Identity
from ...drivers import Instrument, InstrumentError
from ...drivers.links.transcript import Transcript
from ...signals import FaultlabError
from .bench import Bench
from .clock import Clock
from .tasks import together, uninterrupted

C = TypeVar("C", bound=Instrument)
Ask = Callable[[str], Awaitable[bool]]
"""Shows the operator an instruction, and tells whether they confirmed it."""
_SAFE_ATTEMPTS = 3


class BenchError(FaultlabError):
    """The bench as a whole cannot be used, so the run stops."""


class UnsafeError(BenchError):
    """An output could not be confirmed off."""


class Station:
    def __init__(self, bench: Bench, clock: Clock, ask: Ask | None = None) -> None:
        self.bench, self.clock, self._ask = bench, clock, ask
        self.transcript = Transcript()
        self.identities: list[Identity] = []
        built = {role: entry.build(role, self.transcript) for role, entry in bench.entries.items()}
        order = bench.power_order or sorted(built, key=lambda role: built[role].power_rank)
        self._instruments = {role: built[role] for role in order}

    def get(self, role: str, capability: type[C]) -> C:
        instrument = self._instruments.get(role)
        if not isinstance(instrument, capability):
            raise InstrumentError(f"the bench has no {capability.__name__} as its {role}")
        return instrument

    async def ask(self, instruction: str) -> None:
        """Have the operator do something by hand. Only call this while the outputs are off."""
        self.transcript.note("operator", ">", instruction)
        if self._ask is None:
            raise FaultlabError(f"there is no operator to ask: {instruction}")
        if not await self._ask(instruction):
            raise FaultlabError(f"the operator did not confirm: {instruction}")

    async def open(self) -> None:
        """Connect everything and switch it off, since a killed run may have left it on."""
        await uninterrupted(self._open())

    async def close(self) -> None:
        closing = (instrument.close() for instrument in self._instruments.values())
        await uninterrupted(asyncio.gather(*closing, return_exceptions=True))

    async def switch_on(self, roles: Iterable[str], hold_s: float) -> None:
        for role, instrument in self._instruments.items():
            if role in roles:
                await instrument.switch_on(hold_s)

    async def confirm_on(self, roles: Iterable[str]) -> None:
        await together(*(self._instruments[role].confirm_on() for role in roles))

    async def make_safe(self) -> None:
        """Switch everything off in order. Neither a failure nor a cancellation stops the rest."""
        await uninterrupted(self._make_safe(list(self._instruments)))

    async def _open(self) -> None:
        connecting = (instrument.connect() for instrument in self._instruments.values())
        answers = await asyncio.gather(*connecting, return_exceptions=True)
        troubles = []
        for role, answer in zip(self._instruments, answers, strict=True):
            entry = self.bench.entries[role]
            if isinstance(answer, str):
                known = role, entry.driver, entry.options.address, answer
                self.identities.append(Identity(*known, self._instruments[role].firmware))
            else:
                troubles.append(_describe(role, answer))
        try:
            await self._make_safe([identity.role for identity in self.identities])
        except UnsafeError as error:
            raise UnsafeError("\n".join([str(error), *troubles])) from None
        if troubles:
            heading = "cannot reach these instruments, so their outputs are unknown:"
            raise BenchError("\n  ".join([heading, *troubles]))

    async def _make_safe(self, roles: list[str]) -> None:
        # Every instrument gets its turn before a failing one is tried again.
        troubles = dict.fromkeys(reversed(roles), "")
        for _ in range(_SAFE_ATTEMPTS):
            for role in list(troubles):
                try:
                    await self._instruments[role].make_safe()
                    del troubles[role]
                except Exception as error:
                    troubles[role] = _describe(role, error)
        if troubles:
            heading = "THE BENCH MAY STILL BE LIVE. Switch these off by hand:"
            raise UnsafeError("\n  ".join([heading, *troubles.values()]))


def _describe(role: str, error: BaseException) -> str:
    return str(error) if isinstance(error, FaultlabError) else f"{role}: {error!r}"
