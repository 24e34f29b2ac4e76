"""Modbus TCP framing: a header with a transaction number and a length, and no CRC."""

import struct

HEADER = struct.Struct(">HHH")
"""The transaction, the protocol (always 0), and how many bytes follow."""
LONGEST_BODY = 254
SCHEME = "tcp://"


def wrap(transaction: int, body: bytes) -> bytes:
    """`body` is the unit, the function and its data."""
    return HEADER.pack(transaction, 0, len(body)) + body
