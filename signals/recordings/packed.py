"""Fields and arrays at known places in a binary file, never read past its end."""

import struct
from typing import Any

import numpy as np

from ..capture import Array
from ..errors import InputError
from ..text import decode
from .limits import limit_values


class Packed:
    def __init__(self, content: bytes, order: str = "<") -> None:
        self.content, self.order = content, order
        self.at = 0
        """Just after what was read last, where reading goes on unless told otherwise."""

    def fields(self, layout: str, at: int | None = None) -> tuple[Any, ...]:
        start = self._take(struct.calcsize(self.order + layout), at)
        return struct.unpack_from(self.order + layout, self.content, start)

    def number(self, kind: str, at: int | None = None) -> Any:
        return self.fields(kind, at)[0]

    def text(self, size: int, at: int | None = None) -> str:
        start = self._take(size, at)
        return decode(self.content[start : start + size].partition(b"\0")[0]).strip()

    def array(self, kind: str, count: int, at: int | None = None) -> Array:
        limit_values(count)
        dtype = np.dtype(self.order + kind)
        return np.frombuffer(self.content, dtype, count, self._take(count * dtype.itemsize, at))

    def _take(self, size: int, at: int | None) -> int:
        start = self.at if at is None else at
        if start < 0 or size < 0 or start + size > len(self.content):
            raise InputError(
                f"it is cut short or damaged: it has {len(self.content)} bytes, "
                f"where {size} more should follow byte {start}"
            )
        self.at = start + size
        return start


def require_time(unit: str) -> None:
    if unit.lower() not in ("", "s", "sec", "second", "seconds"):
        raise InputError(f"its horizontal unit is '{unit[:20]}', so it is no waveform in time")
