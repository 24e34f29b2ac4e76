"""The device's own verdict: its polled state and events, or a trip line on the scope."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from ...signals import Capture, CaptureError, Channel, Finding
from ...signals.errors import unknown
from ...signals.events import ANOMALY
from ...signals.settings import Seconds, Volts
from ...signals.units import format_quantity
from ..detector import Detection, Detector, Inputs
from ..evidence import Line, Plot
from .code import Names

# `St` from 1, and the bits of `Evt1` from 0, in the SunSpec inverter models.
_STATES = ("off", "asleep", "starting", "running", "throttled", "stopping", "fault", "standby")
_EVENTS = (
    *("ground_fault", "dc_over_voltage", "ac_disconnect", "dc_disconnect", "grid_disconnect"),
    *("cabinet_open", "manual_shutdown", "over_temperature", "over_frequency", "under_frequency"),
    *("over_voltage", "under_voltage", "blown_string_fuse", "under_temperature", "memory_loss"),
    *("self_test_failure", "manufacturer_alarm", "vendor_event"),
)
POWERED_FOR = "powered_for"
"""The reading that says for how long, at most, the device was on before the capture began."""
_HYSTERESIS = 0.1
"""Of a trip line's level."""


class Alarm(Detector):
    """The device has been watching since it was switched on, and not only during the capture."""

    may_stand: bool = False
    """Accept an alarm that is up when the capture begins. Its latency is then unknown."""

    def finding(self, capture: Capture, fault: str, first: int, known: int, note: str) -> Finding:
        """For an alarm that shows from sample `first`, and is sure at sample `known`."""
        time, decided = (capture.start + int(index) * capture.dt for index in (first, known))
        if first:
            return Finding(fault, time, note=note, decided=decided)
        if not self.may_stand:
            raise CaptureError(
                f"the alarm was up before the capture began ({note}); clear it or, for a fault "
                "that is there from power-on, set `may_stand: true`"
            )
        return Finding(fault, time, note=f"{note}, since before the capture", decided=capture.end)


class DeviceAlarm(Alarm):
    """The state and events that the device reports, polled during the capture."""

    device: str
    """Its role on the bench."""
    flags: Names = ()
    """The states and events that count as an alarm; `fault` and every event if left out."""
    names: dict[str, str] = Field(default_factory=dict)
    """The fault that each flag stands for. Any other is `anomaly`."""

    @field_validator("flags", "names")
    @classmethod
    def _known(cls, flags: Iterable[str]) -> Iterable[str]:
        for flag in flags:
            if flag not in (*_STATES, *_EVENTS):
                raise ValueError(unknown("flag", flag, (*_STATES, *_EVENTS)))
        return flags

    def inputs(self) -> Inputs:
        channels = (f"{self.device.lower()}_state", f"{self.device.lower()}_events")
        return Inputs(channels, steady=channels)

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        states, events = (capture[name].round().astype(np.int64) for name in self.inputs().channels)
        watched = set(self.flags or ("fault", *_EVENTS, *self.names))
        if watched <= set(_STATES) and not states.any():
            raise CaptureError("the device reports no state; list events under `flags`")
        findings, before = [], set[str]()
        for k in [0, *np.flatnonzero((np.diff(states) != 0) | (np.diff(events) != 0)) + 1]:
            now = watched & {
                *(name for code, name in enumerate(_STATES, 1) if code == states[k]),
                *(name for bit, name in enumerate(_EVENTS) if events[k] >> bit & 1),
            }
            if new := sorted(now - before):
                faults = sorted({self.names[flag] for flag in new if flag in self.names})
                said = ", ".join(new)
                findings += [self.finding(capture, f, k, k, said) for f in faults or [ANOMALY]]
            before = now
        notes = []
        if findings and (lag := capture.readings.get("poll_uncertainty")):
            early = format_quantity(lag, "s")
            notes.append(f"alarms are dated when read, and may have been raised {early} earlier")
        return Detection(findings, notes=notes)


class TripLine(Alarm):
    """A trip output or relay contact of the device, on a scope channel."""

    line: str
    """The channel, usually `trip`."""
    level: Volts = 1.5
    """The voltage that parts high from low."""
    active: Literal["high", "low"] = "high"
    hold: Seconds = Field(default=0.0, ge=0)
    """How long it must stay active, so that a spike is no trip. This adds to the latency."""
    fault: str = ANOMALY
    """The fault that a trip stands for."""

    def inputs(self) -> Inputs:
        line = self.line.lower()
        return Inputs((line,), clipping={line: 1.0}, units={line: "V"}, steady=(line,))

    def detect(self, capture: Capture, baseline: Sequence[Capture]) -> Detection:
        volts = capture[self.line.lower()]
        if self.hold >= capture.duration:
            raise CaptureError(f"its `hold` of {self.hold:g} s is longer than the capture")
        self._require_in_range(capture.channels[self.line.lower()])
        beyond = (volts - self.level) * (1 if self.active == "high" else -1)
        # Between the level and its hysteresis, the line stays as it last was.
        clear = (beyond > 0) | (beyond < -_HYSTERESIS * abs(self.level))
        active = beyond[np.maximum.accumulate(np.arange(len(volts)) * clear)] > 0
        edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
        held, note = round(self.hold / capture.dt), f"{self.line} is {self.active}"
        findings = [
            self.finding(capture, self.fault, first, first + held, note)
            for first, end in zip(edges[::2], edges[1::2], strict=True)
            if end - first > held
        ]

        def plots() -> list[Plot]:
            ends = np.array([capture.start, capture.end])
            level = Line("level", ends, np.full(2, self.level), "limit")
            lines = [Line(self.line, capture.time, volts), level]
            return [Plot("Trip line", y_label="voltage (V)", lines=lines)]

        return Detection(findings, plots=plots)

    def _require_in_range(self, line: Channel) -> None:
        """A level that the scope cannot show would keep the line quiet for ever."""
        ends = sorted(code * line.gain + line.offset for code in line.rails or ())
        if ends and not ends[0] < self.level < ends[1]:
            raise CaptureError(
                f"its level of {self.level:g} V is outside the {ends[0]:.3g} to {ends[1]:.3g} V "
                f"that {self.line} was captured with; change `level`, or capture.ranges"
            )
