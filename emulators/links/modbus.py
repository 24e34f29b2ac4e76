"""A Modbus RTU slave."""

import struct
from abc import abstractmethod

from ...drivers.framing import rtu
from .server import Device

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3
_BROADCAST = 0
_LONGEST_FRAME = 256


class ModbusError(Exception):
    """Answered as an exception reply with this code."""


class ModbusDevice(Device):
    """Silent on a bad CRC or another unit's address, as on a real RS-485 line."""

    is_serial = True
    frame_gap_s = 0.05
    unit = 1

    @abstractmethod
    def read(self, address: int, count: int) -> list[int]: ...

    @abstractmethod
    def write(self, address: int, values: list[int]) -> None: ...

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        function = received[1] if len(received) > 1 else rtu.READ
        if function in (15, rtu.WRITE):
            length = 9 + received[6] if len(received) > 6 else 9
        elif 1 <= function <= rtu.WRITE_ONE:
            length = 8
        else:  # only its CRC tells where it ends
            return (received, b"") if rtu.is_intact(received) else (b"", received[-_LONGEST_FRAME:])
        if len(received) < length:
            return b"", received
        return received[:length], received[length:]

    def respond(self, request: bytes) -> bytes:
        return self._reply(request, refusing=False)

    def refuse(self, request: bytes) -> bytes:
        return self._reply(request, refusing=request[1] in (rtu.WRITE_ONE, rtu.WRITE))

    def _reply(self, request: bytes, refusing: bool) -> bytes:
        if not rtu.is_intact(request) or request[0] not in (self.unit, _BROADCAST):
            return b""
        try:
            if refusing:
                raise ModbusError(ILLEGAL_VALUE)
            reply = request[:2] + self._perform(request[1], request[2:-2])
        except ModbusError as error:
            reply = bytes([request[0], request[1] | 0x80, error.args[0]])
        return b"" if request[0] == _BROADCAST else rtu.seal(reply)

    def _perform(self, function: int, data: bytes) -> bytes:
        if function not in (rtu.READ, rtu.WRITE_ONE, rtu.WRITE):
            raise ModbusError(ILLEGAL_FUNCTION)
        if len(data) < 4:
            raise ModbusError(ILLEGAL_VALUE)
        address, count = struct.unpack(">HH", data[:4])
        if function == rtu.WRITE_ONE:
            self.write(address, [count])
        elif function == rtu.READ and 1 <= count <= rtu.MOST_READ:
            return bytes([2 * count]) + rtu.to_bytes(self.read(address, count))
        elif (
            function == rtu.WRITE and 1 <= count <= rtu.MOST_WRITTEN and len(data) == 5 + 2 * count
        ):
            self.write(address, rtu.to_registers(data[5:]))
        else:
            raise ModbusError(ILLEGAL_VALUE)
        return data[:4]
