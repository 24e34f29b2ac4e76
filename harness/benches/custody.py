"""Taking a bench that is reached by address: for a run, or only to check it or make it safe."""

import contextlib
import time
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass

from ...db.records import Identity
from ...drivers.supplies.source import Source
from .bench import Bench
from .clock import Clock
from .errors import BenchError
from .guardian.lifeline import Lifeline
from .locks import addresses_of, locked, this_user
from .notes import Note
from .operator import Ask, Operator
from .safe_state import Securing
from .station import Station
from .switching_off import raise_for
from .tasks import uninterrupted

Tell = Callable[[str], None]


class Custody:
    """The steps of `taken`, for a caller that has work to do between them."""

    def __init__(self, bench: Bench, ask: Ask | None, exits: contextlib.AsyncExitStack) -> None:
        self._bench, self._ask, self._exits = bench, ask, exits
        # Made now, so that a stop also reaches those who are queueing for the bench.
        self._stop = Note("stop", addresses_of(bench))
        self.station = Station(bench, Clock())
        self.records: list[str] = []
        """What the guardians of earlier runs did."""

    async def lock(self, wait_s: float, tell: Tell) -> None:
        await self._exits.enter_async_context(locked(self._bench, wait_s, tell))
        self.records = _take_records(self._bench)

    async def open(self) -> None:
        """Connect the station, switch it off, and have it guarded."""
        station = self.station
        station.operator = _operator(self._bench, self._ask)
        self._exits.push_async_callback(station.close)
        try:
            station.guard = lifeline = Lifeline(self._bench, self._stop)
            self._exits.push_async_callback(lifeline.close)
        finally:
            await station.open()
        # Safety rests on the supplies, whereas an inverter may give no name until it is supplied.
        supplies = {
            role for role, each in station.bench.instruments.items() if isinstance(each, Source)
        }
        await lifeline.brief(each for each in station.identities if each.role in supplies)


@contextlib.asynccontextmanager
async def taken(
    bench: Bench, wait_s: float, tell: Tell, ask: Ask | None = None
) -> AsyncIterator[Station]:
    """A station that is locked, off, guarded, and free of faults applied by hand."""
    exits = contextlib.AsyncExitStack()
    try:
        custody = Custody(bench, ask, exits)
        await custody.lock(wait_s, tell)
        for record in custody.records:
            tell(record)
        await custody.open()
        await custody.station.operator.remove_all()
        yield custody.station
    finally:
        await uninterrupted(exits.aclose())


@dataclass(frozen=True)
class Secured:
    identities: Sequence[Identity]
    """Of those that answered."""
    trouble: str
    notices: Sequence[str]
    """What guardians did, and what may still be applied by hand."""


async def secure(
    bench: Bench, wait_s: float, tell: Tell, force: bool = False, ask: Ask | None = None
) -> Secured:
    """Switch off all that can be reached. With `ask`, have manual faults removed too."""
    securing, notices, trouble = Securing(bench), [], ""
    try:
        async with contextlib.AsyncExitStack() as exits:
            if force:
                notices += _ask_to_stop(bench)
            else:
                await exits.enter_async_context(locked(bench, wait_s, tell))
                notices += _take_records(bench)
            await uninterrupted(_switch_off(securing))
            operator = _operator(bench, ask)
            if ask:
                await operator.remove_all()
            notices += filter(None, [operator.reminder()])
    except BenchError as error:
        trouble = str(error)
    return Secured(securing.identities, trouble, notices)


async def _switch_off(securing: Securing) -> None:
    await securing.carry_out()
    raise_for(securing.troubles, set(securing.answered) - securing.off)


def _ask_to_stop(bench: Bench) -> list[str]:
    """Returns a warning if that cannot be done."""
    when = time.strftime("%Y-%m-%d %H:%M:%S")
    try:
        Note("stop", addresses_of(bench)).write(
            f"{this_user()} ran `bench safe --force` at {when}, so the run stops and it stays off"
        )
    except OSError as error:
        return [f"a run that holds the bench cannot be told to stop ({error}); end it yourself"]
    return []


def _take_records(bench: Bench) -> list[str]:
    note = Note("guardian", addresses_of(bench))
    records = note.read()
    note.clear()
    return records


def _operator(bench: Bench, ask: Ask | None) -> Operator:
    return Operator(ask, Note("by-hand", addresses_of(bench)))
