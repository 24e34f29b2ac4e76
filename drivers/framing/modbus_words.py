"""Modbus requests and replies in words, for the transcript and for messages.

A body is the unit, the function and its data, without the framing of RTU or TCP.
"""

import struct

from . import rtu


def request_words(body: bytes) -> str:
    function, address, count = struct.unpack(">BHH", body[1:6])
    if function == rtu.READ_COILS:
        return f"read coil {address}"
    if function == rtu.WRITE_COIL:
        return f"switch coil {address} {'on' if count else 'off'}"
    if function == rtu.WRITE_ONE:
        return f"write 1 register at {address}: {count}"
    registers = f"{count} register{'s' * (count != 1)} at {address}"
    return f"read {registers}" if function == rtu.READ else f"write {registers}: {_list(body[7:])}"


def reply_words(body: bytes) -> str:
    if len(body) > 2 and body[1] & 0x80:
        return f"refused: {rtu.EXCEPTIONS.get(body[2], 'unknown')} ({body[2]})"
    if len(body) > 3 and body[1] == rtu.READ_COILS:
        return "on" if body[3] & 1 else "off"
    if len(body) > 3 and body[1] == rtu.READ:
        return _list(body[3:])
    return "done" if len(body) == 6 else body.hex(" ")


def _list(data: bytes) -> str:
    return " ".join(map(str, rtu.to_registers(data[: len(data) & ~1])))
