"""`analyze`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, Typer

from ....signals.errors import InputError
from ....signals.units import format_quantity, parse_quantity
from ...documents.flags import pairs, settings
from ...terminal import tell
from ..file_options import (
    Dates,
    Decimal,
    File,
    Plot,
    Rate,
    Resample,
    Sheet,
    Time,
    TimeUnit,
    reading_options,
)
from ..options import Json
from ..output import FAILED, PASSED, as_json

if TYPE_CHECKING:
    from ...analysis.recordings import Analysis


def analyze(
    detector: Annotated[
        str,
        Argument(metavar="DETECTOR", help="One from `faultlab list`, mine.py:find or mine.so."),
    ],
    file: File,
    reference: Annotated[
        list[str] | None, Option(metavar="FILE", help="A healthy recording to compare with.")
    ] = None,
    channel: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME", help="A role's channel: v_out=CH1.")
    ] = None,
    scale: Annotated[
        list[str] | None, Option(metavar="ROLE=FACTOR", help="A probe's factor: v_out=100.")
    ] = None,
    set_: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the detector.")
    ] = None,
    plan: Annotated[
        str | None, Option(metavar="FILE", help="Take the detector and its settings from a plan.")
    ] = None,
    rate: Rate = None,
    time: Time = None,
    resample: Resample = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
    dates: Dates = None,
    time_unit: TimeUnit = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Run a detector on a recording. Exits with 0 if it is healthy, and 1 on a finding."""
    from ...analysis import recordings

    roles = pairs("--channel", channel)
    chosen = recordings.detector_of(detector, settings("--set", set_), list(roles), plan)
    options = reading_options(rate, time, resample, decimal, sheet, dates, time_unit)
    factors = {role: _factor(text) for role, text in pairs("--scale", scale).items()}
    wiring = recordings.Wiring(options, roles, factors)
    done = recordings.analyze(
        chosen, file, reference or (), wiring, lambda note: tell(f"note: {note}"), bool(plot)
    )
    if plot:
        from ...reports import drawing

        evidence = list(done.detection.plots())
        inputs = (
            recordings.input_plots(done.capture, done.timed) if done.timed or not evidence else []
        )
        drawing.save(drawing.draw(inputs + evidence, findings=done.detection.findings), plot)
    answer = _answer(done)
    print(as_json(answer) if json else "\n".join(_lines(answer, done.timed)))
    raise Exit(FAILED if answer["findings"] else PASSED)


def _factor(text: str) -> float:
    try:
        if factor := parse_quantity(text.strip("xX"), ""):
            return factor
    except ValueError as error:
        raise InputError(f"--scale: {error}") from None
    raise InputError("--scale: a factor of 0 would leave no signal")


def _answer(done: "Analysis") -> dict[str, Any]:
    detection = done.detection
    metrics = {k: v if math.isfinite(v) else None for k, v in detection.metrics.items()}
    return {
        "findings": [vars(finding) for finding in detection.findings],
        "metrics": metrics,
        "units": {name: unit for name, unit in detection.units.items() if name in metrics},
        "notes": list(detection.notes),
        "channels": done.channels,
    }


def _lines(answer: dict[str, Any], timed: bool) -> Iterator[str]:
    for finding in answer["findings"]:
        said = f"found {finding['fault']}"
        if timed:
            said += f" at {format_quantity(finding['time'], 's')}"
        if timed and finding["decided"] is not None:
            said += f", decided at {format_quantity(finding['decided'], 's')}"
        size = finding["size"] and f"size {finding['size']:.4g}"
        yield "; ".join(filter(None, [said, finding["residual"], size, finding["note"]]))
    if not answer["findings"]:
        yield "no fault found"
    for name, value in answer["metrics"].items():
        shown = "none" if value is None else f"{value:.5g} {answer['units'].get(name, '')}"
        yield f"  {name} = {shown}".rstrip()
    yield from (f"  {note}" for note in answer["notes"])


def register(app: Typer) -> None:
    app.command()(analyze)
