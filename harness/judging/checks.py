"""Limits on the waveforms themselves, whatever the detectors say."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import field_validator

from ...db.records import Limit
from ...signals import Capture, CaptureError
from ...signals import measure as measures
from ...signals.capture import Array
from ...signals.settings import Seconds
from ...signals.units import format_quantity
from .bounds import Bounds

_MEASURES: dict[str, Callable[[Array, float], float]] = {
    "rms": lambda values, _: measures.rms(values),
    "mean": lambda values, _: float(values.mean()),
    "peak": lambda values, _: float(np.abs(values).max()),
    "frequency": measures.frequency,
    "thd": measures.thd,
}


class Check(Bounds):
    channel: str
    measure: Literal["rms", "mean", "peak", "frequency", "thd", "band"]
    """`band` holds every sample within the bounds."""
    since: Seconds | None = None
    until: Seconds | None = None

    @field_validator("channel")
    @classmethod
    def _in_lower_case(cls, channel: Any) -> str:
        return channel.lower()

    def unit(self, channel_unit: str) -> str:
        return {"frequency": "Hz", "thd": ""}.get(self.measure, channel_unit)

    def judge(self, capture: Capture) -> Limit:
        name = self.measure + "".join(
            f" {word} {format_quantity(time, 's')}"
            for word, time in (("since", self.since), ("until", self.until))
            if time is not None
        )
        window = capture.window(self.since, self.until)
        try:
            window.require(self.channel)
            unit = self.unit(capture.channels[self.channel].unit)
            bounds = self.converted(unit) if unit else self
            value = self._value(window[self.channel], capture.dt, bounds)
        except CaptureError as error:
            return Limit(self.channel, name, "error", f"{name}: {error}", None, self.low, self.high)
        return bounds.apply(self.channel, name, value, unit or min(self.units(), default=""))

    def _value(self, values: Array, dt: float, bounds: Bounds) -> float:
        if self.measure != "band":
            return _MEASURES[self.measure](values, dt)
        lowest, highest = float(values.min()), float(values.max())
        if bounds.low is None or bounds.high is None:
            return highest if bounds.low is None else lowest
        return lowest if lowest - bounds.low < bounds.high - highest else highest
