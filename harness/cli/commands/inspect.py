"""`inspect`."""

from typing import TYPE_CHECKING, Any

from typer import Typer

from ....signals.units import format_quantity
from ...terminal import tell
from ..file_options import Decimal, File, Plot, Rate, Resample, Sheet, Time, reading_options
from ..options import Json
from ..output import as_json, table

if TYPE_CHECKING:
    from ....signals import Channel
    from ....signals.recordings.recording import Recording

_MOST_DRAWN = 32


def inspect(
    file: File,
    rate: Rate = None,
    time: Time = None,
    resample: Resample = False,
    decimal: Decimal = None,
    sheet: Sheet = None,
    plot: Plot = None,
    json: Json = False,
) -> None:
    """Print a recording's channels, units, rate and statistics."""
    from ....signals.recordings.reading import load

    recording = load(file, reading_options(rate, time, resample, decimal, sheet))
    for note in recording.notes:
        tell(f"note: {note}")
    if plot:
        _draw(recording, plot)
    channels = [_statistics(name, channel) for name, channel in recording.channels.items()]
    if json:
        facts = {
            "samples": len(recording),
            "dt": recording.first_interval,
            "start": recording.clock.start if recording.clock else 0.0,
            "kind": "waveform" if recording.clock else "iv-curve",
        }
        print(as_json(facts | {"channels": channels, "notes": recording.notes}))
    else:
        print(_headline(recording))
        print(table(list(channels[0]), (list(channel.values()) for channel in channels)))


def _statistics(name: str, channel: "Channel") -> dict[str, Any]:
    from ....signals.measure import rms

    values = channel.codes  # a recording's codes are its values
    figures = {"first": values[0], "min": values.min(), "max": values.max(), "mean": values.mean()}
    figures = {key: float(figure) for key, figure in figures.items()}
    return {"name": name, "unit": channel.unit, **figures, "rms": rms(values)}


def _headline(recording: "Recording") -> str:
    if not (clock := recording.clock):
        volts, amperes = recording.roles.values()
        return f"an I-V curve of {len(recording)} points: {amperes} against {volts}"
    dt = recording.first_interval
    end = clock.start + len(recording) * dt if clock.times is None else clock.times[-1]
    interval, start, length = (
        format_quantity(t, "s") for t in (dt, clock.start, end - clock.start)
    )
    rate = format_quantity(1 / dt, "Hz")
    return f"{len(recording)} samples, {interval} apart ({rate}), for {length} from {start}"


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
