"""Reads the .bin of Keysight and Agilent scopes, whose layout newer Rigol scopes share."""

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ..alignment import joined
from ..choosing import one_record
from ..labels import listed
from ..limits import limit_arrays, limit_channels
from ..packed import Packed
from ..recording import Options
from ..table import Column, Table

_UNITS = {1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}
_ANALOG = {1: "", 2: " max", 3: " min"}
"""The kinds of buffer that hold values, and what each adds to its channel's name."""
_HEADER_BYTES = 140


def read_bin(path: Path, options: Options) -> Table:
    file = Packed(path.read_bytes())
    length = "Q" if file.content[2:4] == b"03" else "I"
    _, count = file.fields(length + "I", 4)
    limit_arrays(count)
    segments: dict[int, list[Table]] = {}
    others: list[str] = []
    for _ in range(count):
        segment, name, table = _waveform(file, length)
        if table.columns:
            segments.setdefault(segment, []).append(table)
        else:
            others.append(name)
    if not segments:
        raise InputError("it holds no analog waveform in time")
    notes = [f"left out, being no analog waveform in time: {listed(others)}"] * bool(others)
    tables = list(segments.values())[one_record("segment", len(segments), options, notes)]
    limit_channels(len(tables))
    if file.content.startswith(b"RG"):  # Rigol gives the time up to the trigger
        tables = [replace(table, start=-table.start) for table in tables]
    parts: dict[tuple[float | None, float, int], Table] = {}
    for table in tables:
        axis = table.dt, table.start, len(table.columns[0].values)
        parts.setdefault(axis, replace(table, columns=[])).columns += table.columns
    table = joined(list(parts.values()), options, "save each channel in a file of its own")
    table.notes += notes
    return table


def _waveform(file: Packed, length: str) -> tuple[int, str, Table]:
    begin = file.at
    size, _, buffers, points = file.fields("4I")
    dt, start, across, unit = file.fields("ddII", begin + 32)
    if size < _HEADER_BYTES - 12 or buffers > 3:
        raise InputError(f"it is damaged at byte {begin}, where a waveform should begin")
    name = file.text(16, begin + 112)
    segment = file.number("I", begin + 136) if size >= _HEADER_BYTES else 0
    file.at, columns = begin + size, []
    for _ in range(buffers):
        begin = file.at
        size, kind, width, total = file.fields("IHH" + length)
        if kind in _ANALOG and (width != 4 or total != 4 * points):
            raise InputError(f"it is damaged: {total} bytes do not hold {points} samples")
        if kind in _ANALOG and _UNITS.get(across, "s") == "s":
            values = file.array("f4", points, begin + size).astype(float)
            columns.append(Column(name + _ANALOG[kind], _UNITS.get(unit, ""), values))
        file.at = begin + size + total
    return segment, name, Table(columns, dt, start, timed=True)
