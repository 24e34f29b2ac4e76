"""Gives each case a station: the bench's own instruments, or its rig's emulators."""

from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from ..benches.bench import Bench, parse_entries
from ..benches.clock import Clock, VirtualClock
from ..benches.emulation import lab_of
from ..benches.locks import locked
from ..benches.station import Ask, BenchError, Station
from ..benches.tasks import uninterrupted
from ..documents.problems import Problems
from ..plans.cases import Case

if TYPE_CHECKING:
    from ...emulators import Lab

_BUILTIN_TIMEOUT_S = 60.0  # its plants are simulated while the driver waits for a reply


class BenchSession:
    """No real instrument is reached before `lock`. Leaving `async with` lets everything go."""

    def __init__(
        self,
        bench: Bench,
        ask: Ask | None = None,
        wait_s: float = 0.0,
        tell: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._bench, self._ask, self._wait_s, self._tell = bench, ask, wait_s, tell
        self._exits = AsyncExitStack()
        self._benches: dict[str, Bench] = {}
        self._session: dict[str, Station] = {}
        self._clock = VirtualClock()
        self._trouble: BenchError | None = None
        self.labs: dict[str, Lab] = {}

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await uninterrupted(self._exits.aclose())

    async def objections(self, case: Case) -> Iterator[str]:
        """Why the bench cannot carry out `case`. This reaches no real instrument."""
        rig = case.new_rig()
        return (await self._bench_for(case.rig)).objections(rig.needs(), rig.hazards())

    async def lock(self) -> None:
        """Take the bench and switch it off before all else, as a killed run may have left it on."""
        if self._bench.kind == "builtin":
            return
        await self._exits.enter_async_context(locked(self._bench, self._wait_s, self._tell))
        try:
            await self._open("", self._bench, Clock())
        except BenchError as error:
            self._trouble = error  # raised for the first case, so that it is recorded

    async def station_for(self, case: Case) -> Station:
        """A connected station that is safe and, if emulated, has become the case's hardware."""
        if self._trouble:
            raise self._trouble
        bench = await self._bench_for(case.rig)
        if not (lab := self.labs.get(case.rig)):
            return await self._open("", bench, Clock())
        for each in self.labs.values():
            each.restart()
        self._clock.time, self._clock.on_advance = 0.0, lab.advance
        lab.prepare(case.emulation, case.seed, case.specimen_seed)
        return await self._open(case.rig, bench, self._clock)

    async def _open(self, key: str, bench: Bench, clock: Clock) -> Station:
        if key not in self._session:
            station = Station(bench, clock, self._ask)
            self._exits.push_async_callback(station.close)
            await station.open()
            self._session[key] = station
        return self._session[key]

    async def _bench_for(self, rig: str) -> Bench:
        if self._bench.kind != "builtin":
            return self._bench
        if rig not in self._benches:
            self._benches[rig] = await self._emulate(rig)
        return self._benches[rig]

    async def _emulate(self, rig: str) -> Bench:
        lab, bench = lab_of(rig)(self._clock.now), self._bench
        self._exits.push_async_callback(lab.stop)
        self.labs[rig] = lab
        wishes: dict[str, dict[str, Any]] = {
            role: entry.model_dump(exclude_none=True)
            for role, entry in bench.builtin.items()
            if role in lab.drivers
        }
        drivers = {
            role: wish.pop("driver").lower() for role, wish in wishes.items() if "driver" in wish
        }
        served = await lab.start(drivers, bench.misbehave)
        listed = {
            role: {"timeout": _BUILTIN_TIMEOUT_S, **entry, **wishes.get(role, {})}
            for role, entry in served.items()
        }
        problems = Problems(listed, f"bench '{bench.name}'")
        entries = parse_entries(listed, problems)
        problems.raise_any()
        return replace(bench, entries=entries, power_order=())
