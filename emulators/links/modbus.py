"""A Modbus server, with RTU or TCP framing."""

import struct

from ...drivers.framing import mbap, rtu
from .server import Device

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_BROADCAST = 0
_LONGEST_FRAME = 256
_WRITES = (rtu.WRITE_COIL, rtu.WRITE_ONE, rtu.WRITE)


class ModbusError(Exception):
    """Answered as an exception reply with this code."""


class ModbusDevice(Device):
    """Silent on a bad CRC or another unit's address. A subclass serves registers or coils."""

    unit = 1

    def __init__(self, tcp: bool = False) -> None:
        self.is_serial = not tcp
        self.frame_gap_s = None if tcp else 0.05
        self.spared = ("corrupt",) if tcp else ()  # TCP's own checksum sees to that

    def read(self, address: int, count: int) -> list[int]:
        raise ModbusError(ILLEGAL_FUNCTION)

    def write(self, address: int, values: list[int]) -> None:
        raise ModbusError(ILLEGAL_FUNCTION)

    def read_coil(self, address: int) -> bool:
        raise ModbusError(ILLEGAL_FUNCTION)

    def write_coil(self, address: int, on: bool) -> None:
        raise ModbusError(ILLEGAL_FUNCTION)

    def address(self, port: int) -> str:
        return f"{'socket://' if self.is_serial else mbap.SCHEME}127.0.0.1:{port}"

    def describe(self, request: bytes) -> str:
        return request.hex(" ")

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        function = received[1] if len(received) > 1 else rtu.READ
        if not self.is_serial:
            length = mbap.HEADER.size + int.from_bytes(received[4:6])
        elif function in (15, rtu.WRITE):
            length = 9 + received[6] if len(received) > 6 else 9
        elif 1 <= function <= rtu.WRITE_ONE:
            length = 8
        else:  # only its CRC tells where it ends
            return (received, b"") if rtu.is_intact(received) else (b"", received[-_LONGEST_FRAME:])
        if len(received) < length:
            return b"", received
        return received[:length], received[length:]

    def respond(self, request: bytes) -> bytes:
        return self._unframe(request, refusing=False)

    def refuse(self, request: bytes) -> bytes:
        return self._unframe(request, refusing=True)

    def _unframe(self, request: bytes, refusing: bool) -> bytes:
        if self.is_serial:
            reply = self._reply(request[:-2], refusing) if rtu.is_intact(request) else b""
            return reply and rtu.seal(reply)
        transaction, protocol, length = mbap.HEADER.unpack_from(request)
        reply = b"" if protocol or length < 2 else self._reply(request[-length:], refusing)
        return reply and mbap.wrap(transaction, reply)

    def _reply(self, request: bytes, refusing: bool) -> bytes:
        if request[0] not in (self.unit, _BROADCAST):
            return b""
        try:
            if refusing and request[1] in _WRITES:
                raise ModbusError(ILLEGAL_VALUE)
            reply = request[:2] + self._perform(request[1], request[2:])
        except ModbusError as error:
            reply = bytes([request[0], request[1] | 0x80, error.args[0]])
        return b"" if request[0] == _BROADCAST else reply

    def _perform(self, function: int, data: bytes) -> bytes:
        if function not in (rtu.READ_COILS, rtu.READ, *_WRITES):
            raise ModbusError(ILLEGAL_FUNCTION)
        if len(data) < 4:
            raise ModbusError(ILLEGAL_VALUE)
        address, count = struct.unpack(">HH", data[:4])
        if function == rtu.WRITE_ONE:
            self.write(address, [count])
        elif function == rtu.WRITE_COIL and count in (0, rtu.COIL_ON):
            self.write_coil(address, bool(count))
        elif function == rtu.READ_COILS and 1 <= count <= rtu.MOST_COILS:
            bits, size = sum(self.read_coil(address + n) << n for n in range(count)), -(-count // 8)
            return bytes([size]) + bits.to_bytes(size, "little")
        elif function == rtu.READ and 1 <= count <= rtu.MOST_READ:
            return bytes([2 * count]) + rtu.to_bytes(self.read(address, count))
        elif (
            function == rtu.WRITE and 1 <= count <= rtu.MOST_WRITTEN and len(data) == 5 + 2 * count
        ):
            self.write(address, rtu.to_registers(data[5:]))
        else:
            raise ModbusError(ILLEGAL_VALUE)
        return data[:4]
