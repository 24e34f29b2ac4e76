"""Tells a live channel from one that is unplugged, picks up only hum, or is stuck."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...signals import Capture, CaptureError
from ...signals.capture import Array
from ...signals.units import format_quantity

_BLOCK_S = 0.02
_MOST_BLOCKS = 500
_FEWEST_IN_A_CYCLE = 4
_FROZEN_SAMPLES, _FROZEN_SHARE = 200, 0.05
_NOISY_CODES, _NOISY_SHARE = 0.37, 1e-6
"""Noise of so many codes, or of this share of a reading, keeps a steady signal from lying flat."""
_PROBE = "check its probe, its input and its `probe` ratio in the bench file"


@dataclass(frozen=True)
class Healthy:
    """What a channel shows while nothing is wrong."""

    level: float
    """Its mean or, if `hertz` is given, the RMS of its tone at that frequency."""
    hertz: float = 0.0
    least: float = 1 / 3
    """Below this share of `level`, the channel counts as dead."""
    block_s: float = _BLOCK_S
    """The time over which a mean is taken."""
    least_faulted: float = 0.2
    """The share that it must still reach somewhere, if no part of the capture is healthy."""


def block_levels(values: Array, dt: float, hertz: float, block_s: float = _BLOCK_S) -> Array:
    """The mean of each block or, with `hertz`, the RMS of that tone in each cycle.

    Less than one block counts as one. Long records are sampled at evenly spread blocks.
    """
    size = min(max(round((1 / hertz if hertz else block_s) / dt), 1), len(values))
    count = min(-(-len(values) // size), _MOST_BLOCKS)
    starts = np.linspace(0, len(values) - size, count).astype(int)
    blocks = np.lib.stride_tricks.sliding_window_view(values, size)[starts]
    if not hertz:
        return blocks.mean(axis=1)
    angle = 2 * np.pi * hertz * dt * np.arange(size)
    basis = np.array([np.cos(angle), np.sin(angle)])
    fits = np.linalg.pinv(basis @ basis.T) @ (basis @ blocks.T)
    return np.hypot(*fits) / np.sqrt(2)


def require_alive(capture: Capture, name: str, healthy: Healthy, until: float) -> None:
    """Hold a channel against its healthy level before `until`, when the first fault may begin."""
    if name not in capture or (healthy.hertz and capture.rate < _FEWEST_IN_A_CYCLE * healthy.hertz):
        return
    before = capture.window(None, until)
    cycle_s = 1 / healthy.hertz if healthy.hertz else min(healthy.block_s, capture.duration)
    sound = before.duration >= cycle_s - capture.dt / 2
    if capture.duration < cycle_s - capture.dt / 2:
        return
    part = before if sound else capture
    levels = block_levels(part[name], capture.dt, healthy.hertz, healthy.block_s)
    found = float(levels.min() if sound else levels.max())
    share = healthy.least if sound else healthy.least_faulted
    if share and not found >= share * healthy.level:
        unit = capture.channels[name].unit
        kind = f" at {healthy.hertz:g} Hz" if healthy.hertz else ""
        raise CaptureError(
            f"channel '{name}' is dead or far too small: it shows {format_quantity(found, unit)}"
            f"{kind} where about {format_quantity(healthy.level, unit)} is due; {_PROBE}, and "
            "that the device is running (`capture.settle` gives it longer to start)"
        )


def require_unstuck(capture: Capture, names: Iterable[str]) -> None:
    """Refuse a channel that ends on one frozen value while all else is noisy.

    A quiet signal on a quiet instrument may really be flat, and is let through.
    """
    channels = {name: capture.channels[name] for name in names if name in capture}
    thawed = {name: _frozen_from(channel.codes) for name, channel in channels.items()}
    longest = len(capture) - max(_FROZEN_SAMPLES, _FROZEN_SHARE * len(capture))
    stuck = [n for n, first in thawed.items() if first <= longest and not channels[n].clipped]
    moving = [channels[n].codes[:first] for n, first in thawed.items() if first > _FROZEN_SAMPLES]
    if stuck and moving and all(_is_noisy(codes) for codes in moving):
        raise stuck_error(capture, stuck[0])


def is_frozen(values: Array, samples: int) -> bool:
    """Whether at least the last `samples` are all the same."""
    return _frozen_from(values) <= len(values) - samples


def stuck_error(capture: Capture, name: str) -> CaptureError:
    value = format_quantity(float(capture[name][-1]), capture.channels[name].unit)
    since = capture.start + capture.dt * _frozen_from(capture.channels[name].codes)
    return CaptureError(
        f"channel '{name}' is stuck at {value} from {format_quantity(since, 's')} on, without "
        "even noise; check its input"
    )


def _frozen_from(codes: Array) -> int:
    differs = codes[::-1] != codes[-1]
    return len(codes) - int(np.argmax(differs)) if differs.any() else 0


def _is_noisy(codes: Array) -> bool:
    """By the floor of its spectrum, which tones such as a carrier's ripple do not raise."""
    values = codes[-4096:].astype(float)
    window = np.blackman(len(values))
    power = np.abs(np.fft.rfft((values - values.mean()) * window)) ** 2
    noise = np.sqrt(np.median(power[len(power) // 4 :]) / np.log(2) / (window @ window))
    if codes.dtype.kind not in "iu":
        return bool(noise >= _NOISY_SHARE * abs(codes[-1]))
    step = np.gcd.reduce(np.diff(codes[-4096:].astype(int)))  # 8 bits often come as 16
    return bool(step and noise >= _NOISY_CODES * step)
