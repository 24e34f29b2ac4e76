"""A file's samples as it holds them, and how they become an evenly sampled capture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..capture import Array, Capture, Channel
from ..errors import InputError

LARGEST_BYTES = 4 * 2**30
MOST_CHANNELS = 1000
MOST_RESAMPLED = 10**8
"""Values, over all channels."""
CURVE_ROLES = ("v_pv", "i_pv")


@dataclass(frozen=True)
class Options:
    """What settles a file that is ambiguous. Those up to `time_unit` are flags."""

    rate: float | None = None
    time: str | None = None
    resample: bool = False
    decimal: str | None = None
    sheet: str | None = None
    dates: str | None = None
    time_unit: str | None = None
    preview: bool = False
    """Of many records, the first will do."""
    curve: bool = False
    """An I-V curve is expected, so the points need no time base."""


@dataclass(frozen=True)
class Clock:
    """When the samples were taken: every `dt` from `start` or, if unevenly, at `times`."""

    dt: float
    start: float = 0.0
    times: Array | None = None
    """With these, `dt` is the interval to resample at."""


@dataclass(frozen=True)
class Recording:
    channels: Mapping[str, Channel]
    clock: Clock | None
    """None for an I-V curve."""
    notes: Sequence[str] = ()
    """All that was assumed, mended or left out."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """The channels that are a curve's voltage and current, by role."""
    readings: Mapping[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.channels.values())).codes)

    @property
    def first_interval(self) -> float:
        clock = self.clock or Clock(1.0)
        first = 0.0 if clock.times is None else float(clock.times[1] - clock.times[0])
        return first or clock.dt

    def weights(self) -> Array | None:
        """The time that each sample stands for, if that varies: half the way to each neighbour."""
        if not self.clock or self.clock.times is None:
            return None
        steps = np.diff(self.clock.times)
        if np.ptp(steps[steps > 0]) < 1e-6 * steps.max():
            return None
        return (np.append(steps, 0) + np.append(0, steps)) / 2

    def capture(self, names: Mapping[str, str] | None = None) -> Capture:
        """Evenly sampled. `names` picks channels and renames them: {new name: name in the file}."""
        names = names or self.roles or {name: name for name in self.channels}
        channels = {new: self.channels[old] for new, old in names.items()}
        clock = self.clock or Clock(1.0)
        if (times := clock.times) is not None:
            count = (times[-1] - times[0]) / clock.dt + 1 + 1e-6
            if not 2 <= count <= MOST_RESAMPLED / len(channels):
                raise InputError(
                    f"resampling would give {count:.0f} samples in each channel, where the limit "
                    f"is {MOST_RESAMPLED} values in all; give another --rate"
                )
            even = times[0] + clock.dt * np.arange(int(count))
            channels = {
                name: Channel(np.interp(even, times, channel.values), channel.unit)
                for name, channel in channels.items()
            }
        return Capture(channels, clock.dt, clock.start, self.readings)
