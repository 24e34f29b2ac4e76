"""Reads LeCroy .trc: the WAVEDESC block of template 2.x, and the samples after it."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ..choosing import one_record
from ..packed import Packed, require_time
from ..recording import Options
from ..table import Column, Table


def read_trc(path: Path, options: Options) -> Table:
    content = path.read_bytes()
    content = content[max(content.find(b"WAVEDESC", 0, 64), 0) :]
    file = Packed(content, "<" if content[34:35] == b"\1" else ">")
    if not (template := file.text(16, 16)).startswith("LECROY_2"):
        raise InputError(f"the LeCroy template {template!r} cannot be read; export it as CSV")
    require_time(file.text(48, 244))
    size = 2 if file.number("h", 32) else 1
    *blocks, length, second_length = file.fields("8i", 36)
    count, segments = file.number("i", 116), max(file.number("i", 144), 1)
    if count * size != length or count % segments:
        raise InputError(f"it is damaged: {length} bytes do not hold {count} samples")
    notes = ["its second array, of minima or imaginary parts, is left out"] * (second_length > 0)
    segment, count = one_record("segment", segments, options, notes), count // segments
    codes = file.array(f"i{size}", count, sum(blocks) + segment * count * size)
    gain, offset = file.fields("ff", 156)
    dt, start = file.fields("fd", 176)
    if segments > 1:  # each has a trigger's time, and then its own start
        start = file.number("d", sum(blocks[:3]) + 16 * segment + 8)
    source = file.number("h", 344)
    name = f"C{source + 1}" if 0 <= source < 8 else ""
    column = Column(name, file.text(48, 196), codes * gain - offset)
    dt = float(str(np.float32(dt))) * max(file.number("i", 136), 1)  # it may keep every nth point
    return Table([column], dt, start, timed=True, notes=notes)
