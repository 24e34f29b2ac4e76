"""The firmware of a converter under test: its switch, its settings and its fault sequencer."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...drivers.framing.vendor_model import Profile
from ..instrument import InstrumentState
from ..timeline import Now, Timeline, moments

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


@dataclass(frozen=True)
class Status:
    """What the converter's own sensors say, in SI units."""

    ac_voltage: float = 0.0
    ac_current: float = 0.0
    ac_power: float = 0.0
    frequency: float = 0.0
    dc_voltage: float = 0.0
    dc_current: float = 0.0
    events: frozenset[int] = field(default_factory=frozenset)
    """The SunSpec event bits that are set."""


class Converter(InstrumentState):
    """`status` asks the plant for the present readings."""

    phases = 1
    """With 3, it reports its readings as those of a balanced three-phase inverter."""

    def __init__(
        self, now: Now, profile: Profile, legal: Mapping[str, Setting], status: Callable[[], Status]
    ) -> None:
        super().__init__(now)
        self.profile, self.legal, self.status = profile, legal, status
        self.connected = Timeline(False)
        self._configured = {name: setting.default for name, setting in legal.items()}
        self.settings = Timeline(self._configured)
        self.power_limit: Timeline[float | None] = Timeline(None)
        """The share of the configured power that it may give, while a limit is in force."""
        self.faults: Timeline[tuple[Inserted, ...]] = Timeline(())
        self.sync: list[float] = []
        """When the latest sync pulses were given."""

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
        self.faults.set(now, inserted)
        for delay, fault in sorted(sequence, key=lambda entry: entry[0]):
            inserted += (fault,)
            self.faults.set(now + delay, inserted)

    def clear(self) -> None:
        self.faults.set(self.now(), ())

    def timelines(self) -> list[Timeline[Any]]:
        return [self.connected, self.settings, self.faults]

    def is_live(self) -> bool:
        return self.connected.at(self.now())

    def restart(self) -> None:
        super().restart()
        self.power_limit.restart(self.now())
        self.sync.clear()

    def _throttle(self) -> None:
        for time in moments([self.power_limit], self.now(), math.inf):
            settings, share = dict(self._configured), self.power_limit.at(time)
            for name, exponent in _THROTTLES.items():
                if name in settings and share is not None:
                    settings[name] *= share**exponent
            self.settings.set(time, settings)
