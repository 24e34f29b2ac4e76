"""The firmware of a converter under test: its switch, its settings and its fault sequencer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...drivers.framing.vendor_model import Profile
from ..timeline import Now, Timeline, moments
from .alarm import Alarm
from .unit import Models, Status, Unit

_SYNC_PULSES_KEPT = 16
_THROTTLES = {"modulation_index": 0.5, "pv_current": 1.0}
"""The settings that a power limit turns down, each by the limit to this exponent."""


class Inserted(NamedTuple):
    name: str
    value: float


class Setting(NamedTuple):
    default: float
    low: float
    high: float


class Converter(Unit):
    """It has the vendor model and speaks Modbus RTU, until `make_stock`."""

    def __init__(
        self, now: Now, profile: Profile, legal: Mapping[str, Setting], status: Callable[[], Status]
    ) -> None:
        super().__init__(now, status, models=None, connect_point=True)
        self.profile, self.legal = profile, legal
        self.connected = Timeline(False)
        self._configured = {name: setting.default for name, setting in legal.items()}
        self.settings = Timeline(self._configured)
        self.power_limit: Timeline[float | None] = Timeline(None)
        """The share of the configured power that it may give, while a limit is in force."""
        self.faults: Timeline[tuple[Inserted, ...]] = Timeline(())
        """Those of its sequencer, and those that relays make."""
        self.sequenced: Timeline[tuple[Inserted, ...]] = Timeline(())
        self._wired: dict[Inserted, Timeline[bool]] = {}
        self.alarm: Alarm | None = None
        self.sync: list[float] = []
        """When the latest sync pulses were given."""

    def make_stock(self, models: Models, connect_point: bool) -> None:
        """Lose the vendor model, and run on the default settings whenever supplied."""
        self.stock, self.connect_point = models, connect_point
        self.connected.set(-math.inf, True)

    def wire(self, fault: Inserted, present: bool, time: float) -> None:
        """Have something outside the firmware make or end a fault, at a time not yet past."""
        self._wired.setdefault(fault, Timeline(False)).set(time, present)
        self._gather_faults()

    def report(self, readings: bool = True) -> Status:
        if self.alarm is None or self.alarm.delay_s is None:
            return self.status()
        return replace(self.status() if readings else Status(), events=self.alarm.bits(self.now()))

    def connect(self, on: bool, revert_s: float = 0.0) -> None:
        """Switch, and switch back after `revert_s` unless that is 0."""
        reverts = revert_s and (on or self.is_live())
        self.connected.set(self.now(), on)
        if reverts:
            self.connected.set(self.now() + revert_s, not on)

    def configure(self, settings: Mapping[str, float]) -> None:
        self._configured = dict(settings)
        self._throttle()

    def limit_power(self, share: float | None, revert_s: float = 0.0) -> None:
        """Limit the power, or with None stop doing so. The limit ends after `revert_s` unless 0."""
        self.power_limit.set(self.now(), share)
        if revert_s:
            self.power_limit.set(self.now() + revert_s, None)
        self._throttle()

    def is_throttled(self) -> bool:
        return self.settings.at(self.now()) != self._configured

    def start(self, sequence: Sequence[tuple[float, Inserted]]) -> None:
        """Give the sync pulse, and insert each fault after its delay in seconds."""
        now, inserted = self.now(), ()
        self.sync[:] = [*self.sync[-_SYNC_PULSES_KEPT:], now]
        self.sequenced.set(now, inserted)
        for delay, fault in sorted(sequence, key=lambda entry: entry[0]):
            inserted += (fault,)
            self.sequenced.set(now + delay, inserted)
        self._gather_faults()

    def clear(self) -> None:
        self.sequenced.set(self.now(), ())
        self._gather_faults()

    def timelines(self) -> list[Timeline[Any]]:
        return [self.connected, self.settings, self.faults]

    def is_live(self) -> bool:
        return self.is_connected() and not self.stock

    def restart(self) -> None:
        for contact in self._wired.values():  # a contact still on its way gets there
            contact.restart(math.inf)
        self._gather_faults()
        super().restart()
        self.power_limit.restart(self.now())
        self.sequenced.restart(self.now())
        self.sync.clear()

    def _gather_faults(self) -> None:
        for time in moments([self.sequenced, *self._wired.values()], self.now(), math.inf):
            wired = (fault for fault, contact in self._wired.items() if contact.at(time))
            self.faults.set(time, (*self.sequenced.at(time), *wired))

    def _throttle(self) -> None:
        for time in moments([self.power_limit], self.now(), math.inf):
            settings, share = dict(self._configured), self.power_limit.at(time)
            for name, exponent in _THROTTLES.items():
                if name in settings and share is not None:
                    settings[name] *= share**exponent
            self.settings.set(time, settings)
