"""Reads the binary output of FAST and OpenFAST. Their .out files are ordinary text."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ..limits import limit_channels
from ..packed import Packed
from ..recording import Options
from ..table import Column, Table

_WITH_TIME, _WITHOUT_TIME, _UNCOMPRESSED, _WITH_NAME_LENGTH = 1, 2, 3, 4


def read_outb(path: Path, options: Options) -> Table:
    file = Packed(path.read_bytes())
    if not _WITH_TIME <= (layout := file.number("h")) <= _WITH_NAME_LENGTH:
        raise InputError("it does not begin as OpenFAST's binary output does")
    name_length = file.number("h") if layout == _WITH_NAME_LENGTH else 10
    channels, count, first, second = file.fields("IIdd")
    limit_channels(channels)
    packed = layout != _UNCOMPRESSED
    scales, offsets = (file.array("f4", channels * packed).astype(float) for _ in range(2))
    file.text(file.number("i"))  # a description of the run
    names, units = ([file.text(name_length) for _ in range(channels + 1)] for _ in range(2))
    table = Table([], second, first, timed=True, gapless=True)
    if layout == _WITH_TIME:
        table.dt, table.times = None, (file.array("i4", count) - second) / first
    codes = file.array("i2" if packed else "f8", count * channels).reshape(count, channels)
    for n in range(channels):
        values = (codes[:, n] - offsets[n]) / scales[n] if packed else np.array(codes[:, n])
        table.columns.append(Column(names[n + 1], units[n + 1], values))
    return table
