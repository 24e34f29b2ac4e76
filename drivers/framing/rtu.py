"""Modbus's codes and RTU framing, shared by the client and the emulators."""

import struct
from collections.abc import Sequence

READ_COILS, READ, WRITE_COIL, WRITE_ONE, WRITE = 1, 3, 5, 6, 16
MOST_COILS, MOST_READ, MOST_WRITTEN = 2000, 125, 123
COIL_ON = 0xFF00
EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    5: "acknowledge",
    6: "busy",
    10: "gateway path unavailable",
    11: "gateway target did not respond",
}


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def seal(body: bytes) -> bytes:
    """`body` followed by its CRC-16."""
    crc = 0xFFFF
    for byte in body:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return body + crc.to_bytes(2, "little")


def is_intact(frame: bytes) -> bool:
    return len(frame) >= 4 and seal(frame[:-2]) == frame


def to_bytes(registers: Sequence[int]) -> bytes:
    return struct.pack(f">{len(registers)}H", *registers)


def to_registers(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))
