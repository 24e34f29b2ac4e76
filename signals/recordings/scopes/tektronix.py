"""Reads Tektronix .wfm, versions 1 to 3 (reference waveform file format, 001-1378-03)."""

from pathlib import Path

from ...errors import InputError
from ..choosing import one_record
from ..packed import Packed, require_time
from ..recording import Options
from ..table import Column, Table

_PLACES = {b"1": (166, 478, 790), b"2": (168, 480, 792), b"3": (168, 488, 808)}
"""Where each version describes the vertical axis, the time axis and the curve."""
_SAMPLE_TYPES = dict(enumerate(("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")))
_VECTOR, _DIGITAL = 2, 6


def read_wfm(path: Path, options: Options) -> Table:
    content = path.read_bytes()
    file = Packed(content, "<" if content[0] == 0x0F else ">")
    if not (places := _PLACES.get(content[9:10])):
        raise InputError("this version of Tektronix .wfm cannot be read; export it as CSV")
    vertical, horizontal, curve = places
    if (kind := file.number("i", 122)) != _VECTOR:
        what = "digital channels" if kind == _DIGITAL else "no plain waveform"
        raise InputError(f"it holds {what}; save an analog channel")
    size, buffer = file.fields("Bi", 15)
    sample, storage = file.fields("ii", vertical + 72)
    if _SAMPLE_TYPES.get(sample, "")[1:] != str(size) or storage not in (0, 1):
        raise InputError("its kind of sample is unknown or damaged; export it as CSV")
    require_time(file.text(20, horizontal + 20))
    notes: list[str] = []
    frame = one_record("frame", file.number("I", 72) + 1, options, notes)
    # Before and after the record lie points that only serve the scope's interpolation.
    first, end, _, frame_size = file.fields("4I", curve + 14)
    at = buffer + frame * frame_size + first
    codes = file.array(_SAMPLE_TYPES[sample], (end - first) // size, at)
    gain, offset = file.fields("dd", vertical)
    column = Column(file.text(32, 40), file.text(20, vertical + 20), codes.astype(float))
    column.values *= gain
    column.values += offset
    dt, start = file.fields("dd", horizontal)
    return Table([column], dt, start, timed=True, notes=notes)
