"""Turns a recorded grid event into the few levels that a grid source's list can hold."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from ....signals import Capture, CaptureError, InputError
from ....signals.capture import Array
from ....signals.errors import choose
from ....signals.measure import block_means, frequency
from ..levels import Level
from .faults import GridRecording

_MAINS_HZ = (40.0, 70.0)
_REFERENCE_S = 0.06
_LONGEST_S = 200.0
_EVENT = np.array([0.02, 0.002])
"""The least change of voltage, and of frequency, that counts as an event."""
_MOST_OFF_FREQUENCY = 0.1
_TOO_WEAK_FOR_FREQUENCY = 0.2


def recorded_levels(fault: GridRecording, most: int) -> tuple[Level, ...]:
    """At most `most` levels, as shares of normal, from the event's onset to the return to 1.

    Times count from `since`. Raises a `FaultlabError` if the file cannot give them.
    """
    changed_at = fault.file.stat().st_mtime_ns
    return _levels(fault.file, fault.channel, fault.since, fault.until, most, changed_at)


@lru_cache(maxsize=32)
def _levels(
    file: Path, channel: str, since: float, until: float | None, most: int, _changed_at: int
) -> tuple[Level, ...]:
    from ....signals.recordings import read_recording

    try:
        recording = read_recording(file)
    except InputError as error:
        advice = "; a plan has no such flags, so mend the file" if " --" in str(error) else ""
        raise InputError(f"{error}{advice}") from None
    name = choose("channel", channel, recording.channels)
    part = recording.window(recording.start + since, until and recording.start + until)
    if not _REFERENCE_S <= part.duration <= _LONGEST_S:
        raise CaptureError(
            f"the part to play lasts {part.duration:g} s of the file's {recording.duration:g} s; "
            f"choose {_REFERENCE_S:g} to {_LONGEST_S:g} s with `since` and `until`"
        )
    part.require(name, clipping=1.0)
    cycle_s, shares = _cycles(part, name)
    unusual = np.flatnonzero((np.abs(shares - 1) > _EVENT).any(axis=1))
    if not len(unusual):
        raise CaptureError(f"'{name}' holds no event: it stays within 2 % and 0.2 % in frequency")
    onset = int(unusual[0])
    starts = onset + _runs(shares[onset:] / _EVENT, most - 1)
    means = np.add.reduceat(shares, starts) / np.diff(starts, append=len(shares))[:, None]
    levels = [Level(*map(float, (n * cycle_s, *m))) for n, m in zip(starts, means, strict=True)]
    return (*levels, Level(len(shares) * cycle_s, 1.0, 1.0))


def _cycles(part: Capture, name: str) -> tuple[float, Array]:
    """The length of a cycle, and each one's RMS and frequency as shares of those at the start."""
    if part.rate < 8 * _MAINS_HZ[0]:
        raise CaptureError(f"{part.rate:g} samples a second is too few for a mains waveform")
    try:
        hertz = frequency(part.window(None, part.start + _REFERENCE_S)[name], part.dt, _MAINS_HZ)
    except CaptureError:
        hertz = 0.0
    if not _MAINS_HZ[0] < hertz < _MAINS_HZ[1]:
        raise CaptureError(f"'{name}' does not begin with a sine of 40 to 70 Hz; move `since`")
    values, per_cycle = part[name], part.rate / hertz
    voltages = np.sqrt(block_means(np.square(values), per_cycle).clip(0))
    voltages /= voltages[0]
    turned = values * np.exp(-2j * np.pi * np.arange(len(values)) / per_cycle)
    phasors = block_means(turned, per_cycle)
    slips = np.angle(phasors[1:] * phasors[:-1].conj()) / (2 * np.pi)
    slips[np.minimum(voltages[1:], voltages[:-1]) < _TOO_WEAK_FOR_FREQUENCY] = 0.0
    slips = np.append(0.0, slips - np.median(slips[:2]) * (len(slips) > 2))
    frequencies = 1 + slips.clip(-_MOST_OFF_FREQUENCY, _MOST_OFF_FREQUENCY)
    return 1 / hertz, np.column_stack([voltages, frequencies])


def _runs(rows: Array, most: int) -> Array:
    """Where each run of like rows starts, after merging the neighbours that differ least."""
    starts, sums, counts = np.arange(len(rows)), rows.copy(), np.ones(len(rows))
    while len(starts) > 1:
        gaps = np.square(np.diff(sums / counts[:, None], axis=0)).sum(axis=1)
        costs = gaps * counts[1:] * counts[:-1] / (counts[1:] + counts[:-1])
        k = int(np.argmin(costs))
        if len(starts) <= most and costs[k] > 0.01:
            break
        sums[k] += sums[k + 1]
        counts[k] += counts[k + 1]
        starts, sums, counts = (np.delete(each, k + 1, axis=0) for each in (starts, sums, counts))
    return starts
