"""The ten-field waveform preamble of Keysight and Rigol scopes, which each reads its own way."""

from typing import NamedTuple

from ..replies import numbers


class Preamble(NamedTuple):
    format: float
    type: float
    points: float
    averages: float
    x_increment: float
    x_origin: float
    x_reference: float
    y_increment: float
    y_origin: float
    y_reference: float

    @property
    def start(self) -> float:
        """The first sample's time, counted from the trigger."""
        return self.x_origin - self.x_reference * self.x_increment


def parse_preamble(reply: str) -> Preamble:
    fields = numbers(reply)
    if len(fields) != len(Preamble._fields):
        raise ValueError("a preamble has ten fields")
    return Preamble(*fields)
