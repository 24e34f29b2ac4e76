"""Reads the .raw files of ngspice, LTspice, QSPICE and Xyce, as text or binary."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...capture import Array
from ...errors import InputError
from ...text import decode, marked_encoding
from ..choosing import one_record
from ..limits import limit_arrays, limit_channels, limit_values
from ..packed import Packed
from ..recording import Options
from ..table import Column, Table

_LONGEST_HEADER = 2**18
_CHUNK_BYTES = 2**20
_UNITS = {"voltage": "V", "current": "A", "power": "W"}


@dataclass(frozen=True)
class _Plot:
    """One analysis."""

    fields: dict[str, str]
    variables: list[tuple[str, str]]
    """Each one's name and kind."""
    binary: bool
    start: int
    """Of its numbers in the file."""

    @property
    def points(self) -> int:
        return int(self.fields["no. points"])

    def has(self, flag: str) -> bool:
        return flag in self.fields.get("flags", "").lower().split()

    @property
    def types(self) -> list[str]:
        count = len(self.variables)
        if self.has("complex"):
            return ["c16"] * count
        # Only LTspice, which flags its files as `forward`, keeps values in single precision.
        single = self.has("forward") or "ltspice" in self.fields.get("command", "").lower()
        return ["f8"] + ["f4" if single and not self.has("double") else "f8"] * (count - 1)


def read_raw(path: Path, options: Options) -> Table:
    content = path.read_bytes()
    encoding = "utf-16-le" if "16" in (marked_encoding(content) or "") else "latin-1"
    found = _plots(content, encoding)
    timed = [each for each in found if each[0].variables[0][1] == "time"]
    usable = timed or [each for each in found if not each[0].has("complex") and each[0].points > 1]
    if not usable:
        raise InputError("it holds no transient analysis or DC sweep; run one, such as .tran")
    notes: list[str] = []
    plot, end = usable[one_record("run", len(usable), options, notes)]
    limit_values(plot.points * len(plot.variables))
    arrays = _binary(plot, content) if plot.binary else _text(plot, content[:end], encoding)
    if timed and "forward" in plot.fields.get("flags", ""):
        arrays[0] = np.abs(arrays[0])  # the sign marks points that compression has kept
    if plot.has("stepped") and plot.points:
        starts = [*np.flatnonzero(arrays[0] == arrays[0][0]), plot.points]
        step = one_record("step", len(starts) - 1, options, notes)
        arrays = [each[slice(*starts[step : step + 2])] for each in arrays]
    columns = [
        Column(name, _UNITS.get(kind.rpartition("_")[2], ""), values)
        for (name, kind), values in zip(plot.variables, arrays, strict=True)
    ]
    if not timed:
        return Table(columns, timed=True, notes=notes)
    try:
        times = arrays[0] + float(plot.fields.get("offset", 0))
    except ValueError:
        raise InputError("the Offset in its header is not a number") from None
    return Table(columns[1:], times=times, timed=True, gapless=True, notes=notes)


def _plots(content: bytes, encoding: str) -> list[tuple[_Plot, int]]:
    """Each analysis, and where its numbers end."""
    plots, at, title = [], 0, "Title:".encode(encoding)
    while at < len(content):
        plot = _header(content, at, encoding)
        size = plot.points * sum(np.dtype(kind).itemsize for kind in plot.types) * plot.binary
        following = content.find(title, min(plot.start + size, len(content)))
        at = len(content) if following < 0 else following
        plots.append((plot, at))
        limit_arrays(len(plots))
    return plots


def _header(content: bytes, at: int, encoding: str) -> _Plot:
    marks = (f"\n{word}:{end}" for word in ("Binary", "Values") for end in ("\n", "\r\n"))
    last = re.compile(b"|".join(mark.encode(encoding) for mark in marks))
    if not (found := last.search(content, at, at + _LONGEST_HEADER)):
        raise InputError(
            f"it is cut short, or its header is over the limit of {_LONGEST_HEADER >> 10} kB"
        )
    settings, _, listing = decode(content[at : found.start()]).partition("\nVariables:")
    pairs = (line.partition(":") for line in settings.split("\n"))
    fields = {key.strip().lower(): value.strip() for key, _, value in pairs}
    rows = [line.split() for line in listing.split("\n")]
    variables = [(row[1], row[2].lower()) for row in rows if len(row) > 2 and row[0].isdigit()]
    counted = re.fullmatch(r"[0-9]{1,12}", fields.get("no. points", ""))
    if not (counted and variables and fields.get("no. variables") == str(len(variables))):
        raise InputError("its header is damaged: the counts of points and variables do not hold")
    limit_channels(len(variables) - 1)
    return _Plot(fields, variables, b"B" in found[0], found.end())


def _binary(plot: _Plot, content: bytes) -> list[Array]:
    file = Packed(content)
    file.at = plot.start
    if plot.has("fastaccess"):
        return [file.array(kind, plot.points).astype(float) for kind in plot.types]
    if plot.has("complex"):
        raise InputError("its values are complex, so it is no waveform in time")
    rows = file.array(",".join(plot.types) + ",", plot.points)
    return [rows[name].astype(float) for name in rows.dtype.names or ()]


def _text(plot: _Plot, content: bytes, encoding: str) -> list[Array]:
    """Each point is its index, and then a value for each variable."""
    chunks, rest, width = [], "", len(plot.variables) + 1
    try:
        for at in range(plot.start, len(content), _CHUNK_BYTES):
            text = rest + content[at : at + _CHUNK_BYTES].decode(encoding)
            words = text.split()
            rest = words.pop()[:400] if words and not text[-1].isspace() else ""
            chunks.append(np.array(words, float))
        numbers = np.concatenate([*chunks, np.array(rest.split(), float)])
    except ValueError:
        raise InputError("it is damaged: its values hold something other than numbers") from None
    if len(numbers) != plot.points * width or (np.diff(numbers[::width]) > 1).any():
        raise InputError(
            f"it is cut short or damaged: it does not hold the {plot.points} points that it states"
        )
    return [np.array(numbers[n::width]) for n in range(1, width)]
