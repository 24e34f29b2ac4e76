"""One detector at work on one capture, whole or cut short, in this process."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ...detectors import Detection, Detector, Inputs
from ...signals import Capture, CaptureError, Finding
from ...signals.units import conversion
from .answers import DetectorError, checked, outside


class Examination:
    def __init__(self, detector: Detector, capture: Capture, baseline: Sequence[Capture]) -> None:
        inputs = detector.inputs()
        self._detector, self._capture = detector, in_units(capture, inputs)
        self._baseline = [in_units(healthy, inputs) for healthy in baseline]

    def whole(self, plots: bool) -> Detection:
        """With `plots` they are worked out now, so that the answer can leave this process."""
        detection = checked(self._detector.examine(self._capture, self._baseline))
        for why in filter(None, (outside(each, self._capture) for each in detection.findings)):
            raise DetectorError(why)
        return replace(detection, plots=partial(list, list(detection.plots()) if plots else []))

    def cut(self, samples: int) -> Sequence[Finding]:
        """What it finds in the first samples. A detector that cannot answer has found nothing."""
        capture = _first(self._capture, samples)
        return [finding for finding in self._found(samples) if not outside(finding, capture)]

    def foresees(self, time: float) -> bool:
        """Whether, cut before `time`, it tells of what it has not been shown."""
        samples = int((time - self._capture.start) / self._capture.dt) - 2
        end = self._capture.start + (samples + 1) * self._capture.dt
        return samples > 0 and any(finding.time > end for finding in self._found(samples))

    def _found(self, samples: int) -> Sequence[Finding]:
        capture = _first(self._capture, samples)
        # One that compares sample by sample needs its baseline cut too.
        shortened = [_first(healthy, samples) for healthy in self._baseline]
        for baseline in [self._baseline, shortened] if shortened else [self._baseline]:
            try:
                return checked(self._detector.examine(capture, baseline)).findings
            except (Exception, SystemExit):
                continue
        return ()


def in_units(capture: Capture, inputs: Inputs) -> Capture:
    """With each channel that has a unit converted to the one that the detector declares."""
    converted = {}
    for name, channel in capture.channels.items():
        wanted = inputs.units.get(name)
        if wanted and channel.unit not in ("", wanted):
            try:
                factor = conversion(channel.unit, wanted)
            except ValueError as error:
                raise CaptureError(f"channel '{name}': {error}") from None
            gain, offset = channel.gain * factor, channel.offset * factor
            converted[name] = replace(channel, unit=wanted, gain=gain, offset=offset)
    return replace(capture, channels={**capture.channels, **converted}) if converted else capture


def _first(capture: Capture, samples: int) -> Capture:
    return capture.window(until=capture.start + samples * capture.dt)
