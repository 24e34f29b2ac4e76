"""A Modbus RTU client on pyserial that never takes a late reply for a new one."""

import contextlib
import socket
import struct
import time
from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field

from ..framing import rtu
from .link import InstrumentError, Link, OutOfStepError
from .options import Options
from .transcript import Transcript

_NOT_YET = (5, 6, 11)  # acknowledge, busy, and a gateway's timeout
_SETTLING_S, _LONGEST_PAUSE_S = 0.05, 1.0
_MOST_DISCARDED_BYTES = 4096


class SerialOptions(Options):
    baud: int = Field(default=9600, ge=300)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    unit: int = Field(default=1, ge=1, le=247)
    """The Modbus address."""
    echo: bool = False
    """Whether the RS-485 adapter returns what it sends."""


class ModbusError(InstrumentError):
    """The device answered with an exception `code`."""

    code = 0


class ModbusLink(Link):
    """RTU replies name neither address nor transaction, so a late one looks like any other.

    The landmark is a read of registers whose content is known.
    """

    def __init__(self, role: str, options: SerialOptions, transcript: Transcript) -> None:
        super().__init__(role, options.address, options.timeout, transcript)
        self._options = options
        self._port: Any = None
        self._landmark: tuple[bytes, bytes] | None = None
        self._early_troubles = 0
        self._must_wait = False
        on_a_wire = "://" not in options.address
        self._character_s = 11 / options.baud if on_a_wire else 0.0
        self._frame_gap_s = max(3.5 * self._character_s, 1.75e-3) if on_a_wire else 0.0

    def set_landmark(self, address: int, registers: Sequence[int]) -> None:
        request = self._request(rtu.READ, struct.pack(">HH", address, len(registers)))
        data = rtu.to_bytes(registers)
        self._landmark = request, self._request(rtu.READ, bytes([len(data)]) + data)
        self._step.owe(self._early_troubles)  # the search for it may yet be answered

    async def read(self, address: int, count: int) -> list[int]:
        request = self._request(rtu.READ, struct.pack(">HH", address, count))
        command = f"read {count} registers at {address}"
        head = request[:2] + bytes([2 * count])
        reply = await self._exchange(
            command, lambda: self._transact(command, request, head), repeatable=True
        )
        return rtu.to_registers(reply[3:-2])

    async def write(self, address: int, values: Sequence[int], *, repeatable: bool = True) -> None:
        fields = struct.pack(">HHB", address, len(values), 2 * len(values))
        request = self._request(rtu.WRITE, fields + rtu.to_bytes(values))
        command = f"write {len(values)} registers at {address}"
        await self._exchange(
            command, lambda: self._transact(command, request, request[:6]), repeatable
        )

    def _request(self, function: int, data: bytes) -> bytes:
        return rtu.seal(bytes([self._options.unit, function]) + data)

    def _transact(self, command: str, request: bytes, head: bytes) -> bytes:
        self._send(request)
        if self._options.echo and self._take(len(request)) != request:
            raise OutOfStepError("the adapter did not echo the request; check `echo`")
        reply, deadline = self._receive(request), time.monotonic() + self.timeout
        while self._landmark and reply == self._landmark[1] and request != self._landmark[0]:
            if time.monotonic() > deadline:
                break
            reply = self._receive(request)  # the answer to an earlier try at getting in step
        refused = reply[:2] == bytes([request[0], request[1] | 0x80])
        if not (refused or reply.startswith(head)):
            raise OutOfStepError("the reply belongs to another request or unit")
        if self._landmark and reply != self._landmark[1]:
            self._step.confirm()
        if refused:
            meaning = f"{rtu.EXCEPTIONS.get(reply[2], 'unknown')} ({reply[2]})"
            if reply[2] in _NOT_YET:
                time.sleep(min(self.timeout / 10, _LONGEST_PAUSE_S))
                raise OutOfStepError(f"unit {request[0]}: {meaning}")
            error = ModbusError(*self.error(command, f"unit {request[0]} refused: {meaning}").args)
            error.code = reply[2]
            raise error
        return reply

    def _send(self, request: bytes) -> None:
        if self._frame_gap_s:
            time.sleep(self._frame_gap_s)
        self._note(">", request.hex(" "))
        self._port.write(request)

    def _take(self, count: int) -> bytes:
        try:
            data = self._port.read(count)
        except OSError as error:
            raise OSError(f"the port is gone; unplugged, hung up or in use? ({error})") from error
        if len(data) < count:
            self._note("<", data.hex(" "))
            raise OutOfStepError(
                f"no whole reply from unit {self._options.unit} within {self.timeout:g} s"
            )
        return data

    def _receive(self, request: bytes) -> bytes:
        """One frame, delimited by its own length since USB adapters blur the gaps."""
        frame = self._take(5)
        if not frame[1] & 0x80:
            echoed = frame == request[:5] and frame[2] != 2 * request[5]
            frame += self._take(frame[2] if frame[1] == rtu.READ and not echoed else 3)
        self._note("<", frame.hex(" "))
        if frame == request[:8] and (request[1] == rtu.READ or not rtu.is_intact(frame)):
            raise OutOfStepError("the request came back; set `echo: true` for this adapter")
        if not rtu.is_intact(frame):
            raise OutOfStepError("the reply fails its CRC")
        return frame

    def _get_in_step(self) -> None:
        if not self._port:
            self._open()
        elif self._port.in_waiting:
            self._note("!", "it spoke unasked, or hung up")
            self._lose_step(OutOfStepError())
        if self._landmark:
            self._step.regain(self._sight_landmark)
        elif self._must_wait:  # nothing to steer by yet, so let the line fall silent
            time.sleep(min(self.timeout, _LONGEST_PAUSE_S))
            deadline = time.monotonic() + self.timeout
            while self._port.in_waiting and time.monotonic() < deadline:
                self._port.read(self._port.in_waiting)
            self._must_wait = False

    def _sight_landmark(self) -> None:
        assert self._landmark
        request, reply = self._landmark
        self._send(request)
        heard = self._port.read_until(reply, _MOST_DISCARDED_BYTES)
        self._note("<", heard.hex(" "))
        if not heard.endswith(reply):
            raise OutOfStepError(f"unit {request[0]} did not get back in step")

    def _open(self) -> None:
        import serial

        options = self._options
        try:
            self._port = serial.serial_for_url(
                options.address,
                baudrate=options.baud,
                parity=options.parity[0].upper(),
                stopbits=options.stop_bits,
                timeout=self.timeout + 256 * self._character_s,
                write_timeout=self.timeout + 256 * self._character_s,
                exclusive=True,
            )
            if connection := getattr(self._port, "_socket", None):
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            else:
                time.sleep(_SETTLING_S)  # old bytes turn up just after a port is opened
            self._port.reset_input_buffer()
        except Exception as error:  # termios and URL errors have no common base
            self._disconnect()
            raise OutOfStepError(f"cannot open it; unplugged or in use? ({error})") from error

    def _lose_step(self, trouble: Exception) -> None:
        if self._landmark:
            self._step.lose()
        elif self._port:
            self._early_troubles += 1
            self._must_wait = True
        if isinstance(trouble, OSError):
            self._disconnect()

    def _disconnect(self) -> None:
        port, self._port = self._port, None
        if port is None:
            return
        with contextlib.suppress(OSError):
            if connection := getattr(port, "_socket", None):
                port.is_open = False  # pyserial's own close() of a socket sleeps for 0.3 s
                connection.close()
            else:
                port.close()
