"""A Modbus client's requests, whichever framing carries them."""

import contextlib
import socket
import struct
import time
from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from ...signals.settings import Seconds, field_error
from ..framing import mbap, rtu
from ..framing.modbus_words import reply_words, request_words
from .link import InstrumentError, Link, OutOfStepError, UnreachableError
from .options import Options
from .transcript import Transcript

NO_SUCH_REGISTER = (2, 3)
_NO_SUCH_FUNCTION = 1
_NOT_YET = (5, 6, 11)  # acknowledge, busy, and a gateway's timeout
_LONGEST_PAUSE_S = 1.0
_TCP_PORT = 502


def endpoint(address: str) -> tuple[str, int]:
    """The host and port in a `tcp://` or `socket://` address."""
    parts = urlsplit(address)
    port = _TCP_PORT if parts.port is None and parts.scheme == "tcp" else parts.port
    if not parts.hostname or not port or parts.path.strip("/"):
        raise ValueError("no host or port")
    parts.hostname.encode("idna")
    return parts.hostname, port


class ModbusOptions(Options):
    baud: int = Field(default=9600, ge=300)
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    unit: int = Field(default=1, ge=0, le=255)
    """The Modbus address."""
    echo: bool = False
    """Whether the RS-485 adapter returns what it sends."""
    pace: Seconds = Field(default=0.0, ge=0, le=10)
    """The least time from a reply to the next request."""

    @property
    def is_tcp(self) -> bool:
        return self.address.lower().startswith(mbap.SCHEME)

    @model_validator(mode="after")
    def _is_reachable(self) -> "ModbusOptions":
        if not self.is_tcp and not 1 <= self.unit <= 247:
            raise field_error("unit", "on Modbus RTU it must be from 1 to 247")
        forms = (
            "write tcp://HOST:PORT for Modbus TCP, or a serial port or socket://HOST:PORT for RTU"
        )
        host, _, port = self.address.rpartition(":")
        if self.address.upper().startswith("TCPIP") or (
            port.isdigit() and host and "/" not in host
        ):
            raise field_error("address", forms)
        if self.is_tcp:
            try:
                endpoint(self.address)
            except ValueError:
                raise field_error("address", forms) from None
        return self


class ModbusError(InstrumentError):
    """The device answered with an exception `code`."""

    code = 0


class SilenceError(InstrumentError):
    """A request that was sent only once got no reply."""


class NoReplyError(OutOfStepError):
    """The request went out, and nothing came back."""


