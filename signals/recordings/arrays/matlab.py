"""Reads MATLAB files up to version 7. Version 7.3 is HDF5."""

import math
import struct
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...errors import InputError
from ..libraries import opening
from ..limits import limit_arrays, limit_bytes, limit_values
from ..recording import Options
from ..table import Table
from .tree import DEEPEST, Unreadable
from .variables import table_of

_MATRIX, _COMPRESSED = 14, 15
_SIZES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
"""The bytes in a value of each type of element."""
_SPARSE, _OPAQUE = 5, 17
_CHUNK_BYTES = 2**18
_DAMAGED = "it cannot be read as a MATLAB file: it is cut short or damaged"


def read_mat(path: Path, options: Options) -> Table:
    from scipy.io import loadmat

    with opening("a MATLAB file"), path.open("rb") as file:
        if (order := {b"IM": "<", b"MI": ">"}.get(file.read(128)[126:])) is not None:
            _Survey(file, order).check()
        file.seek(0)
        loaded = loadmat(file, squeeze_me=True)
        variables = {k: _plain(v, 0) for k, v in loaded.items() if not k.startswith("__")}
    if "None" in variables and (opaque := loaded["None"]).dtype.names:  # an object loses its name
        variables[opaque["s0"].ravel()[0].decode(errors="replace")] = variables.pop("None")
    return table_of(_modelica(variables) if "dataInfo" in variables else variables, options)


def _plain(value: Any, depth: int) -> Any:
    """Structures as dicts, and cells and arrays of structures as lists."""
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction") or hasattr(value, "toarray"):
        return Unreadable()
    if not isinstance(value, np.ndarray | np.void) or not value.dtype.hasobject:
        return value
    if depth > 2 * DEEPEST:
        raise InputError(f"its structures nest deeper than the limit of {DEEPEST} levels")
    if value.ndim:
        return [_plain(item, depth + 1) for item in value.ravel("F")]
    if names := value.dtype.names:
        return {name: _plain(v, depth + 1) for name, v in zip(names, value.item(), strict=True)}
    return _plain(value.item(), depth + 1)


def _modelica(variables: dict[str, Any]) -> dict[str, Any]:
    """Dymola and OpenModelica keep every signal in one matrix, with an index of their names."""
    with opening("a Modelica result"):
        names, index, matrix = (variables[key] for key in ("name", "dataInfo", "data_2"))
        if "binTrans" in list(map(str.strip, variables["Aclass"])):
            rows = [row.ljust(index.shape[1]) for row in names]
            names, index, matrix = map("".join, zip(*rows, strict=True)), index.T, matrix.T
        return {
            name.strip("\0 "): np.sign(column) * matrix[:, abs(column) - 1]
            for name, (block, column, *_) in zip(names, index.astype(int), strict=True)
            if block != 1  # which holds the parameters
        }


class _Survey:
    """Counts the values within compressed structures, holding none of them in memory."""

    def __init__(self, file: BinaryIO, order: str) -> None:
        self._file, self._order = file, order
        self._values = self._arrays = self._bytes = self._packed = self._at = 0
        self._unpacker: Any = None
        self._buffer = b""

    def check(self) -> None:
        elements = []
        while len(tag := self._file.read(8)) == 8:
            kind, size = struct.unpack(self._order + "II", tag)
            plain = kind != _COMPRESSED
            elements.append((self._file.tell() - 8 * plain, size + 8 * plain, plain))
            limit_arrays(len(elements))
            # What each variable states of its size may settle the matter at once.
            self._open(*elements[-1])
            self._bytes += self._tag()[1]
            limit_bytes(self._bytes)
            self._file.seek(sum(elements[-1][:2]))
        for element in elements:
            self._open(*element)
            kind, size, _ = self._tag()
            if kind != _MATRIX:
                raise InputError(_DAMAGED)
            self._matrix(size, 0)

    def _matrix(self, left: int, depth: int) -> None:
        self._arrays += 1
        limit_arrays(self._arrays)
        if depth > 2 * DEEPEST:
            raise InputError(f"its structures nest deeper than the limit of {DEEPEST} levels")
        whole, parts, shaped = left, 0, True
        while left > 0:
            kind, size, small = self._tag()
            padded = 0 if small else size + -size % 8
            left -= 8 + padded
            parts += 1
            if kind == _MATRIX and not small:
                self._matrix(size, depth + 1)
                continue
            if kind not in _SIZES or left < -7 or parts > whole / 8 or (parts < 3 and size > 256):
                raise InputError(_DAMAGED)
            self._values += size // _SIZES[kind]
            limit_values(self._values)
            if parts > 2:
                self._skip(padded)
                continue
            numbers = struct.unpack(f"{self._order}{padded // 4}i", self._read(padded))[: size // 4]
            if parts == 1:
                shaped = numbers[0] & 0xFF not in (_SPARSE, _OPAQUE)
            elif shaped and not 0 <= math.prod(numbers) <= whole:  # each item takes a byte or more
                raise InputError(_DAMAGED)

    def _open(self, at: int, size: int, plain: bool) -> None:
        self._file.seek(at)
        self._packed, self._buffer, self._at = size, b"", 0
        self._unpacker = None if plain else zlib.decompressobj()

    def _tag(self) -> tuple[int, int, bool]:
        """An element's type and size, and whether it is so small that the tag holds it."""
        kind, size = struct.unpack(self._order + "II", self._read(8))
        return (kind & 0xFFFF, kind >> 16, True) if kind >> 16 else (kind, size, False)

    def _read(self, size: int) -> bytes:
        while len(self._buffer) - self._at < size:
            self._buffer, self._at = self._buffer[self._at :] + self._more(), 0
        self._at += size
        return self._buffer[self._at - size : self._at]

    def _skip(self, size: int) -> None:
        self._at += size
        while self._at > len(self._buffer):
            self._at -= len(self._buffer)
            self._buffer = self._more()

    def _more(self) -> bytes:
        if not (data := self._unpacker.unconsumed_tail if self._unpacker else b""):
            data = self._file.read(min(self._packed, _CHUNK_BYTES // 4))
            self._packed -= len(data)
        more = self._unpacker.decompress(data, _CHUNK_BYTES) if self._unpacker else data
        if not (data or more):
            raise InputError(_DAMAGED)
        return more
