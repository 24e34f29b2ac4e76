"""Runs one detector on recordings, with no plan and no bench."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...detectors import Detection, Detector
from ...detectors.evidence import Line, Plot
from ...signals import Capture, CaptureError, InputError
from ...signals.recordings.reading import load
from ...signals.recordings.recording import CURVE_ROLES, Options
from .. import registry
from ..documents.problems import Problems
from .channels import Tell, assign, scaled


@dataclass(frozen=True)
class Wiring:
    """How files become a detector's captures. The same goes for the healthy references."""

    options: Options = field(default_factory=Options)
    channels: Mapping[str, str] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Analysis:
    detection: Detection
    capture: Capture
    channels: Mapping[str, str]
    """The file's channel in each role."""
    timed: bool
    """False for an I-V curve."""


def detector_of(name: str, settings: Mapping[str, Any]) -> Detector:
    problems = Problems(settings, "--set")
    detector = problems.parse(registry.load("detector", name), settings)
    problems.raise_any()
    assert detector
    return detector


def analyze(
    detector: Detector, path: str, references: Sequence[str], wiring: Wiring, tell: Tell
) -> Analysis:
    if references and not detector.inputs().baselines:
        tell("this detector compares with no reference, so --reference is not read")
        references = ()
    capture, names, timed = _read(detector, path, wiring, tell)
    baseline = [_read(detector, reference, wiring, tell)[0] for reference in references]
    try:
        return Analysis(detector.examine(capture, baseline), capture, names, timed)
    except CaptureError as error:
        raise CaptureError(f"{path}: {error}") from None


def input_plots(capture: Capture, timed: bool) -> list[Plot]:
    """Each channel over time or, for an I-V curve, its current over its voltage."""
    from ..reports.drawing import waveforms

    if timed:
        return waveforms(capture)
    volts, amperes = (capture[role] for role in CURVE_ROLES)
    return [Plot("", "voltage (V)", "current (A)", [Line("", volts, amperes, "points")])]


def _read(
    detector: Detector, path: str, wiring: Wiring, tell: Tell
) -> tuple[Capture, dict[str, str], bool]:
    def tell_of_file(note: str) -> None:
        tell(f"{path}: {note}")

    inputs = detector.inputs()
    curve = set(CURVE_ROLES) <= set(inputs.channels)
    recording = load(path, replace(wiring.options, curve=curve))
    for note in recording.notes:
        tell_of_file(note)
    try:
        if recording.clock is None and not curve:
            raise InputError("it has no time base; if it is a waveform, give --rate")
        names = assign(recording, inputs, wiring.channels, tell_of_file)
        capture = scaled(recording.capture(names), names, wiring.scales, tell_of_file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return capture, names, recording.clock is not None
