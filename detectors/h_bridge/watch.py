"""Goes through a record in order of time. Each finding rests only on what came before `decided`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...signals import Finding
from ...signals.capture import Array
from ...signals.events import ANOMALY
from .naming import BLOCKS, EARLY, Bridge
from .opening import Opening, smoothed
from .suspects import ANY, SOUND, Suspects

_RIPPLE = 4
"""Blocks over which the carrier's ripple is averaged out."""
_LOOKS, _LOOK_BACK = (EARLY, 42, 46, 54, BLOCKS), 46
"""Blocks from a departure to each look, and to the one for a short that began unseen."""
_VISIBLE, _PLAIN, _COLLAPSED = 0.12, 0.3, 0.1
"""Shares of the amplitude: a departure that is looked into, one beyond doubt, and no output."""
_FADED = 0.55
"""What is left of an offset after a cycle, if v_out is AC-coupled from 5 Hz or more."""
_FADES = "its offset fades: v_out's probe is AC-coupled, or the fault has cleared"
_EVEN = 0.8
"""The second harmonic that counts as a fault, as a share of the offset that does."""


class Watch:
    """Entry k of each array describes the cycle that ends with block k - 1."""

    def __init__(self, bridge: Bridge, opening: Opening, threshold: float) -> None:
        self.bridge, self._threshold, self._opening = bridge, threshold, opening
        self._start = bridge.block(opening.end)
        output = bridge.output
        turn = np.exp(-2j * np.pi * np.arange(len(output)) / BLOCKS)
        self._mean = _trailing(output, BLOCKS)
        self._amplitude = 2 * np.abs(_trailing(output * turn, BLOCKS))
        size = np.hypot(self._mean, self._amplitude)
        self._alive = size > _COLLAPSED * np.maximum.accumulate(size)
        self._scale = np.maximum(self._amplitude, 0.01 * np.maximum.accumulate(size)) + 1e-300
        self._even = 2 * np.abs(_trailing(output * turn**2, BLOCKS)) / self._scale
        change = np.concatenate([np.zeros(BLOCKS), output[BLOCKS:] - output[:-BLOCKS]])
        self._change = np.abs(_trailing(change, _RIPPLE))
        self._unrest = np.sqrt(_trailing(self._change[1:] ** 2, BLOCKS).clip(0))
        self._zero = 0.0
        self.notes: list[str] = []

    @property
    def offset(self) -> Array:
        """The output's mean over its fundamental's amplitude."""
        return self._alive * (self._mean - self._zero) / self._scale

    def findings(self) -> Iterator[Finding]:
        events = [*self._faults(), *self._collapses()]
        for finding in sorted(events, key=lambda finding: finding.time):
            yield replace(finding, decided=max(finding.decided or 0.0, float(self._opening.end)))

    def trusted(self, findings: list[Finding]) -> list[Finding]:
        """Without the names that rest on v_out's mean, if its probe may be falsifying that."""
        if not findings or self.bridge.switching and findings[0].time > self._opening.end:
            return findings
        first = findings[0]
        decided = self.bridge.block(first.decided or 0.0)
        means = np.abs(self._mean[decided::BLOCKS][:3] - self._zero)
        faded = (means < _FADED * means[0]) & self._alive[decided::BLOCKS][:3]
        if first.fault != ANOMALY and len(faded) > 1 and faded[1:].all():
            decided = self.bridge.time(decided + BLOCKS * (len(means) - 1))
            first = replace(first, fault=ANOMALY, note=_FADES, decided=decided)
        if first.fault != ANOMALY:
            return findings
        later = [each for each in findings[1:] if (each.decided or 0.0) >= (first.decided or 0.0)]
        return [first, *(replace(each, fault=ANOMALY, note="") for each in later)]

    def _faults(self) -> Iterator[Finding]:
        at, count = self._start, len(self.bridge.output)
        first = self._first_cycle() if self._opening.symmetric else None
        if first:
            yield first
        offset = self.offset
        side = np.sign(offset) * (np.abs(offset) > self._threshold)
        uneven = self._alive & (self._even > _EVEN * self._threshold)
        sound = self._alive & (side == 0) & ~uneven
        # A step in a sound output also shifts the mean, but for less than a cycle.
        lasting = np.abs(_trailing(side[1:], BLOCKS - 1)) > 1 - 1e-9
        steady = self._unrest < _VISIBLE * self._amplitude
        lasting |= steady & (_trailing(uneven[1:], BLOCKS - 1) > 1 - 1e-9)
        before = np.maximum(np.arange(count + 1) - _RIPPLE, BLOCKS).clip(max=count)
        least = np.clip(2.2 * self._unrest, _VISIBLE * self._amplitude, _PLAIN * self._amplitude)
        departs = sound[before] & (self._change > least[before])
        standing, since = side[at] if first and not self._zero else None, 0
        while at <= count:
            if standing is not None:  # until the bridge is sound again, or leans the other way
                cleared = _trailing(sound[1:], BLOCKS) > 1 - 1e-9
                at = since = _next(cleared | lasting & (side * standing < 0), at + BLOCKS)
                standing = None
            sudden, slow = _next(departs, at), _next(lasting, at)
            if sudden <= min(slow, count):
                finding, at = self._sudden(sudden, int(before[sudden]))
            elif slow <= count:
                finding, at = self._standing(slow, max(since - BLOCKS, 0)), slow + BLOCKS
            else:
                return
            if finding:
                yield finding
                standing = side[min(at + BLOCKS // 2, count)]

    def _first_cycle(self) -> Finding | None:
        """A sine that is offset from the start: by a short, or by its probe."""
        last = self._start
        earliest = min(self.bridge.block(self._opening.start) + BLOCKS, last)  # a fault may be near
        # An offset that has only just come is a departure like any other.
        offset = self.offset[last] if abs(self.offset[earliest]) > self._threshold / 2 else 0.0
        if abs(offset) > self._threshold:
            found = self.bridge.suspects(last - BLOCKS, last)
            if found.names and (found.fault != ANOMALY or abs(offset) > _PLAIN):
                return self._finding(found, self._shown_from(0, last), last)
        else:
            found = SOUND
        self._zero = float(self._mean[earliest])
        if found.names:
            return self._finding(found, last, last)
        if abs(offset) > self._threshold:
            self.notes.append(
                f"v_out's probe is offset by {self._zero:.3g} V, which is allowed for"
            )
        self.bridge = self.bridge.calibrated(earliest)
        return None

    def _sudden(self, seen: int, sound_until: int) -> tuple[Finding | None, int]:
        """What follows a departure from the cycle before, and the block to go on from."""
        output, onset, amplitude = self.bridge.output, seen - 1, self._amplitude[sound_until]
        if not self.bridge.zero and self._unrest[sound_until] < _VISIBLE * amplitude:
            self.bridge = self.bridge.calibrated(sound_until)
        last, unrest = onset + EARLY, self._unrest[sound_until] / amplitude
        while True:
            stretch = output[onset:last]
            phases = (np.arange(onset, onset + len(stretch)) - sound_until) % BLOCKS
            sound, whole = output[sound_until - BLOCKS + phases], len(stretch) == BLOCKS
            departure = smoothed(stretch - sound, 2 * _RIPPLE) / amplitude
            if last > len(output):
                return self._unfinished(onset, departure, amplitude), last
            size, found = np.abs(departure), SOUND
            plain = size.max() > max(_PLAIN, 3 * self._threshold)
            moved = abs(self.offset[last]) > self._threshold if whole else plain
            if whole and self.bridge.switching:
                moved = moved or size.max() > 1.8 * self._threshold  # AC coupling hides the mean
            if moved and self._alive[last]:
                found = self.bridge.suspects(onset, last, sound)
                if not found.names and last - onset == _LOOK_BACK:
                    found = self.bridge.lasting_short(onset, last, float(np.mean(stretch - sound)))
            # What came first may have been no fault, and would pass for an open switch's good half.
            onward = departure * np.sign(departure.mean()) > max(0.6 * _PLAIN, 5 * unrest)
            late = int(np.argmax(onward | (size > 0.45 * size.max()))) if size.max() > _PLAIN else 0
            if found.names and (late <= BLOCKS // 8 or not found.opens().names):
                onset += int(np.argmax(size > size.max() * np.clip(3 * unrest, 0.2, 0.4)))
                return self._surest(found, onset, last)
            if late > BLOCKS // 8 and (found.names or whole) and onset < seen + BLOCKS:
                onset += late - _RIPPLE
                last = max(last, onset + EARLY)
            elif whole:
                return None, max(onset, seen) + BLOCKS // 4
            else:
                last = onset + next(n for n in _LOOKS if n > last - onset and moved or n == BLOCKS)

    def _surest(self, found: Suspects, onset: int, last: int) -> tuple[Finding, int]:
        """Doubt may come of a false start or a transient, so the next cycle is asked as well."""
        later = last + BLOCKS
        fewest = 1 if "v_leg_a" in self.bridge.capture else 2
        if len(found.names) > fewest and later <= len(self.bridge.output):
            again = self.bridge.suspects(last, later)
            if len(again.names) == fewest and again.names < found.names:
                since = self._shown_from(onset, later) if found.fault == ANOMALY else onset + 1
                return self._finding(again, since, later), later
        return self._finding(found, onset + 1, last), last

    def _unfinished(self, onset: int, departure: Array, amplitude: float) -> Finding | None:
        last, push = len(self.bridge.output), float(departure.mean())
        if abs(push) * len(departure) < self._threshold * BLOCKS / 2:
            return None
        found = self.bridge.balance(onset, last, push * amplitude, None)
        if found is not None and not found.names:
            return None
        finding = self._finding(
            ANY.noted("it came too late in the record to be named"), onset + 1, last
        )
        return replace(finding, decided=self.bridge.capture.end)

    def _standing(self, last: int, since: int) -> Finding | None:
        """A fault that came on slowly, or before any sound cycle."""
        found = self.bridge.suspects(last - BLOCKS, last)
        if not found.names:
            return None
        return self._finding(found, self._shown_from(max(since, last - 3 * BLOCKS), last), last)

    def _shown_from(self, since: int, last: int) -> int:
        """The first block that is as the faulty cycle up to `last` is, and unlike a sound one."""
        output = smoothed(self.bridge.output[since:last], 2 * _RIPPLE)
        faulty = np.resize(output[: -BLOCKS - 1 : -1], len(output))[::-1]
        side = np.sign(faulty[-BLOCKS:].mean()) or 1.0
        visible = 0.15 * np.abs(faulty).max()
        opposite = np.roll(faulty[-BLOCKS:], BLOCKS // 2)
        opposite = np.resize(opposite[::-1], len(output))[::-1]
        lost = (side * (faulty + opposite) > 2 * visible) & (
            side * faulty < side * opposite - visible
        )
        like = np.abs(output - faulty) < visible
        unlike = np.flatnonzero(lost & ~like)
        first = int(unlike[-1]) + 1 if len(unlike) else 0
        return min(since + _next(lost & like, first) + 1, last)

    def _collapses(self) -> Iterator[Finding]:
        for block in np.flatnonzero(self._alive[:-1] & ~self._alive[1:]) + 1:
            if block >= self._start:
                time = self.bridge.time(int(block))
                yield Finding(ANOMALY, time, note="the output collapsed", decided=time)

    def _finding(self, found: Suspects, onset: int, last: int) -> Finding:
        time, decided = self.bridge.time(onset), self.bridge.time(last)
        if len(found.names) > 3 and not self.bridge.wiring:
            found = ANY.noted(found.note)  # these rest on v_out's sign alone, which is unproven
        return Finding(found.fault, time, float(self.offset[last]), "", found.note, decided)


def _trailing(values: Array, count: int) -> Array:
    """Entry k is the mean of the `count` values before value k, and 0 if there are too few."""
    sums = np.concatenate([[0], np.cumsum(values)])
    return np.concatenate([np.zeros(count), sums[count:] - sums[:-count]])[: len(sums)] / count


def _next(flags: Array, start: int) -> int:
    """The first true index from `start` on, or one past the end."""
    rest = flags[start:]
    return start + int(rest.argmax()) if rest.any() else max(len(flags), start)
