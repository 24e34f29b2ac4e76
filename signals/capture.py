"""Synchronous, evenly sampled channels, kept as the instrument's own codes plus scaling."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import CaptureError

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal: `values = codes * gain + offset`, in `unit`."""

    codes: Array
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0
    rails: tuple[int, int] | None = None
    """Codes at or beyond these mean that the signal left the instrument's range."""

    @cached_property
    def values(self) -> Array:
        values = self.codes * np.float64(self.gain)
        values += self.offset
        values.flags.writeable = False  # several detectors share one array
        return values

    def part(self, first: int, last: int) -> "Channel":
        """Some of its samples, which keep what is already known of them."""
        part, known = (
            Channel(self.codes[first:last], self.unit, self.gain, self.offset, self.rails),
            vars(self),
        )
        if "values" in known:
            vars(part)["values"] = self.values[first:last]
        vars(part).update({name: 0 for name in ("holes", "clipped") if known.get(name) == 0})
        return part

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "values"}

    @cached_property
    def holes(self) -> int:
        """How many samples are not numbers."""
        exact = self.codes.dtype.kind in "iu" and math.isfinite(self.gain + self.offset)
        return 0 if exact else int(np.count_nonzero(~np.isfinite(self.values)))

    @cached_property
    def clipped(self) -> int:
        """How many samples are out of range."""
        if self.rails is None:
            return 0
        low, high = self.rails
        return int(np.count_nonzero((self.codes <= low) | (self.codes >= high)))


@dataclass(frozen=True, eq=False)
class Capture:
    """Channels sampled every `dt` seconds from `start`. `capture["v_out"]` gives the values."""

    channels: Mapping[str, Channel]
    dt: float
    start: float = 0.0
    readings: Mapping[str, float] = field(default_factory=dict)
    """Single measurements taken with the waveforms, such as irradiance."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.dt) and self.dt > 0):
            raise CaptureError(f"the sample interval must be positive, not {self.dt}")
        lengths = {name: len(channel.codes) for name, channel in self.channels.items()}
        if len(set(lengths.values())) > 1:
            raise CaptureError(f"the channels differ in length: {lengths}")

    @classmethod
    def of(cls, dt: float, start: float = 0.0, **values: Array) -> "Capture":
        """A capture of plain arrays: `Capture.of(5e-6, v_out=volts)`."""
        return cls({name: Channel(np.asarray(array)) for name, array in values.items()}, dt, start)

    def __len__(self) -> int:
        return next((len(channel.codes) for channel in self.channels.values()), 0)

    def __contains__(self, name: str) -> bool:
        return name in self.channels

    def __getitem__(self, name: str) -> Array:
        if name not in self.channels:
            present = ", ".join(self.channels) or "none"
            raise CaptureError(f"the capture has no channel '{name}' (it has: {present})")
        return self.channels[name].values

    @property
    def rate(self) -> float:
        return 1 / self.dt

    @property
    def duration(self) -> float:
        return len(self) * self.dt

    @property
    def end(self) -> float:
        return self.start + self.duration

    @property
    def time(self) -> Array:
        return self.start + self.dt * np.arange(len(self))

    def only(self, names: Iterable[str]) -> "Capture":
        """The same capture with just those of `names` that it has."""
        return replace(self, channels={n: self.channels[n] for n in names if n in self.channels})

    def window(self, since: float | None = None, until: float | None = None) -> "Capture":
        """The samples from `since` up to, but not including, `until`."""
        first = 0 if since is None else self._index(since)
        last = len(self) if until is None else self._index(until)
        if (first, last) == (0, len(self)):
            return self
        channels = {n: c.part(first, last) for n, c in self.channels.items()}
        return replace(self, channels=channels, start=self.start + first * self.dt)

    def to_pandas(self) -> Any:
        """A DataFrame with a column for each channel, indexed by time in seconds."""
        try:
            import pandas as pd
        except ImportError:
            raise CaptureError("this needs pandas; install it with `pip install pandas`") from None
        index = pd.Index(self.time, name="time")
        frame = pd.DataFrame({name: self[name] for name in self.channels}, index=index)
        frame.attrs["units"] = {name: channel.unit for name, channel in self.channels.items()}
        return frame

    def plot(self, *names: str) -> Any:
        """A matplotlib figure of these channels, or of all, on one time axis."""
        from matplotlib import pyplot

        names = names or tuple(self.channels)
        figure, rows = pyplot.subplots(len(names), sharex=True, squeeze=False, layout="constrained")
        for [axes], name in zip(rows, names, strict=True):
            axes.plot(self.time, self[name], linewidth=0.8)
            unit = self.channels[name].unit
            axes.set_ylabel(f"{name} ({unit})" if unit else name, parse_math=False)
        rows[-1][0].set_xlabel("time (s)")
        return figure

    def require(self, name: str, clipping: float = 0.0) -> None:
        """Refuse a channel that is absent, has holes, or is clipped beyond that fraction."""
        values = self[name]
        if not len(values):
            raise CaptureError(f"channel '{name}' has no samples")
        if holes := self.channels[name].holes:
            raise CaptureError(f"channel '{name}' has {holes} samples that are not numbers")
        if (clipped := self.channels[name].clipped) > clipping * len(values):
            raise CaptureError(
                f"channel '{name}' is clipped in {clipped} of {len(values)} samples; "
                f"widen it under capture.ranges"
            )

    def _index(self, time: float) -> int:
        return min(max(math.ceil((time - self.start) / self.dt - 1e-6), 0), len(self))
