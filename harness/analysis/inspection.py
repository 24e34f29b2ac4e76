"""What `inspect` tells of a recording."""

from typing import Any

import numpy as np

from ...signals.capture import Array, Channel
from ...signals.recordings import curves
from ...signals.recordings.recording import Recording
from ...signals.units import format_quantity


def facts(recording: Recording) -> dict[str, Any]:
    weights = recording.weights()
    return {
        "samples": len(recording),
        "dt": recording.first_interval,
        "start": recording.clock.start if recording.clock else 0.0,
        "kind": "waveform" if recording.clock else "iv-curve",
        **({} if recording.clock else {"curve": _curve(recording)}),
        "channels": [_statistics(name, c, weights) for name, c in recording.channels.items()],
        "notes": recording.notes,
    }


def headline(recording: Recording) -> str:
    if not (clock := recording.clock):
        volts, amperes = recording.roles.values()
        return f"an I-V curve of {len(recording)} points: {amperes} against {volts}"
    count, dt = len(recording), recording.first_interval
    length = count * dt if clock.times is None else clock.times[-1] - clock.start
    span = f"for {format_quantity(length, 's')} from {format_quantity(clock.start, 's')}"
    if recording.weights() is not None:
        mean = format_quantity(length / (count - 1), "s")
        return f"{count} samples at varying intervals, {mean} on average, {span}"
    rate = format_quantity(1 / dt, "Hz")
    return f"{count} samples, {format_quantity(dt, 's')} apart ({rate}), {span}"


def curve_lines(recording: Recording) -> list[str]:
    """An I-V curve's key figures, in the units of its file."""
    if recording.clock:
        return []
    found = _curve(recording)
    volts, amperes = (recording.channels[name].unit for name in recording.roles.values())
    watts = amperes.replace("A", "W", 1) if volts == "V" else ""
    units = {"Isc": amperes, "Voc": volts, "Pmax": watts, "fill factor": ""}
    values = {name: found[name.lower().replace(" ", "_")] for name in units}
    shown = (
        f"{name} {'not reached' if value is None else f'{value:.5g} {units[name]}'}".strip()
        for name, value in values.items()
    )
    return [", ".join(shown)]


def _curve(recording: Recording) -> dict[str, float | None]:
    found = curves.figures(*(recording.channels[name].codes for name in recording.roles.values()))
    return vars(found) | {"fill_factor": found.fill_factor}


def _statistics(name: str, channel: Channel, weights: Array | None) -> dict[str, Any]:
    values = channel.codes  # a recording's codes are its values
    figures = {
        "first": values[0],
        "min": values.min(),
        "max": values.max(),
        "mean": np.average(values, weights=weights),
        "rms": np.sqrt(np.average(np.square(values), weights=weights)),
    }
    return {"name": name, "unit": channel.unit} | {k: float(v) for k, v in figures.items()}
