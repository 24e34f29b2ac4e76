"""Shows that a source gave each level that it was asked for, by the capture or its own meter."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...drivers import InstrumentError
from ...drivers.supplies.source import Source
from ...signals import Capture, CaptureError
from ...signals.capture import Array
from .agenda import RESPONSE_S, Agenda, Timing
from .liveness import block_levels

SHORTEST_METERED_S = 0.1
"""A level that lasts less than this is too brief for a source's own meter."""
_OF_THE_LEVEL, _OF_NORMAL = 0.03, 0.01
_OF_THE_STEP, _RESOLVED = 0.25, 0.004
_PROBE_ERROR = 0.08
_SLEW_S, _METER_EVERY_S = 0.25, 0.01
_SIGMAS = 4.0


class Level(NamedTuple):
    """A source's voltage from `time` on. With a `frequency`, the voltage is RMS."""

    time: float
    voltage: float
    frequency: float = 0.0


class _Seen(NamedTuple):
    """The level in each block or cycle, and how far noise may have moved one."""

    volts: Array
    noise: float


def tolerance(volts: float, normal: float) -> float:
    return _OF_THE_LEVEL * volts + _OF_NORMAL * normal


def confirm_levels(
    capture: Capture, channel: str, levels: Sequence[Level], timings: Sequence[Timing]
) -> None:
    """`levels[0]` is the normal one, and each of the others began at its entry in `timings`."""
    if len(levels) > 1:
        capture.require(channel)
    steps = list(zip(levels[1:], timings, strict=True))
    starts = [capture.start, *(level.time + timing.latest for level, timing in steps)]
    ends = [*(level.time + timing.earliest for level, timing in steps), capture.end]
    seen, normal, gain = [], levels[0].voltage, 1.0
    for index, (level, start, end) in enumerate(zip(levels, starts, ends, strict=True)):
        end = min(end, capture.end)
        slewed = start + min((end - start) / 2, _SLEW_S) * bool(index)
        if (found := _see(capture, channel, level, slewed, end)) is None:
            if not index or (level == levels[0]._replace(time=level.time) and end >= capture.end):
                continue  # no step is in doubt, only the normal level around the steps
            raise CaptureError(
                f"the level of {level.voltage:g} V at {level.time:g} s is too brief to be seen on "
                f"{channel}; hold it longer, or raise capture.rate"
            )
        slack = tolerance(level.voltage, normal) if index else _PROBE_ERROR * normal
        low, high = sorted((level.voltage, gain * level.voltage))
        misses = np.maximum(low - found.volts, found.volts - high)
        if not misses.max() <= slack + found.noise:
            raise _unreached(channel, level, float(found.volts[np.argmax(misses)]), bool(index))
        gain = gain if index else float(found.volts.mean()) / normal
        seen.append((level, found))
    for (old, before), (new, after) in pairwise(seen):
        # A small step lies within the tolerance whether it is made or not, but it still shows.
        step, made = new.voltage - old.voltage, after.volts.mean() - before.volts.mean()
        drift = 2 * (np.ptp(before.volts) + np.ptp(after.volts)) + before.noise + after.noise
        if abs(made - step) > _OF_THE_STEP * abs(step) + _RESOLVED * normal + drift:
            raise _unreached(channel, new, float(after.volts.mean()), True)


def meter_level(
    agenda: Agenda,
    source: Source,
    levels: tuple[Level, Level, Level],
    timing: Timing,
    until: float,
    seen: Callable[[Timing], None],
) -> None:
    """Have the source measure a step until it shows, which must be before `until`.

    `levels` are the normal one, the one before and the new one. `seen` is told when it came.
    """
    normal, old, new = levels
    step = abs(new.voltage - old.voltage)
    slack = min(
        tolerance(new.voltage, normal.voltage), _OF_THE_STEP * step + _RESOLVED * normal.voltage
    )
    due = new.time + timing.latest

    async def measure() -> None:
        asked = agenda.now().earliest
        volts = await source.measure_voltage()
        answered = agenda.now().latest
        moving = abs(volts - old.voltage) > slack
        if abs(volts - new.voltage) <= slack and answered <= until:
            seen(Timing.between(new.time + timing.earliest, max(answered, due), new.time))
        elif answered + _METER_EVERY_S < until and asked < due + RESPONSE_S + _SLEW_S * moving:
            agenda.add(agenda.now().delay + _METER_EVERY_S, measure)
        else:
            raise InstrumentError(
                f"{source.role} at {source.options.address}: the step to {new.voltage:g} V at "
                f"{new.time:g} s was not seen in time: it measured {volts:.4g} V at "
                f"{answered:.3g} s; check the source, hold the level longer, or capture its voltage"
            )

    agenda.add(min(due + 1e-4, until - 1e-4), measure)


def _see(capture: Capture, channel: str, level: Level, since: float, until: float) -> _Seen | None:
    part, hertz = capture.only([channel]).window(since, until), level.frequency
    if len(part) < 4 or part.rate < 4 * hertz:
        return None
    values = part[channel]
    # A third difference leaves the noise of a smooth signal, times the root of 20.
    sigma = 1.4826 * float(np.median(np.abs(np.diff(values[:4000], 3)))) / np.sqrt(20)
    if hertz and part.duration < 0.99 / hertz:
        return _part_of_a_cycle(capture, channel, part, hertz, sigma)
    block = min(len(values), (1 / hertz if hertz else 0.02) / part.dt)
    return _Seen(block_levels(values, part.dt, hertz), _SIGMAS * sigma / np.sqrt(block))


def _part_of_a_cycle(
    capture: Capture, channel: str, part: Capture, hertz: float, sigma: float
) -> _Seen | None:
    """The phase runs on through a step, so the cycles around it say where the sine stands."""
    around = capture.only([channel]).window(part.start - 2 / hertz, part.end + 2 / hertz)
    turn = 2j * np.pi * hertz
    phase = np.angle(around[channel] @ np.exp(-turn * around.time))
    shape = np.sqrt(2) * np.real(np.exp(turn * part.time + 1j * phase))
    volts = part[channel] @ shape / (shape @ shape)
    # Harmonics and an error in the phase do not average out here, least of all near a zero.
    distortion = 0.05 * abs(volts) * np.sqrt(len(shape))
    return _Seen(np.array([volts]), (_SIGMAS * sigma + distortion) / np.sqrt(shape @ shape))


def _unreached(channel: str, level: Level, found: float, stepped: bool) -> CaptureError:
    if stepped:
        what = f"the step to {level.voltage:g} V at {level.time:g} s was not reached or not held"
    else:
        what = f"the source should give {level.voltage:g} V"
    return CaptureError(
        f"{what}: channel '{channel}' shows {found:.4g} V; check the source, the probe and its "
        "`probe` ratio in the bench file"
    )
