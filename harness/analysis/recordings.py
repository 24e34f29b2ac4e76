"""Runs one detector on recordings, with no plan and no bench."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...detectors import Detection, Inputs
from ...detectors.detector import TRUTH
from ...detectors.evidence import Line, Plot
from ...detectors.own.code import CodeDetector
from ...signals import Capture, CaptureError, FaultlabError, Finding, InputError
from ...signals.capture import Array
from ...signals.errors import choose
from ...signals.measure import rms
from ...signals.recordings.reading import load
from ...signals.recordings.recording import CURVE_ROLES, Options
from ..documents.problems import Problems, raise_all
from ..documents.sources import Sources, merged
from ..judging.answers import DetectorError, describe
from ..judging.detection import DetectorEntry
from ..plans.detectors import as_mapping, named_by_flag, parse_detectors, spelling
from .channels import Tell, assign, scaled

_LEAST_VOLTS = 0.15
"""RMS. An open probe picks up about this much, and one solar cell gives more."""
_MOST_DATED = 100
"""Findings past this many are not given a decision time by cutting."""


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


def detector_of(
    text: str, settings: Mapping[str, Any], roles: Sequence[str] = (), plan: str | None = None
) -> DetectorEntry:
    """An installed detector, a lab's own file, or one as the `detectors` of a plan give it."""
    sources, (name, base), folder = Sources(), named_by_flag(text), Path()
    if plan:
        key, name = sources.find(plan), spelling(text)
        listed, folder = as_mapping(sources.load(key).get("detectors")), sources.folder(key)
        base = listed[choose("detector", name, listed)]
    elif base:
        name = "detector"
        base |= {"channels": list(roles)} if roles and "channels" not in settings else {}
    section = {name: merged(base or {}, settings)}
    problems = Problems(section, plan or "--set", folder)
    entries = parse_detectors(section, problems, sources)
    # The section is made up here, so the user is spared its name.
    raise_all(
        [
            each.replace(f"detectors.{name}.", "").replace(f"--set: detectors.{name}: ", "")
            for each in problems.messages
        ]
    )
    if not entries:
        raise InputError(f"'{name}' is off in {plan}")
    if isinstance(entries[0].detector, CodeDetector):
        entries[0].try_loading()
    return replace(entries[0], expect=None)


def analyze(
    entry: DetectorEntry,
    path: str,
    references: Sequence[str],
    wiring: Wiring,
    tell: Tell,
    plots: bool = False,
) -> Analysis:
    inputs = entry.detector.inputs()
    if references and not inputs.baselines:
        tell("this detector compares with no reference, so --reference is not read")
        references = ()
    capture, names, timed = _read(inputs, path, wiring, tell)
    baseline = [_read(inputs, reference, wiring, tell)[0] for reference in references]
    try:
        if timed:
            detection = entry.decide(capture, baseline, _first_ones, plots)
        else:  # the points of a curve are no sequence that could be cut
            detection = entry.examine(capture, baseline, plots)
        if not detection.findings:
            _require_signal(capture, inputs, "")
        for healthy in baseline:
            _require_signal(healthy, inputs, "in the healthy reference, ")
    except CaptureError as error:
        raise CaptureError(f"{path}: {error}") from None
    except FaultlabError:
        raise
    except Exception as error:
        raise DetectorError(describe(error)) from error
    return Analysis(detection, capture, names, timed)


def _first_ones(findings: Sequence[Finding]) -> range:
    return range(min(len(findings), _MOST_DATED))


def _require_signal(capture: Capture, inputs: Inputs, where: str) -> None:
    """No rig vouches for a file's channels, so those that are plainly dead are refused here."""
    names = [name for name in inputs.channels or capture.channels if name not in inputs.steady]
    dead = {name: why for name in names if (why := _deadness(capture[name], inputs.unit(name)))}
    flat = {name: f"{capture[name][0]:g} throughout" for name in names if not np.ptp(capture[name])}
    # A function that does not say what it reads may have no use for a dead channel.
    if (dead and inputs.channels) or 0 < len(names) == len(flat | dead):
        name, why = next(iter((dead or flat).items()))
        raise CaptureError(
            f"{where}channel '{name}' is {why}, so it is dead or stuck; "
            "check the probe, --channel and --scale"
        )


def _deadness(values: Array, unit: str) -> str:
    """Only of voltages and currents is it known that a running converter has some."""
    if unit not in ("V", "A"):
        return ""
    if not (size := rms(values)):
        return "0 throughout"
    if unit == "V" and size < _LEAST_VOLTS:
        return f"only {size:.2g} V RMS"
    # Each sample of a signal says something of the next two, and one of noise says nothing.
    alike = max(abs(values[lag:] @ values[:-lag]) for lag in (1, 2)) / (values @ values)
    return "only noise" if len(values) > 1000 and alike < 0.1 else ""


def input_plots(capture: Capture, timed: bool) -> list[Plot]:
    """Each channel over time or, for an I-V curve, its current over its voltage."""
    from ..reports.drawing import waveforms

    if timed:
        return waveforms(capture)
    volts, amperes = (capture[role] for role in CURVE_ROLES)
    return [Plot("", "voltage (V)", "current (A)", [Line("", volts, amperes, "points")])]


def _read(
    inputs: Inputs, path: str, wiring: Wiring, tell: Tell
) -> tuple[Capture, dict[str, str], bool]:
    def tell_of_file(note: str) -> None:
        tell(f"{path}: {note}")

    curve = set(CURVE_ROLES) <= set(inputs.channels)
    recording = load(path, replace(wiring.options, curve=curve))
    for note in recording.notes:
        tell_of_file(note)
    try:
        if recording.clock is None and not curve:
            raise InputError("it has no time base; if it is a waveform, give --rate")
        if inputs.channels or inputs.optional:
            names = assign(recording, inputs, wiring.channels, tell_of_file)
        else:  # a function that does not say what it reads gets them all
            names = {
                name.lower(): name for name in recording.channels if not name.startswith(TRUTH)
            }
        capture = scaled(recording.capture(names), inputs, names, wiring.scales, tell_of_file)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return capture, names, recording.clock is not None
