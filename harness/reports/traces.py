"""A capture thinned for a screen, over any stretch of its time."""

from dataclasses import dataclass

import numpy as np

from ...signals.capture import Array, Capture
from ...signals.decimation import decimate


@dataclass(frozen=True)
class Trace:
    name: str
    unit: str
    time: Array
    values: Array


def traces(capture: Capture, since: float, until: float, columns: int) -> list[Trace]:
    """Each channel with every peak kept, and a sample beyond each end for the line to reach."""
    part = capture.window(since - capture.dt, until + 2 * capture.dt)
    found = []
    for name, channel in part.channels.items():
        places, _ = decimate(np.arange(len(part)), channel.codes, columns)
        values = channel.codes[places] * float(channel.gain) + channel.offset
        found.append(Trace(name, channel.unit, part.start + places * part.dt, values))
    return found
