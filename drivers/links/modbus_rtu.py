"""Modbus RTU on pyserial, which never takes a late reply for a new one."""

import contextlib
import socket
import time
from collections.abc import Sequence
from typing import Any

from ..framing import rtu
from .link import OutOfStepError, abort_on_close
from .modbus import ModbusLink, ModbusOptions
from .transcript import Transcript

_SETTLING_S, _LONGEST_PAUSE_S = 0.05, 1.0
_MOST_DISCARDED_BYTES = 4096
_READS = (rtu.READ, rtu.READ_COILS)


class RtuLink(ModbusLink):
    """RTU replies name neither address nor transaction, so a late one looks like any other.

    The landmark is a read of registers whose content is known. A device without one, such as a
    relay board, is left to fall silent after trouble.
    """

    def __init__(self, role: str, options: ModbusOptions, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self._port: Any = None
        self._landmark: tuple[bytes, bytes] | None = None
        self._early_troubles = 0
        self._must_wait = False
        on_a_wire = "://" not in options.address
        self._character_s = 11 / options.baud if on_a_wire else 0.0
        self._frame_gap_s = max(3.5 * self._character_s, 1.75e-3) if on_a_wire else 0.0

    def set_landmark(self, address: int, registers: Sequence[int]) -> None:
        request, data = self._body(rtu.READ, address, len(registers)), rtu.to_bytes(registers)
        self._landmark = rtu.seal(request), rtu.seal(request[:2] + bytes([len(data)]) + data)
        self._step.owe(self._early_troubles)  # the search for it may yet be answered

    def _transact(self, request: bytes) -> bytes:
        self._send(request := rtu.seal(request))
        if self._options.echo and self._take(len(request)) != request:
            raise OutOfStepError("the adapter did not echo the request; check `echo`")
        reply, deadline = self._receive(request), time.monotonic() + self.timeout
        while self._landmark and reply == self._landmark[1] and request != self._landmark[0]:
            if time.monotonic() > deadline:
                break
            reply = self._receive(request)  # the answer to an earlier try at getting in step
        if self._landmark and reply != self._landmark[1] and reply[0] == request[0]:
            self._step.confirm()
        return reply[:-2]

    def _send(self, request: bytes) -> None:
        if self._frame_gap_s:
            time.sleep(self._frame_gap_s)
        self._port.write(request)

    def _take(self, count: int) -> bytes:
        try:
            data = self._port.read(count)
        except OSError as error:
            raise OSError(f"the port is gone; unplugged, hung up or in use? ({error})") from error
        if len(data) < count:
            self._note("<", data.hex(" "))
            line = (
                "note that Modbus TCP takes tcp://"
                if "://" in self.address
                else "`baud` and `parity`"
            )
            raise self._silence(f"check `unit`, and {line}")
        return data

    def _receive(self, request: bytes) -> bytes:
        """One frame, delimited by its own length since USB adapters blur the gaps."""
        frame = self._take(5)
        if stray := len(frame) - len(frame.lstrip(b"\0")):  # from a badly biased RS-485 line
            frame = frame[stray:] + self._take(stray)
        if not frame[1] & 0x80:
            size = 1 if request[1] == rtu.READ_COILS else 2 * request[5]
            echoed = frame == request[:5] and frame[2] != size
            frame += self._take(frame[2] if frame[1] in _READS and not echoed else 3)
        if frame == request[:8] and (request[1] in _READS or not rtu.is_intact(frame)):
            raise OutOfStepError("the request came back; set `echo: true` for this adapter")
        if not rtu.is_intact(frame):
            raise OutOfStepError(f"the reply fails its CRC ({frame[:16].hex(' ')})")
        return frame

    def _make_ready(self) -> None:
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
        self._note(">", "read the marker, to get back in step")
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
                abort_on_close(connection)
            else:
                time.sleep(_SETTLING_S)  # old bytes turn up just after a port is opened
            self._port.reset_input_buffer()
            self._is_new = True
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
                self._hang_up(connection)
            else:
                port.close()
