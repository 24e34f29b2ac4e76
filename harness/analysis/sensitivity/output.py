"""A finished search in words, as JSON and as probability-of-detection curves."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...judging.campaign import percent
from ...reports.drawing import literal
from .curve import CONFIDENCE, Answer, Curve
from .search import Study
from .subjects import Subject

_ONE_SIDED = (1 + CONFIDENCE) / 2


def results(studies: Sequence[Study], probability: float) -> Iterator[dict[str, Any]]:
    """An entry for each fault and detector."""
    for study in studies:
        subject = study.subject
        for curve in study.curves.values():
            answer = study.answer(curve.detector, probability)
            yield {
                "plan": subject.draft.plan.name,
                "case": subject.name,
                "fault": subject.fault,
                "parameter": subject.scale.parameter,
                "unit": subject.scale.unit,
                "detector": curve.detector,
                "status": answer.status,
                "size": answer.size,
                "missed": answer.missed,
                "message": _message(subject, curve, answer),
                "healthy": {
                    "trials": curve.healthy.trials,
                    "false_alarms": curve.healthy.alarms,
                    "errors": curve.healthy.errors,
                },
                "curve": [_point(curve, size) for size in curve.sizes],
            }


def draw_curves(studies: Sequence[Study], probability: float) -> Figure:
    """A panel for each fault, with a curve for each detector."""
    columns = 1 if len(studies) == 1 else 2
    rows = math.ceil(len(studies) / columns)
    figure = Figure(figsize=(2 + 5 * columns, 0.5 + 3.3 * rows), dpi=100, layout="constrained")
    for place, study in enumerate(studies, 1):
        _panel(figure.add_subplot(rows, columns, place), study, probability)
    figure.supxlabel(f"Bars are exact {percent(CONFIDENCE)} intervals.", fontsize=8, color="0.4")
    return figure


def _point(curve: Curve, size: float) -> dict[str, Any]:
    point = curve.points[size]
    return {
        "size": size,
        "trials": point.trials,
        "detected": point.alarms,
        "errors": point.errors,
        "low": point.rate.at_least(_ONE_SIDED),
        "high": point.rate.at_most(_ONE_SIDED),
    }


def _message(subject: Subject, curve: Curve, answer: Answer) -> str:
    def seen(size: float) -> str:
        point = curve.points[size]
        return f"{point.alarms}/{point.trials} at {subject.scale.shown(size)}"

    if answer.size is not None and answer.missed is not None:
        least = percent(round(curve.points[answer.size].rate.at_least(CONFIDENCE), 3))
        bound = f"at least {least} at {percent(CONFIDENCE)} confidence"
        message = f"{seen(answer.size)} ({bound}); {seen(answer.missed)}"
    elif answer.status == "above_range":
        message = f"not in the range: only {seen(subject.severest)}; move --to"
    elif answer.status == "below_range":
        at_limit = subject.mildest in (subject.scale.least, subject.scale.most)
        advice = "the fault can be no milder" if at_limit else "move --from"
        message = f"not in the range: already {seen(subject.mildest)}; {advice}"
    elif answer.status == "false_alarms":
        healthy = curve.healthy
        message = f"meaningless: it alarms in {healthy.alarms}/{healthy.trials} healthy trials"
    elif answer.status == "not_monotonic":
        message = "no one answer: it misses some later sizes; is --from the mild end?"
    else:
        message = "unknown: too few trials gave an answer"
    return message + f"; {curve.errors} trials ended in an error" * bool(curve.errors)


def _panel(axes: Axes, study: Study, probability: float) -> None:
    subject = study.subject
    for curve in study.curves.values():
        answer = study.answer(curve.detector, probability)
        points = [_point(curve, size) for size in curve.sizes]
        shares = [point["detected"] / point["trials"] for point in points]
        below = [share - point["low"] for share, point in zip(shares, points, strict=True)]
        above = [point["high"] - share for share, point in zip(shares, points, strict=True)]
        result = (
            answer.status.replace("_", " ")
            if answer.size is None
            else subject.scale.shown(answer.size)
        )
        label = literal(f"{curve.detector}:\n{result}")
        [line] = axes.plot(curve.sizes, shares, "o-", markersize=4, linewidth=1.3, label=label)
        colour = line.get_color()
        axes.errorbar(curve.sizes, shares, [below, above], fmt="none", color=colour, alpha=0.3)
        if answer.size is not None:
            axes.axvline(answer.size, color=colour, linestyle=":", linewidth=1.2)
    axes.axhline(probability, color="0.3", linestyle="--", linewidth=0.9)
    _space_sizes(axes, subject)
    axes.set_ylim(-0.03, 1.03)
    axes.grid(alpha=0.25)
    title = textwrap.fill(f"{subject.draft.plan.name}/{subject.name}", 55, max_lines=2)
    axes.set_title(literal(title), fontsize=10, loc="left")
    axes.set_xlabel(literal(f"{subject.fault}: {subject.scale.parameter}"), fontsize=9)
    axes.set_ylabel("probability of detection", fontsize=9)
    axes.tick_params(labelsize=8, which="both")
    if study.curves:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)


def _space_sizes(axes: Axes, subject: Subject) -> None:
    """Spread the sizes as the search did, with the mild end on the left."""
    scale, mildest, severest = subject.scale, subject.mildest, subject.severest
    near, far = sorted(abs(size - scale.neutral) for size in (mildest, severest))
    if (mildest - scale.neutral) * (severest - scale.neutral) > 0 and far > 10 * near:
        side = math.copysign(1, severest - scale.neutral)
        axes.set_xscale(
            "function",
            functions=(
                lambda size: side * np.log(np.maximum(side * (size - scale.neutral), near / 10)),
                lambda place: scale.neutral + side * np.exp(side * place),
            ),
        )
        axes.set_xlim(*sorted(scale.neutral + side * end for end in (near / 1.25, far * 1.25)))
    ticks = scale.ladder(mildest, severest, 5)
    axes.set_xticks(ticks, [scale.shown(size) for size in ticks])
    axes.xaxis.set_inverted(mildest > severest)
