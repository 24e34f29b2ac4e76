"""Reads Tektronix ISF: the scope's waveform preamble, and then its curve."""

import re
from pathlib import Path

import numpy as np

from ...capture import Array
from ...errors import InputError
from ..limits import limit_channels, limit_values
from ..packed import require_time
from ..recording import Options
from ..table import Column, Table

_CURVE = re.compile(rb":?CURVE? +", re.IGNORECASE)
_FIELD = re.compile(r'(?:^|[:;])\s*(\w+) +("[^"]*"|[^;]*)')
_BLOCK = re.compile(rb"#([1-9])(\d{1,9})")
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}
_LONGEST_PREAMBLE = 8192


class _Preamble:
    def __init__(self, text: bytes) -> None:
        fields = _FIELD.findall(text.decode("latin-1"))
        self._fields = {key.upper(): value.strip('" \r\n') for key, value in fields}

    def text(self, short: str, default: str | None = None) -> str:
        """A field by the short form of its name, with which the long form starts."""
        found = (value for key, value in self._fields.items() if key.startswith(short))
        if (value := next(found, default)) is None:
            raise InputError(f"its preamble has no {short} field")
        return value

    def number(self, short: str, default: str | None = None) -> float:
        try:
            return float(self.text(short, default))
        except ValueError:
            raise InputError(f"its preamble's {short} field is not a number") from None


def read_isf(path: Path, options: Options) -> Table:
    content, position = path.read_bytes(), 0
    columns, axes = [], set()
    while curve := _CURVE.search(content, position, position + _LONGEST_PREAMBLE):
        preamble = _Preamble(content[position : curve.start()])
        codes, position = _codes(preamble, content, curve.end())
        limit_channels(len(columns) + 1)
        values = (codes - preamble.number("YOF", "0")) * preamble.number("YMU")
        name = preamble.text("WFI", "").partition(",")[0]
        columns.append(Column(name, preamble.text("YUN", ""), values + preamble.number("YZE", "0")))
        require_time(preamble.text("XUN", "s"))
        dt = preamble.number("XIN")
        start = preamble.number("XZE", "0") - dt * preamble.number("PT_O", "0")
        axes.add((len(codes), dt, start))
    if not columns:
        raise InputError("it has no CURVE after its preamble")
    if len(axes) > 1:
        raise InputError("its curves have different time bases; save each in a file of its own")
    _, dt, start = axes.pop()
    return Table(columns, dt, start, timed=True)


def _codes(preamble: _Preamble, content: bytes, position: int) -> tuple[Array, int]:
    if preamble.text("ENC", "BIN").upper().startswith("ASC"):
        try:
            codes, end = np.array(content[position:].split(b","), float), len(content)
        except ValueError:
            raise InputError("its curve holds something other than numbers") from None
    else:
        kind, size = _KINDS.get(preamble.text("BN_F").upper(), "?"), preamble.number("BYT_N")
        if f"{kind}{size:g}" not in ("i1", "i2", "i4", "u1", "u2", "u4", "f4", "f8"):
            raise InputError("its preamble states an unknown kind of sample")
        order = {"MSB": ">", "LSB": "<"}.get(preamble.text("BYT_O", "MSB").upper())
        if not order or not (block := _BLOCK.match(content, position)):
            raise InputError("its byte order or the length of its curve is damaged")
        first, length = position + 2 + int(block[1]), int(block[2][: int(block[1])])
        if (end := first + length) > len(content):
            raise InputError(f"it is cut short: its curve should have {length} bytes")
        limit_values(length / size)
        codes = np.frombuffer(content, f"{order}{kind}{size:g}", length // int(size), first)
    if len(codes) != (stated := preamble.number("NR_P", str(len(codes)))):
        raise InputError(f"its curve has {len(codes)} points where the preamble states {stated:g}")
    return codes.astype(float), end
