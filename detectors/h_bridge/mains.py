"""What the detectors of an AC output share."""

from collections.abc import Callable, Sequence

import numpy as np
from pydantic import Field

from ...signals import Capture, CaptureError
from ...signals.measure import block_means, frequency, rms, rough_frequency
from ...signals.settings import Hertz
from ..detector import Detector, Inputs
from ..remembering import once

NOISE_CLIPPING = 0.002
"""Noise peaks and switching spikes may leave the range this often."""
FUNDAMENTALS_HZ = (35.0, 450.0)
_LEAST_RMS_V = 0.15
_LEAST_OF_RANGE, _LEAST_OF_NOISE, _LEAST_OF_OTHER = 0.008, 0.75, 0.04
_STRETCH_S = 0.03
_UNITS = {"v_": "V", "i_": "A"}


class AcDetector(Detector):
    """A detector that works in whole cycles of the output."""

    frequency: Hertz | None = Field(default=None, gt=0)
    """The fundamental; measured, between 35 and 450 Hz, if left out."""

    def compared(self, channel: str) -> Inputs:
        """The inputs of a detector that compares one channel with a healthy baseline's."""
        units = {channel: unit} if (unit := _UNITS.get(channel[:2])) else {}
        return Inputs((channel,), baselines=1, clipping={channel: NOISE_CLIPPING}, units=units)

    def fundamental(self, capture: Capture, channel: str, cycles: float) -> float:
        """The fundamental in Hz, given that the capture must hold this many cycles of it."""
        hertz = self.frequency or once(_tone, capture.only([channel]), channel, None)
        if capture.duration * hertz < cycles - 0.02:
            raise CaptureError(
                f"the capture holds {capture.duration * hertz:.2g} cycles of {hertz:.4g} Hz, "
                f"but {cycles:g} are needed"
            )
        if capture.rate < 16 * hertz:
            raise CaptureError(f"{capture.rate:.4g} samples a second is too few for {hertz:.4g} Hz")
        return hertz

    def require_output(
        self, capture: Capture, channel: str, baseline: Sequence[Capture] = ()
    ) -> float:
        """Refuse a channel that is dead, all hum or far too small. Returns its greatest RMS."""
        size = once(_level, capture.only([channel]), channel, self.frequency)
        for healthy in baseline:
            try:
                usual = once(_level, healthy.only([channel]), channel, self.frequency)
                _require_size(channel, usual, _LEAST_OF_OTHER * size, "beside the capture")
            except CaptureError as error:
                raise CaptureError(f"in the healthy reference, {error}") from None
            _require_size(channel, size, _LEAST_OF_OTHER * usual, "beside the healthy reference")
        return size


def _level(capture: Capture, name: str, hertz: float | None) -> float:
    """The AC RMS of the liveliest stretch, so that an output may start late or collapse."""
    values, channel = capture[name], capture.channels[name]
    block = max(int(capture.rate / (16 * (hertz or FUNDAMENTALS_HZ[1]))), 1)
    slow = block_means(values, min(block, len(values)))
    stretch_s = 1.5 / hertz if hertz else _STRETCH_S
    stretches = np.array_split(slow, min(max(int(capture.duration / stretch_s), 1), len(slow)))
    size = max(rms(stretch - stretch.sum() / len(stretch)) for stretch in stretches)
    _tone(Capture.of(capture.dt * block, 0.0, **{name: slow}), name, hertz, rough_frequency)
    if name.startswith("v_"):
        _require_size(name, size, _LEAST_RMS_V, "for a bridge")
    if channel.rails:
        span = abs(channel.gain) * (channel.rails[1] - channel.rails[0])
        _require_size(name, size, _LEAST_OF_RANGE * span, "for the scope's range")
    noise = float(np.median(np.abs(np.diff(values[:4000])))) if len(values) > 1 else 0.0
    _require_size(name, size, _LEAST_OF_NOISE * noise, "beside its own noise")
    return size


def _tone(
    capture: Capture, channel: str, hertz: float | None, measure: Callable[..., float] = frequency
) -> float:
    band = (0.5 * hertz, 2 * hertz) if hertz else FUNDAMENTALS_HZ
    try:
        return measure(capture[channel], capture.dt, band)
    except CaptureError as error:
        raise CaptureError(f"in channel '{channel}', {error}") from None


def unit_of(capture: Capture, channel: str) -> str:
    return _UNITS.get(channel[:2], capture.channels[channel].unit)


def _require_size(name: str, size: float, least: float, beside: str) -> None:
    if size <= least:
        raise CaptureError(
            f"channel '{name}' swings by only {size:.2g} RMS, which is far too little {beside}; "
            "check that the output is on, and the probe's connection and ratio"
        )
