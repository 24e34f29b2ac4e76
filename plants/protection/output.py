"""The current that the unit delivers, given when its firmware lets it run."""

import math
from dataclasses import dataclass

import numpy as np

from ...signals.capture import Array
from .firmware import Firmware, History, Service, Span

_CURRENT_LIMIT = 1.2
_SOFT_START_S, _RISE_S = 0.2, 0.005
_LEAK = 0.05
_BURST_EVERY_S, _BURST_S = 0.3, 0.04
_AFTER_A_TRIP_S = 30.0


@dataclass(frozen=True)
class Conduct:
    """All that the unit does over one history."""

    firmware: Firmware
    services: list[Service]
    pauses: list[Span]

    @classmethod
    def over(cls, firmware: Firmware, history: History) -> "Conduct":
        return cls(firmware, firmware.services(history), firmware.pauses(history))

    def last_service(self, time: float) -> Service | None:
        return next((each for each in reversed(self.services) if each.since <= time), None)

    def current(self, time: Array, voltage: Array, frequency: Array, available: Array) -> Array:
        """The active current in per unit. `available` is the share of its rating that DC allows."""
        country, defects = self.firmware.country, self.firmware.defects
        excess = np.maximum(frequency - (country.frequency + country.droop_from), 0)
        power = np.clip(available - excess / (country.frequency * country.droop), 0, None)
        current = np.minimum(power, self._ramp(time)) / np.maximum(voltage, 1e-3)
        np.minimum(current, _CURRENT_LIMIT, out=current)
        if "halves_current" in defects:
            current[voltage < 0.88] /= 2
        if "fades_at_low_frequency" in defects:
            current[frequency < country.frequency - 1] /= 10
        rise_s = country.ramp_s if "ramps_after_pause" in defects else _RISE_S
        for since, until in self.pauses:
            part = _between(time, since, until + rise_s)
            current[part] *= np.clip((time[part] - until) / max(rise_s, _RISE_S), 0, 1)
        for service in self.services:
            after = _between(
                time, service.until, service.until + _AFTER_A_TRIP_S * bool(service.cause)
            )
            if "leaks_current" in defects:
                current[after] = np.maximum(current[after], _LEAK)
            if "bursts" in defects:
                current[after] += 0.5 * ((service.until - time[after]) % _BURST_EVERY_S < _BURST_S)
        return current * (voltage > 0)

    def _ramp(self, time: Array) -> Array:
        """The most that it may deliver: none out of service, and rising after it enters."""
        defects, allowed = self.firmware.defects, np.zeros(len(time))
        ramp_s = max(self.firmware.country.ramp_s * ("no_ramp" not in defects), _SOFT_START_S)
        for since, until, cause in self.services:
            part = _between(
                time, since, math.inf if cause and "only_claims_trips" in defects else until
            )
            allowed[part] = np.maximum(allowed[part], (time[part] - since) / ramp_s)
        return allowed


def terminals(
    voltage: Array, angle: Array, current: Array, capacitor: float, resistance: float
) -> tuple[Array, Array]:
    """Instantaneous voltage and current, in per unit of their nominal peaks.

    The filter's capacitor stays on the grid's side of the relay, and so draws current throughout.
    """
    angle = (angle - 2 * np.pi * np.floor(angle / (2 * np.pi))).astype(np.float32)
    sine = np.sin(angle)
    i = current * (sine + 0.02 * np.sin(5 * angle)) - capacitor * voltage * np.cos(angle)
    return voltage * (sine + 0.005 * np.sin(3 * angle)) + resistance * i, i


def _between(time: Array, since: float, until: float) -> slice:
    return slice(*np.searchsorted(time, [since, until]).tolist())
