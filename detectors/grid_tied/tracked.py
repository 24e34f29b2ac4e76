"""Tells a fault of a tracked PV array from its tracker's steps and from changes of the sun.

The sun changes the array's current. The voltage then dips or swells until the converter has
followed, but it comes to rest elsewhere only in proportion. So a fault is a voltage that has moved
abruptly and come to rest while the current either carried on or stopped altogether.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...signals import CaptureError
from ...signals.capture import Array
from ...signals.measure import block_means, frequency, harmonics, rms
from ..filters import delayed, largest, samples
from .balance import Balance
from .converter import trailing_mean

LARGEST_STEP = 0.05
"""Of the voltage. A larger move is not a tracker's."""
_LEAST_FAULT, _LEAST_WANDER = 0.03, 3e-4
_RIPPLE_HZ, _SOFT = (90.0, 900.0), 0.012
_STARVED, _DARK = 0.12, 0.05  # of the current before
_BEFORE_S, _UNSETTLED_S, _SAME_EVENT_S = 0.008, 0.15, 0.2


class _Look(NamedTuple):
    """Means over `mean_s`, compared with `since_s` ago, and at rest for `resting_s`."""

    mean_s: float
    since_s: float
    resting_s: float
    creep: float
    """The share of its move by which a voltage at rest may still change."""
    sunlight: float | None
    """How many times its own share a change of current may move the voltage in that time.

    None looks for a current that has stopped.
    """
    thresholds: float = 1.0
    """More than one where the tracker has time for several steps."""


_LOOKS = (
    _Look(0.001, 0.006, 0.003, 0.15, 0.5),
    _QUICK := _Look(0.001, 0.012, 0.003, 0.08, 3.0),
    _Look(0.02, 0.16, 0.1, 0.3, 1.2, thresholds=2.5),
    _Look(0.001, 0.012, 0.003, 0.03, None),
    _LASTING := _Look(0.02, 0.4, 0.04, 0.05, None),
)


class Departure(NamedTuple):
    """In samples."""

    decided: int
    onset: int


def is_array(voltage: Array, balance: Balance, hertz: float) -> bool:
    """Whether the source's voltage yields to the current, as a supply's does not."""
    return _wanders(voltage, balance, hertz) or _has_capacitor(voltage, balance)


def _has_capacitor(voltage: Array, balance: Balance) -> bool:
    """By its answer to the strongest ripple on the current, which a supply's loop would undo."""
    current, dt = balance["i_pv"], balance.dt
    try:
        hertz = frequency(current[: round(0.3 / dt)], dt, _RIPPLE_HZ)
    except CaptureError:
        return False
    volts, amperes = (harmonics(each, dt, hertz, 1)[0] for each in (voltage, current))
    ohms, noise = volts / amperes, np.std(voltage[2:] - voltage[:-2]) * 2 / np.sqrt(len(voltage))
    soft = ohms.imag > max(_SOFT * voltage.mean() / current.mean(), abs(ohms.real))
    return bool(soft and abs(volts) > 6 * noise)


def _wanders(voltage: Array, balance: Balance, hertz: float) -> bool:
    """From cycle to cycle, along with the current."""
    cycle = 1 / (hertz * balance.dt)
    volts, amperes = (
        rms(np.diff(block_means(values, cycle))) / values.mean()
        for values in (voltage, balance["i_pv"])
    )
    noise = np.std(voltage[2:] - voltage[:-2]) * np.sqrt(2 / cycle) / voltage.mean()
    return bool(volts > np.hypot(_LEAST_WANDER, 1.5 * noise) and amperes > 0.3 * volts)


@dataclass(frozen=True)
class Tracker:
    threshold: float
    """The least move of the voltage that counts."""

    @classmethod
    def learn(cls, voltage: Array, dt: float) -> "Tracker":
        usual = float(voltage.mean())
        moves = np.abs(np.subtract(*_now_and_before(voltage, _QUICK, dt)))
        ordinary = np.quantile(moves, 0.95)  # the sun may have changed as well
        return cls(float(np.clip(2.5 * ordinary, _LEAST_FAULT * usual, 2 * LARGEST_STEP * usual)))

    def departures(self, seen: Array, inferred: Array, i_pv: Array, dt: float) -> list[Departure]:
        """`seen` is the voltage by its probe, and `inferred` by the converter's own signals."""
        found = [each for look in _LOOKS for each in self._by(look, seen, inferred, i_pv, dt)]
        kept: list[Departure] = []
        for each in sorted(found):
            if not kept or (each.onset - kept[-1].onset) * dt > _SAME_EVENT_S:
                kept.append(each)
        return kept

    @np.errstate(divide="ignore", invalid="ignore")  # the source may be gone
    def _by(
        self, look: _Look, seen: Array, inferred: Array, i_pv: Array, dt: float
    ) -> list[Departure]:
        since, resting = samples(look.since_s, dt), samples(look.resting_s, dt)
        (volts, before), current = _now_and_before(seen, look, dt), trailing_mean(i_pv, resting)
        away = volts - before
        amperes = _now_and_before(i_pv, look, dt)[1]
        if look.sunlight is None:
            # With any sun left, an array that gives so little would recharge its capacitor.
            alarmed = (away < -self.threshold) & (current < _STARVED * amperes)
            if look is _LASTING:
                alarmed |= (away < self.threshold) & (current < _DARK * amperes)
            risen = volts + largest(-volts, resting)
            alarmed &= (risen < look.creep * np.maximum(-away, self.threshold)) & (
                amperes > _STARVED * i_pv[0]
            )
        else:
            alarmed = (np.abs(away) > look.thresholds * self.threshold) & (
                _range(volts, resting) < look.creep * np.abs(away)
            )
            if alarmed.any():
                lately = max(samples(_UNSETTLED_S, dt), 3 * since)
                swing = np.maximum(np.abs(current - amperes), _range(amperes, lately))
                by_sun = look.sunlight * swing / np.maximum(amperes, current) * before
                by_sun *= 1 + 10 * np.abs(away / before) ** 3  # a slow loop lets it collapse
                alarmed &= np.abs(away) > self.threshold + by_sun + _range(before, lately)
                alarmed &= np.subtract(*_now_and_before(inferred, look, dt)) * away > away**2 / 2
        alarmed[: 2 * resting + samples(_BEFORE_S, dt)] = False
        departures = []
        for k in np.flatnonzero(alarmed[1:] & ~alarmed[:-1]) + 1:
            part = slice(max(k - since, 0), k + 1)
            calm = np.abs(seen[part] - before[k]) < max(abs(away[k]) / 2, self.threshold)
            calm &= i_pv[part] > amperes[k] / 3
            onset = part.start + np.flatnonzero(calm).max(initial=-1) + 1
            departures.append(Departure(int(k), int(min(onset, k))))
        return departures


def _range(values: Array, length: int) -> Array:
    return largest(values, length) + largest(-values, length)


def _now_and_before(values: Array, look: _Look, dt: float) -> tuple[Array, Array]:
    before = trailing_mean(values, samples(max(_BEFORE_S, look.mean_s), dt))
    now = trailing_mean(values, samples(look.mean_s, dt))
    return now, delayed(before, samples(look.since_s, dt))
