"""The page of one case, its waveforms at any zoom, and its capture as a file."""

import io
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from flask import Blueprint, Response, abort, request, send_file
from markupsafe import Markup

from ...db import CaseResult, Results, Run
from ...signals import Capture, InputError
from ..reports.marks import case_marks, check_bands, close_up
from ..reports.traces import Trace, traces
from .pages import db, page

routes = Blueprint("cases", __name__)
_COLUMNS, _SKETCH_COLUMNS = 1500, 400
_MOST_MARKS, _MOST_CLOSE_UPS = 200, 30


@dataclass(frozen=True)
class _Shown:
    run: Run
    case: CaseResult
    capture: Capture | None
    baseline: Capture | None
    since: float = 0.0
    until: float = 0.0


@routes.get("/runs/<run>/case")
def one(run: str) -> str:
    shown = _load(run)
    if shown.capture is None:
        return page("case.html", run=shown.run, case=shown.case, plot=None)
    case, ends = shown.case, (shown.capture.start, shown.capture.end)
    count = min(len(case.injections), _MOST_CLOSE_UPS)
    return page(
        "case.html",
        run=shown.run,
        case=case,
        plot={
            "since": shown.since,
            "until": shown.until,
            "whole": ends,
            "marks": list(map(vars, case_marks(case, case.scores)[:_MOST_MARKS])),
            "bands": list(map(vars, check_bands(case, *ends))),
        },
        sketches=[
            _sketch(trace, shown)
            for trace in traces(shown.capture, shown.since, shown.until, _SKETCH_COLUMNS)
        ],
        close_ups=[(case.injections[n], *close_up(case, n, *ends)) for n in range(count)],
    )


@routes.get("/runs/<run>/samples")
def samples(run: str) -> dict[str, Any]:
    shown = _load(run, with_baseline=True)

    def thinned(capture: Capture | None) -> list[dict[str, Any]]:
        found = traces(capture, shown.since, shown.until, _COLUMNS) if capture else []
        return [
            {"name": t.name, "unit": t.unit, "x": t.time.tolist(), "y": _finite(t.values)}
            for t in found
        ]

    return {"channels": thinned(shown.capture), "baseline": thinned(shown.baseline)}


@routes.get("/runs/<run>/capture")
def download(run: str) -> Response:
    from ..analysis.exporting import export_case

    with Results(db()) as results, tempfile.TemporaryDirectory() as folder:
        number = results.run(run).id
        case = results.case(number, request.args.get("name", ""))
        kind = request.args.get("format", "csv")
        if kind not in ("csv", "mat", "npz"):
            abort(404)
        file = export_case(results, number, case, kind, Path(folder))
        return send_file(io.BytesIO(file.read_bytes()), as_attachment=True, download_name=file.name)


def _load(run: str, with_baseline: bool = False) -> _Shown:
    with Results(db()) as results:
        stored = results.run(run)
        case = results.case(stored.id, request.args.get("name", ""))
        if not (capture := results.capture(stored.id, case)):
            return _Shown(stored, case, None, None)
        baseline = results.baseline(stored.id, case) if with_baseline else None
    since, until = _seconds("since", capture.start), _seconds("until", capture.end)
    if since >= until:
        raise InputError("`since` must come before `until`")
    return _Shown(stored, case, capture, baseline.captures[0] if baseline else None, since, until)


def _seconds(name: str, default: float) -> float:
    seconds = request.args.get(name, default, lambda text: float(text))
    return min(max(seconds, -1e9), 1e9) if math.isfinite(seconds) else default


def _finite(values: Any) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _sketch(trace: Trace, shown: _Shown) -> dict[str, Any]:
    """A line in a box 1000 wide and 100 high, for a browser without scripts."""
    known = np.isfinite(trace.values)
    time, values = trace.time[known], trace.values[known]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    x = 1000 * (time - shown.since) / (shown.until - shown.since)
    y = 95 - 90 * (values - low) / ((high - low) or 1)
    points = Markup(" ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True)))
    return {"name": trace.name, "unit": trace.unit, "low": low, "high": high, "points": points}
