"""`inspect`."""

from dataclasses import replace
from typing import TYPE_CHECKING

from typer import Typer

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
from ..output import as_json, table

if TYPE_CHECKING:
    from ....signals.recordings.recording import Recording

_MOST_DRAWN = 32


def inspect(
    file: File,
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
    """Print a recording's channels, units, rate and statistics."""
    from ....signals.recordings.reading import load
    from ...analysis.inspection import curve_lines, facts, headline

    options = reading_options(rate, time, resample, decimal, sheet, dates, time_unit)
    recording = load(file, replace(options, preview=True))
    for note in recording.notes:
        tell(f"note: {note}")
    if plot:
        _draw(recording, plot)
    found = facts(recording)
    if json:
        print(as_json(found))
    else:
        print(headline(recording), *curve_lines(recording), sep="\n")
        channels = found["channels"]
        print(table(list(channels[0]), (list(channel.values()) for channel in channels)))


def _draw(recording: "Recording", path: str) -> None:
    from ...analysis.recordings import input_plots
    from ...reports import drawing

    names = recording.roles or {name: name for name in list(recording.channels)[:_MOST_DRAWN]}
    if len(recording.channels) > _MOST_DRAWN:
        tell(f"note: only the first {_MOST_DRAWN} channels are drawn")
    capture = recording.capture(names)
    drawing.save(drawing.draw(input_plots(capture, recording.clock is not None)), path)


def register(app: Typer) -> None:
    app.command()(inspect)