class ModbusLink(Link):
    """A subclass frames each request, and finds the reply that belongs to it."""

    def __init__(self, role: str, options: ModbusOptions, transcript: Transcript) -> None:
        super().__init__(role, options.address, options.timeout, transcript)
        self._options = options
        self._quiet_until = 0.0
        self.longest_read = rtu.MOST_READ
        self._identity: tuple[bytes, bytes] | None = None
        self._awaits_reply = False
        self._is_new = False
        """Whether the connection has been made anew since the identity was last seen."""

    def set_landmark(self, address: int, registers: Sequence[int]) -> None:
        """Name registers that never change, for a framing that needs them to get back in step."""

    def set_identity(self, address: int, registers: Sequence[int]) -> None:
        """Refuse to go on if these registers read differently after a reconnection."""
        registers = registers[: self.longest_read]
        self._identity = self._body(rtu.READ, address, len(registers)), rtu.to_bytes(registers)
        self._is_new = False

    async def read(self, address: int, count: int, *, patient: bool = True) -> list[int]:
        """One request. Unless `patient`, silence raises `SilenceError` at once."""
        request = self._body(rtu.READ, address, count)
        head = request[:2] + bytes([2 * count])
        reply = await self._ask(request, head, 3 + 2 * count, patient=patient)
        return rtu.to_registers(reply[3:])

    async def read_span(self, address: int, count: int) -> list[int]:
        """Registers that exist, in as few requests as the device allows."""
        registers: list[int] = []
        longest = self.longest_read
        while left := count - len(registers):
            try:
                registers += await self.read(address + len(registers), min(left, longest))
            except ModbusError as error:
                if error.code not in NO_SUCH_REGISTER or min(left, longest) <= 2:
                    raise
                longest = max(min(left, longest) // 4 * 2, 2)  # even, to keep long values whole
        self.longest_read = longest
        return registers

    async def write(self, address: int, values: Sequence[int], *, repeatable: bool = True) -> None:
        head = self._body(rtu.WRITE, address, len(values))
        try:
            await self._ask(
                head + bytes([2 * len(values)]) + rtu.to_bytes(values), head, 6, repeatable
            )
        except ModbusError as error:
            if len(values) > 1 or error.code != _NO_SUCH_FUNCTION:
                raise
            request = self._body(rtu.WRITE_ONE, address, values[0])  # some take only function 6
            await self._ask(request, request[:4], 6, repeatable)

    async def read_coil(self, address: int) -> bool:
        request = self._body(rtu.READ_COILS, address, 1)
        return bool((await self._ask(request, request[:2] + b"\1", 4))[3] & 1)

    async def write_coil(self, address: int, on: bool) -> None:
        request = self._body(rtu.WRITE_COIL, address, rtu.COIL_ON * on)
        await self._ask(request, request, 6)

    def _body(self, function: int, address: int, number: int) -> bytes:
        return struct.pack(">BBHH", self._options.unit, function, address, number)

    async def _ask(
        self,
        request: bytes,
        head: bytes,
        length: int,
        repeatable: bool = True,
        patient: bool = True,
    ) -> bytes:
        command = request_words(request).partition(":")[0]

        def attempt() -> bytes:
            try:
                reply = self._converse(request)
            except NoReplyError as silence:
                if patient:
                    raise
                self._note("!", str(silence))
                self._lose_step(silence)
                raise self.error(command, silence, SilenceError) from None
            if reply[:2] == bytes([request[0], request[1] | 0x80]) and len(reply) == 3:
                raise self._refusal(command, reply)
            if not reply.startswith(head) or len(reply) != length:
                raise OutOfStepError("the reply belongs to another request or unit")
            return reply

        return await self._exchange(command, attempt, repeatable)

    def _refusal(self, command: str, reply: bytes) -> Exception:
        cause = f"unit {reply[0]} {reply_words(reply)}"
        if reply[2] in _NOT_YET:
            self._abandoned.wait(min(self.timeout / 10, _LONGEST_PAUSE_S))
            return OutOfStepError(cause)
        error = ModbusError(*self.error(command, cause).args)
        error.code = reply[2]
        return error

    def _converse(self, request: bytes) -> bytes:
        if (wait_s := self._quiet_until - time.monotonic()) > 0:
            time.sleep(wait_s)
        self._note(">", request_words(request))
        try:
            self._awaits_reply = True
            reply = self._transact(request)
            self._awaits_reply = False
        finally:
            self._quiet_until = time.monotonic() + self._options.pace
        self._note("<", reply_words(reply))
        return reply

    def _get_in_step(self) -> None:
        self._make_ready()
        if self._is_new and self._identity:
            request, known = self._identity
            reply = self._converse(request)
            if reply[1] & 0x80 and reply[-1] in _NOT_YET:
                raise self._refusal("reconnect", reply)
            if reply[3:] != known:
                self._disconnect()
                cause = "another device now answers at this address; check the network and `unit`"
                raise self.error("reconnect", cause, UnreachableError)
        self._is_new = False

    def _hang_up(self, connection: socket.socket) -> None:
        """Politely if every request has been answered, since a reset upsets some small servers."""
        if not self._awaits_reply:
            with contextlib.suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, bytes(8))
        connection.close()

    def _silence(self, first_advice: str) -> NoReplyError:
        cause = f"no whole reply from unit {self._options.unit} within {self.timeout:g} s"
        return NoReplyError(cause if self._has_answered else f"{cause}; {first_advice}")

    @abstractmethod
    def _make_ready(self) -> None:
        """Connect if need be, setting `_is_new`, so that the next reply can be trusted."""

    @abstractmethod
    def _transact(self, request: bytes) -> bytes:
        """Send a body, and return the reply's, which has at least three bytes."""
