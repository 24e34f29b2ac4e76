"""Captures in the database: the instrument's codes, compressed without loss, plus scaling."""

from typing import Any

import numpy as np
import zstandard
from sqlalchemy import ColumnElement, Connection, select

from ..signals.capture import Array, Capture, Channel
from .storage.connection import DatabaseError
from .tables.rows import add, add_owned
from .tables.schema import captures, channels


def store(connection: Connection, capture: Capture, **owner: Any) -> None:
    readings = {name: float(value) for name, value in capture.readings.items()}
    row = {**owner, "dt": float(capture.dt), "start": float(capture.start), "readings": readings}
    capture_id = add(connection, captures, row)
    rows = [
        {
            "position": position,
            "name": name,
            "unit": channel.unit,
            "gain": float(channel.gain),
            "bias": float(channel.offset),
            "low_rail": channel.rails and int(channel.rails[0]),
            "high_rail": channel.rails and int(channel.rails[1]),
            "dtype": channel.codes.dtype.str,
            "codes": _pack(channel.codes),
        }
        for position, (name, channel) in enumerate(capture.channels.items())
    ]
    add_owned(connection, channels, {"capture_id": capture_id}, rows)


def load(connection: Connection, *conditions: ColumnElement[bool]) -> list[Capture]:
    found = []
    for row in connection.execute(select(captures).where(*conditions).order_by("id")).all():
        query = select(channels).where(channels.c.capture_id == row.id).order_by("position")
        loaded = {
            c.name: Channel(
                _unpack(c.codes, c.dtype),
                c.unit,
                c.gain,
                c.bias,
                None if c.low_rail is None else (c.low_rail, c.high_rail),
            )
            for c in connection.execute(query)
        }
        readings = {
            name: np.nan if value is None else value for name, value in row.readings.items()
        }
        found.append(Capture(loaded, row.dt, row.start, readings))
    return found


def _pack(codes: Array) -> bytes:
    """Zstandard over byte planes: every sample's first byte, then every second byte, and so on."""
    planes = np.ascontiguousarray(codes).view(np.uint8).reshape(-1, codes.itemsize).T
    return zstandard.ZstdCompressor(level=1, write_checksum=True).compress(planes.tobytes())


def _unpack(data: bytes, type_name: str) -> Array:
    try:
        dtype = np.dtype(type_name)
        planes = np.frombuffer(zstandard.decompress(data), np.uint8).reshape(dtype.itemsize, -1)
    except (zstandard.ZstdError, TypeError, ValueError) as error:
        raise DatabaseError(f"a stored capture is damaged: {error}") from None
    return np.stack(list(planes), axis=1).view(dtype).ravel()
