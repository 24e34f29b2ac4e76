"""A connected bench: its instruments, its clock, its operator and its safe state."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from functools import partial
from typing import TypeVar

from ...db.records import Identity
from ...drivers import Instrument, InstrumentError, OutputOffError
from ...drivers.links.link import UnreachableError
from ...drivers.links.oversight import OVERSIGHT, UNWATCHED
from ...drivers.links.transcript import Transcript
from .bench import Bench
from .clock import Clock
from .errors import BenchError, HaltedError, UnsafeError
from .operator import Ask, Operator
from .switching_off import Turn, has_output, in_power_order, in_turn, longest_try_s, raise_for
from .tasks import contained, uninterrupted, within
from .watch import Guard, Watch

__all__ = ["Ask", "BenchError", "Station", "UnsafeError"]
C = TypeVar("C", bound=Instrument)
_GLANCE_S = 0.4
"""How long switching off after an error waits to learn whether an output had gone off."""
_CLOSING_S = 5.0


class Station:
    def __init__(self, bench: Bench, clock: Clock, ask: Ask | None = None) -> None:
        self.bench, self.clock = bench, clock
        self.operator, self.guard = Operator(ask), Guard()
        self.transcript = Transcript()
        self.identities: list[Identity] = []
        built = {role: entry.build(role, self.transcript) for role, entry in bench.entries.items()}
        self._instruments = in_power_order(bench, built)
        for instrument in built.values():
            instrument.clock = clock
        self._maybe_on: set[str] = set()
        self._seen_on: set[str] = set()
        self._alarm = ""
        self.on_switching: Callable[[], None] = lambda: None
        """Called when `live` may have changed. It must not wait."""

    @property
    def live(self) -> bool:
        """Whether any output may be on."""
        return bool(self._maybe_on)

    @property
    def warning(self) -> str:
        """What whoever comes to the bench must know: that it may be live, or holds a fault."""
        return "\n".join(filter(None, [self._alarm, self.operator.reminder()]))

    def has(self, role: str) -> bool:
        return role in self._instruments

    def get(self, role: str, capability: type[C]) -> C:
        instrument = self._instruments.get(role)
        if not isinstance(instrument, capability):
            raise InstrumentError(f"the bench has no {capability.__name__} as its {role}")
        return instrument

    async def ask(self, instruction: str) -> None:
        """Have the operator do something by hand. Only call this while the outputs are off."""
        self.transcript.note("operator", ">", instruction)
        await self.operator.ask(instruction)

    async def apply_by_hand(self, name: str, apply: str, remove: str) -> None:
        """Have the operator apply a fault. No later case runs until they have removed it."""
        self.transcript.note("operator", ">", apply)
        await self.operator.apply(name, apply, remove)

    async def open(self) -> None:
        """Connect everything and switch it off, since its last user may have left it on."""
        await uninterrupted(self._open())

    async def close(self) -> None:
        closing = (within(_CLOSING_S, each.close()) for each in self._instruments.values())
        await uninterrupted(asyncio.gather(*closing, return_exceptions=True))

    async def going_live(self, hold_s: float) -> None:
        """Call this before switching an instrument on directly, so that the guardian watches."""
        await self.guard.going_live(hold_s)
        self._maybe_on.update(role for role, each in self._instruments.items() if has_output(each))
        self.on_switching()

    async def switch_on(self, roles: Iterable[str], hold_s: float) -> None:
        await self.going_live(hold_s)
        wanted = set(roles)
        for role, instrument in self._instruments.items():
            if role in wanted:
                self.guard.check()
                await contained(instrument.switch_on(hold_s))
                self._seen_on.add(role)

    async def confirm_on(self, roles: Iterable[str]) -> None:
        """An output that went off for no known cause is reported before any other trouble."""
        if errors := await self._ask_if_on(roles, None):
            raise next((e for e in errors if isinstance(e, OutputOffError)), errors[0])

    @contextlib.asynccontextmanager
    async def powered(self, roles: Collection[str], hold_s: float) -> AsyncIterator[None]:
        """Switch on, and raise unless the outputs stay on to the end. The caller makes it safe."""
        try:
            async with Watch(self.guard, roles).kept():
                await self.switch_on(roles, hold_s)
                yield
                await self.confirm_on(roles)
        except BenchError:
            raise
        except Exception as error:
            # It may only be what follows from a hand on a front panel.
            self.guard.check()
            known = isinstance(error, OutputOffError)
            on = self._seen_on.intersection(roles)
            for cause in [error] if known else await self._ask_if_on(on, _GLANCE_S):
                if isinstance(cause, OutputOffError):
                    stays = "somebody may have switched it off, so the run stops and it stays off"
                    raise HaltedError(f"{cause}; {stays}") from None
            raise

    async def make_safe(self) -> None:
        """Switch everything off in order. Neither a failure nor a cancellation stops the rest."""
        await uninterrupted(self._make_safe())

    async def _make_safe(self) -> None:
        OVERSIGHT.set(UNWATCHED)  # for this task alone: nothing may hold these commands back
        self.guard.going_off()
        outputs = filter(has_output, reversed(self._instruments.values()))
        troubles = await in_turn([Turn(each, each.make_safe) for each in outputs])
        self._conclude(troubles, unreached=())

    async def _open(self) -> None:
        connecting = {
            role: asyncio.create_task(within(longest_try_s(each), each.connect()))
            for role, each in self._instruments.items()
        }

        def connected(role: str) -> bool:
            return connecting[role].done() and not connecting[role].exception()

        async def switch_off(instrument: Instrument) -> None:
            # Even one that does not introduce itself may obey.
            await asyncio.wait([connecting[instrument.role]])
            await instrument.make_safe()

        troubles = await in_turn(
            [
                Turn(each, partial(switch_off, each), partial(connected, role))
                for role, each in reversed(self._instruments.items())
            ]
        )
        unreached = {}
        for role, task in connecting.items():
            try:
                self.identities.append(identity_of(self.bench, self._instruments[role], await task))
            except Exception as error:
                unreached[role] = error
        self.bench = self.bench.connected(self._instruments)
        self._conclude(troubles | unreached, unreached)

    def _conclude(self, troubles: dict[str, Exception], unreached: Collection[str]) -> None:
        self._seen_on.clear()
        self._maybe_on = {
            role
            for role, error in troubles.items()
            if role in self._maybe_on
            or not (role in unreached or isinstance(error, UnreachableError))
        }
        if not self.live:
            self.guard.gone_off()
        self.on_switching()
        self._alarm = ""
        try:
            raise_for(troubles, self._maybe_on)
        except UnsafeError as error:
            self._alarm = str(error)
            raise

    async def _ask_if_on(self, roles: Iterable[str], seconds: float | None) -> list[BaseException]:
        asked = (self._instruments[role].confirm_on() for role in roles if self.has(role))
        jobs = (within(seconds, job) if seconds else contained(job) for job in asked)
        return [error for error in await asyncio.gather(*jobs, return_exceptions=True) if error]


def identity_of(bench: Bench, instrument: Instrument, answer: str) -> Identity:
    entry = bench.entries[instrument.role]
    known = instrument.role, entry.driver, entry.options.address, str(answer)
    return Identity(*known, instrument.firmware)
