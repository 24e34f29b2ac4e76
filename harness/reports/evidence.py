"""Pictures of a stored case: its waveforms, and each detector's evidence worked out again."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from markupsafe import Markup

from ...db import CaseResult, Results, Score
from ...detectors.detector import TRUTH
from ...detectors.evidence import TIME, Line, Plot
from ...signals import Capture, FaultlabError, Finding
from ..judging.verdicts import describe
from ..plans.detectors import installed_entry
from . import drawing
from .marks import Band, Mark, case_marks, check_bands, close_up

_MOST_PLOTS, _MOST_CLOSE_UPS = 12, 8
_PLOTS_IN_A_PICTURE = 4
"""So that each picture fits on a printed page."""
_COLOURS = 128


@dataclass(frozen=True)
class Exhibit:
    pictures: Sequence[Markup] = ()
    """PNG files as `data:` addresses."""
    note: str = ""
    """What is missing, and why."""

    def __bool__(self) -> bool:
        return bool(self.pictures or self.note)


@dataclass(frozen=True)
class Evidence:
    waveforms: Exhibit
    detectors: dict[str, Exhibit]
    close_ups: Sequence[Exhibit] = ()
    """One for each of the first injections."""

    @property
    def size(self) -> int:
        exhibits = (self.waveforms, *self.close_ups, *self.detectors.values())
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
    detectors = {
        score.detector: _detector_exhibit(results, run, case, score, capture)
        for score in case.scores
        if not score.error
    }
    measured = capture.only(name for name in capture.channels if not name.startswith(TRUTH))
    marks, bands = case_marks(case, case.scores), check_bands(case, capture.start, capture.end)
    close_ups = []
    for number in range(min(len(case.injections), _MOST_CLOSE_UPS)):
        since, until = close_up(case, number, capture.start, capture.end)
        near = [mark for mark in marks if since <= mark.time <= until]
        plots = drawing.waveforms(measured.window(since, until))[:_PLOTS_IN_A_PICTURE]
        close_ups.append(_exhibit(plots, near) if since < until else Exhibit())
    return Evidence(_exhibit(drawing.waveforms(measured), marks, bands), detectors, close_ups)


def _detector_exhibit(
    results: Results, run: int, case: CaseResult, score: Score, capture: Capture
) -> Exhibit:
    try:
        entry = installed_entry(score.detector, case.spec.get("detectors", {}).get(score.detector))
        if entry is None:
            return Exhibit(note="No evidence: a report never runs the code that a plan names.")
        baseline = results.baseline(run, case)
        inputs = entry.detector.inputs()
        if inputs.baselines and not baseline and not inputs.baseline_optional:
            return Exhibit(note="No evidence: its healthy baseline was not kept, or pruned.")
        detection = entry.examine(capture, baseline.captures if baseline else ())
        if not _same(detection.findings, score.findings, capture.dt):
            return Exhibit(
                note="No evidence: the detector installed now finds something else in this "
                "capture, so its plots would not explain the recorded result."
            )
        plots = [_with_truth(plot, capture) for plot in detection.plots()]
        return _exhibit(plots, case_marks(case, [score]))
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


def sensitivity_curves(answer: Mapping[str, Any]) -> Exhibit:
    """The share of trials found against the fault's size, for each fault and detector."""
    plots = []
    for found in answer.get("results", ()):
        points = found["curve"]
        sizes = np.array([point["size"] for point in points])
        shares = np.array([point["detected"] / max(point["trials"], 1) for point in points])
        lines = [
            Line("found", sizes, shares),
            Line("", sizes, shares, "points"),
            Line("wanted", sizes, np.full(len(sizes), answer["probability"]), "limit"),
        ]
        size = found["parameter"] + f" ({found['unit']})" * bool(found["unit"])
        plots.append(Plot(f"{found['case']}: {found['detector']}", size, "probability", lines))
    return _exhibit(plots, ())


def _exhibit(plots: Sequence[Plot], marks: Sequence[Mark], bands: Sequence[Band] = ()) -> Exhibit:
    shown = plots[:_MOST_PLOTS]
    pictures = []
    if shown:
        step = math.ceil(len(shown) / math.ceil(len(shown) / _PLOTS_IN_A_PICTURE))
        groups = (shown[first : first + step] for first in range(0, len(shown), step))
        pictures = [_png(group, marks, bands) for group in groups]
    left_out = len(plots) - len(shown)
    return Exhibit(pictures, f"{left_out} more plots are left out." if left_out else "")


def _png(plots: Sequence[Plot], marks: Sequence[Mark], bands: Sequence[Band] = ()) -> Markup:
    from PIL import Image  # comes with matplotlib

    pixels = Image.fromarray(drawing.pixels(drawing.draw(plots, marks=marks, bands=bands)))
    file = io.BytesIO()
    pixels.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(file, "png")
    return Markup(f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}")
