"""A rig's emulated instruments, wired to one plant."""

import threading
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from ...signals.errors import choose
from ...signals.settings import Seconds, Settings
from ..instrument import InstrumentState
from ..inverters.alarm import Alarm
from ..links.misbehaviour import LinkFaults, Misbehaviour
from ..links.server import Server
from ..timeline import Now
from . import wiring
from .dialects import speaking
from .fittings import Fittings


class Emulation(Settings):
    """A plan's `emulation` section: what on a real bench is simply how the hardware is."""

    specimen: float = Field(default=0, ge=0)
    """Cases that differ in this run on different specimens, each with its own baseline."""
    alarm_after: Seconds | None = Field(default=None, ge=0, le=1000)
    """How long after a fault or a grid event the converter raises its own alarm."""


class Lab:
    """A subclass fills `cores` and simulates its plant from their timelines when asked."""

    emulation_type: ClassVar[type[Emulation]] = Emulation
    drivers: Mapping[str, str] = {}
    """The driver that each role speaks unless told otherwise."""

    def __init__(self, now: Now) -> None:
        self.now = now
        self.cores: dict[str, InstrumentState] = {}
        self.link_faults: dict[str, LinkFaults] = {}
        self.mischief = self.link_faults  # its released name
        self.lock = threading.RLock()
        self._servers: list[Server] = []
        self._alarm: Alarm | None = None

    def prepare(self, emulation: Any, seed: int, specimen_seed: int) -> None:
        """Become the hardware for one case.

        Draw noise from `seed`, and what a case shares with its baseline from `specimen_seed`.
        """

    def become(self, emulation: Emulation, seed: int, specimen_seed: int) -> None:
        """Apply what all labs have in common, and `prepare` the rest."""
        if emulation.alarm_after is not None or self._alarm:
            self._alarm = wiring.alarm_of(self.cores)
            self._alarm.delay_s = emulation.alarm_after
        self.prepare(emulation, seed, specimen_seed)

    def fit(self, fittings: Fittings) -> None:
        """Make the converter a stock unit, or add relays and probes. Call it before `start`."""
        if box := wiring.fit(self.cores, fittings):
            self.cores["switch"] = box
            self.drivers = {**self.drivers, "switch": "modbus-coils"}

    def warm_up(self) -> None:
        """Compile the plant, which would otherwise make the first reply late."""

    def get_ready(self) -> None:
        """Call it between `start` and the first case. Validation alone has no need of it."""
        self.warm_up()
        for core in self.cores.values():
            core.warm_up()

    async def advance(self) -> None:
        """Catch up with the clock. Only a device that speaks unasked needs to."""

    async def start(
        self,
        drivers: Mapping[str, str] | None = None,
        misbehaviour: Misbehaviour | None = None,
        pty: bool = False,
    ) -> dict[str, dict[str, Any]]:
        """Serve on loopback, and return each role's entry for a bench file."""
        chosen = {
            choose("role", role, self.drivers): name for role, name in (drivers or {}).items()
        }
        self.prepare(self.emulation_type(), 0, 0)
        entries = {}
        for role, driver in {**self.drivers, **chosen}.items():
            self.link_faults[role] = LinkFaults(role, misbehaviour)
            entries[role] = {"driver": driver, **await self.serve(role, driver, pty)}
        return entries

    async def serve(self, role: str, driver: str, pty: bool) -> dict[str, Any]:
        """Serve one role, and return its address and options."""
        core = self.cores[role]
        core.link_faults = self.link_faults[role]
        device = speaking(driver, role, core)
        self._servers.append(server := Server(device, self.lock, core.link_faults))
        address = server.open_pty() if pty and device.is_serial else server.listen()
        return {"address": address, **core.bench_options()}

    async def stop(self) -> None:
        for server in self._servers:
            server.stop()

    def restart(self) -> None:
        """Forget the past, because the clock is about to be set back to zero."""
        with self.lock:
            for core in self.cores.values():
                core.restart()

    def live_roles(self) -> list[str]:
        """The instruments whose output is on."""
        with self.lock:
            return [role for role, core in self.cores.items() if core.is_live()]
