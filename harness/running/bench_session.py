"""Gives each case a station: the bench's own instruments, or its rig's emulators."""

from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from ...drivers.links.link import answered_promptly
from ..benches.bench import Bench, parse_entries
from ..benches.clock import VirtualClock
from ..benches.custody import Custody
from ..benches.emulation import lab_of
from ..benches.errors import BenchError
from ..benches.operator import Ask
from ..benches.station import Station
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
        self._stations: dict[str, Station] = {}
        self._custody = None if bench.kind == "builtin" else Custody(bench, ask, self._exits)
        self._clock = VirtualClock()
        self._trouble: BenchError | None = None
        self.labs: dict[str, Lab] = {}
        self.on_switching: Callable[[], None] = lambda: None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await uninterrupted(self._exits.aclose())
        self._tell_records()

    @property
    def live(self) -> bool:
        """Whether any output may be on."""
        return any(station.live for station in self._stations.values())

    @property
    def warning(self) -> str:
        """That the bench may be live, or may hold a fault applied by hand; otherwise ""."""
        return "\n".join(filter(None, (station.warning for station in self._stations.values())))

    @property
    def surprised(self) -> bool:
        """Whether connecting has shown that cases must be held against the bench again."""
        return not self._trouble and self._bench.surprised

    async def objections(self, case: Case) -> Iterator[str]:
        """Why the bench cannot carry out `case`. This reaches no real instrument."""
        rig = case.new_rig()
        rig.fit(await self.bench_for(case.rig))
        return rig.objections()

    async def lock(self) -> None:
        """Take the bench and switch it off before all else, as a killed run may have left it on."""
        if not self._custody or self._stations:
            return
        await self._custody.lock(self._wait_s, self._tell)
        station = self._stations[""] = self._custody.station
        station.on_switching = self.on_switching
        try:
            await self._custody.open()
            self._bench = station.bench
        except BenchError as error:
            self._trouble = error  # raised for the first case, so that it is recorded

    async def station_for(self, case: Case) -> Station:
        """A connected station that is safe and, if emulated, has become the case's hardware."""
        await self.lock()
        self._tell_records()
        if self._trouble:
            raise self._trouble
        if self._custody:
            return self._custody.station
        bench, lab = await self.bench_for(case.rig), self.labs[case.rig]
        if case.rig not in self._stations:
            lab.get_ready()
        for each in self.labs.values():
            each.restart()
        self._clock.time, self._clock.on_advance = 0.0, lab.advance
        lab.become(case.emulation, case.seed, case.specimen_seed)
        if case.rig not in self._stations:
            with nullcontext() if bench.misbehave else answered_promptly():
                station = Station(bench, self._clock, self._ask)
            station.on_switching = self.on_switching
            self._exits.push_async_callback(station.close)
            await station.open()
            self._stations[case.rig] = station
        return self._stations[case.rig]

    def _tell_records(self) -> None:
        """Not when they are found, since a run's first line is to name the run."""
        while self._custody and self._custody.records:
            self._tell(self._custody.records.pop(0))

    async def bench_for(self, rig: str) -> Bench:
        """For the built-in bench, this starts the rig's emulators."""
        if self._bench.kind != "builtin":
            return self._bench
        if rig not in self._benches:
            self._benches[rig] = await self._emulate(rig)
        return self._benches[rig]

    async def _emulate(self, rig: str) -> Bench:
        lab, bench = lab_of(rig)(self._clock.now), self._bench
        self._exits.push_async_callback(lab.stop)
        self.labs[rig] = lab
        if bench.fittings:
            lab.fit(bench.fittings)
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
