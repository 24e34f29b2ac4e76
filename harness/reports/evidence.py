"""Pictures of a stored case: its waveforms, and each detector's evidence worked out again."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from markupsafe import Markup

from ...db import CaseResult, Results, Score
from ...detectors.detector import TRUTH
from ...detectors.evidence import TIME, Line, Plot
from ...signals import Capture, FaultlabError, Finding
from ..documents.problems import Problems
from ..judging.verdicts import describe
from ..plans.cases import parse_detectors
from . import drawing

_MOST_PLOTS = 12
_PLOTS_IN_A_PICTURE = 4
"""So that each picture fits on a printed page."""
_COLOURS = 128


@dataclass(frozen=True)
class Exhibit:
    pictures: Sequence[Markup] = ()
    """PNG files as `data:` addresses."""
    note: str = ""
    """What is missing, and why."""


@dataclass(frozen=True)
class Evidence:
    waveforms: Exhibit
    detectors: dict[str, Exhibit]

    @property
    def size(self) -> int:
        exhibits = (self.waveforms, *self.detectors.values())
        return sum(len(picture) for exhibit in exhibits for picture in exhibit.pictures)


def gather(results: Results, run: int, case: CaseResult) -> Evidence:
    """Never raises for evidence that is gone or has changed: a note takes its place."""
    try:
        capture = results.capture(run, case)
    except FaultlabError as error:
        return Evidence(Exhibit(note=f"No waveforms: {error}."), {})
    if capture is None:
        why = "the bench gave no capture" if case.error else "the capture was not kept, or pruned"
        return Evidence(Exhibit(note=f"No waveforms: {why}."), {})
    findings = [finding for score in case.scores for finding in score.findings]
    detectors = {
        score.detector: _detector_exhibit(results, run, case, score, capture)
        for score in case.scores
        if not score.error
    }
    measured = capture.only(name for name in capture.channels if not name.startswith(TRUTH))
    return Evidence(_exhibit(drawing.waveforms(measured), case, findings), detectors)


def _detector_exhibit(
    results: Results, run: int, case: CaseResult, score: Score, capture: Capture
) -> Exhibit:
    try:
        section = {score.detector: case.spec.get("detectors", {}).get(score.detector)}
        problems = Problems(section, "")
        entries = parse_detectors(section, problems)
        problems.raise_any()
        baseline = results.baseline(run, case)
        inputs = entries[0].detector.inputs()
        if inputs.baselines and not baseline and not inputs.baseline_optional:
            return Exhibit(note="No evidence: its healthy baseline was not kept, or pruned.")
        detection = entries[0].examine(capture, baseline.captures if baseline else ())
        if not _same(detection.findings, score.findings, capture.dt):
            return Exhibit(
                note="No evidence: the detector installed now finds something else in this "
                "capture, so its plots would not explain the recorded result."
            )
        plots = [_with_truth(plot, capture) for plot in detection.plots()]
        return _exhibit(plots, case, score.findings)
    except Exception as error:  # a detector's bug must not cost the whole report
        return Exhibit(note=f"No evidence, as the detector cannot be run here: {describe(error)}")


def _with_truth(plot: Plot, capture: Capture) -> Plot:
    """An estimate beside what was really injected, which the detector could not draw."""
    name = TRUTH + plot.y_label.partition(" ")[0]
    if plot.x_label != TIME or name not in capture:
        return plot
    return replace(plot, lines=[Line("true value", capture.time, capture[name]), *plot.lines])


def _same(now: Sequence[Finding], then: Sequence[Finding], dt: float) -> bool:
    def alike(new: Finding, old: Finding) -> bool:
        sized = old.size is None or math.isclose(
            new.size or 0, old.size, rel_tol=1e-3, abs_tol=1e-9
        )
        same_claim = (new.fault, new.residual) == (old.fault, old.residual)
        return same_claim and sized and abs(new.time - old.time) <= dt / 2

    return len(now) == len(then) and all(map(alike, sorted(now, key=lambda f: f.time), then))


def _exhibit(plots: Sequence[Plot], case: CaseResult, findings: Sequence[Finding]) -> Exhibit:
    shown = plots[:_MOST_PLOTS]
    pictures = []
    if shown:
        step = math.ceil(len(shown) / math.ceil(len(shown) / _PLOTS_IN_A_PICTURE))
        groups = (shown[first : first + step] for first in range(0, len(shown), step))
        pictures = [_png(group, case, findings) for group in groups]
    left_out = len(plots) - len(shown)
    return Exhibit(pictures, f"{left_out} more plots are left out." if left_out else "")


def _png(plots: Sequence[Plot], case: CaseResult, findings: Sequence[Finding]) -> Markup:
    from PIL import Image  # comes with matplotlib

    pixels = Image.fromarray(drawing.pixels(drawing.draw(plots, case.injections, findings)))
    file = io.BytesIO()
    pixels.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(file, "png")
    return Markup(f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}")
