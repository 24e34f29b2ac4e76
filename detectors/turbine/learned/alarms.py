"""When a residual is too large, has jumped while it was too large, or its sensor has frozen."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....signals.capture import Array
from ....signals.measure import rms
from ...filters import delayed, largest, mean, samples, streaks
from .fit import Residual

SHORTEST_HOLD_S = 0.05
_SIGMAS, _OVER_WORST = 6.0, 1.6
_QUIET_S = 10.0
"""An alarm is raised afresh only after its residual has been within bounds for this long."""
_SAME_EVENT_S = 5.0


class Alarm(NamedTuple):
    """In samples. `decided` is the last one that it rests on."""

    decided: int
    onset: int
    size: float | None = None
    frozen_since: int | None = None
    jumped: bool = False


class Watch(NamedTuple):
    """A signal that must stay beyond its limit, on one side, for `held` samples."""

    values: Array
    limit: Array
    held: int

    def raised(self) -> Array:
        side = np.sign(self.values) * (np.abs(self.values) > self.limit)
        return (side != 0) & (streaks(side) >= self.held) if side.any() else side != 0


@dataclass(frozen=True)
class Scale:
    """A residual's mean over `length` samples, and how large that is when all is well."""

    length: int
    noise: float
    activity: float = 1.0

    @classmethod
    def learn(cls, healthy: Residual, length: int, settling: int, memory: int = 1) -> "Scale":
        """`memory` is for how many samples the residual's own filter keeps an error."""
        values, slack, activity = (mean(v, length)[settling + length :] for v in healthy[:3])
        worst = float((np.abs(values) - slack).max())
        noise = _SIGMAS * rms(values[slack <= np.quantile(slack, 0.8)])
        few = 1 + 6 * max(length, memory) / len(values)  # a short reference understates it
        return cls(length, few * max(noise, _OVER_WORST * worst), np.quantile(activity, 0.8))

    def watch(self, residual: Residual, floor: float, held: int) -> Watch:
        """The hold outlasts the mean, so that one wild sample cannot raise it."""
        values, slack, activity = (mean(v, self.length) for v in residual[:3])
        noise = self.noise * np.maximum(activity / self.activity, 1)
        held = max(held, self.length + 1) if self.length > 1 else held
        return Watch(values, np.hypot(np.maximum(noise, floor), slack), held)


@dataclass(frozen=True)
class Liveliness:
    """How long a healthy sensor's reading stays exactly the same."""

    longest: int
    unseen: float
    """How far the quantity must move before the reading is sure to; 0 if noise moves it."""

    @classmethod
    def learn(cls, reading: Array, expected: Array, least: float) -> "Liveliness":
        same, steps = streaks(reading), np.diff(reading)
        if same.max() <= 4 and steps[1:] @ steps[:-1] < -0.2 * steps @ steps:
            return cls(int(same.max()), 0.0)
        step = np.abs(steps[steps != 0]).min() if steps.any() else np.inf
        unseen = 4 * step + 2 * _moved(expected, same).max()
        return cls(min(int(same.max()), 10), max(unseen, least))

    def alarms(self, reading: Array, expected: Array, held: int, since: int = 0) -> Iterator[Alarm]:
        same = streaks(reading)
        frozen = np.flatnonzero(same[since:] > max(3 * self.longest, held - 1)) + since
        frozen = frozen[_moved(expected, same)[frozen] >= self.unseen]
        starts, firsts = np.unique(frozen - same[frozen] + 1, return_index=True)
        for start, k in zip(starts.tolist(), frozen[firsts].tolist(), strict=True):
            # A reading may have been at rest before it froze, so `start` could be too early.
            yield Alarm(k, k if self.unseen else start + 1, frozen_since=start)


def exceeding(watches: Sequence[Watch], dt: float) -> Iterator[Alarm]:
    raised = np.array([watch.raised() for watch in watches])
    when = np.flatnonzero(raised.any(axis=0))
    for place in np.flatnonzero(np.diff(when, prepend=-np.inf) * dt > _QUIET_S).tolist():
        k = int(when[place])
        watch = watches[int(np.argmax(raised[:, k]))]
        # A fault that stayed, and was only hidden by a limit that rose, is no new one.
        if not place or np.median(watch.values[when[place - 1] : k]) / watch.values[k] < 0.4:
            yield Alarm(k, k - watch.held + 1, float(watch.values[k]))


def jumping(watch: Watch, swing: Array, rise: int, dt: float) -> Iterator[Alarm]:
    """Steps, of `rise` samples, to an alarming level, which count even while an alarm stands.

    They must dwarf what the standing fault has lately done by itself.
    """
    raised = watch.raised()
    if not raised.any():
        return
    reach = rise + watch.held
    change = watch.values - delayed(watch.values, reach)
    lately = delayed(largest(np.abs(change), samples(_SAME_EVENT_S, dt)), reach)
    limit = np.maximum(1.5 * watch.limit + swing * reach * dt, 3 * lately)
    stepped = delayed(Watch(change, limit, watch.held).raised(), rise)
    lasting = raised & (np.abs(watch.values) > 0.2 * largest(np.abs(change), 2 * reach))
    when = np.flatnonzero(stepped & lasting)
    for k in when[np.diff(when, prepend=-np.inf) * dt > _SAME_EVENT_S].tolist():
        yield Alarm(k, k - reach + 1, float(watch.values[k]), jumped=True)


def distinct(alarms: Iterable[Alarm], reading: Array, dt: float) -> list[Alarm]:
    """In order, without those that repeat the one before, or come of a `reading` frozen since."""
    same = streaks(reading)
    kept: list[Alarm] = []
    for alarm in sorted(alarms, key=lambda alarm: alarm.decided):
        since = min(alarm.onset, alarm.decided - same[alarm.decided])
        if not kept or (since - kept[-1].decided) * dt > _SAME_EVENT_S:
            kept.append(alarm)
    return kept


def _moved(expected: Array, same: Array) -> Array:
    """How far `expected` has gone since the reading last changed."""
    return np.abs(expected - expected[np.arange(len(same)) - same + 1])
