"""Modbus TCP, where each reply names the transaction that it belongs to."""

import select
import socket
import time

from ..framing import mbap
from .link import OutOfStepError, abort_on_close
from .modbus import ModbusLink, ModbusOptions, endpoint
from .transcript import Transcript

_GLANCE_S = 0.05


class TcpLink(ModbusLink):
    """After any trouble it aborts the connection, so that no old request can arrive late."""

    def __init__(self, role: str, options: ModbusOptions, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self._socket: socket.socket | None = None
        self._transaction = 0

    def _transact(self, request: bytes) -> bytes:
        assert self._socket
        self._transaction = self._transaction % 0xFFFF + 1
        self._socket.sendall(mbap.wrap(self._transaction, request))
        deadline = time.monotonic() + self.timeout
        while True:
            header = self._take(mbap.HEADER.size, deadline)
            transaction, protocol, length = mbap.HEADER.unpack(header)
            if protocol or not 3 <= length <= mbap.LONGEST_BODY:
                raise OutOfStepError("the reply is not Modbus TCP; an RTU gateway takes socket://")
            reply = self._take(length, deadline)
            if transaction == self._transaction:
                return reply
            self._note("!", f"dropped a reply to transaction {transaction}")

    def _take(self, count: int, deadline: float) -> bytes:
        assert self._socket
        data = b""
        while len(data) < count:
            if time.monotonic() > deadline:
                raise self._silence("check `unit`; an RTU gateway takes socket://")
            if select.select([self._socket], [], [], _GLANCE_S)[0]:
                if not (more := self._socket.recv(count - len(data))):
                    raise OSError("it hung up; many units take one connection at a time")
                data += more
            elif self._abandoned.is_set():
                raise OutOfStepError("nobody waits for the reply any more")
        return data

    def _make_ready(self) -> None:
        if self._socket and self._has_hung_up(self._socket):  # as many do when left idle
            self._disconnect()
        if not self._socket:
            try:
                self._socket = socket.create_connection(endpoint(self.address), self.timeout)
            except OSError as error:
                cause = f"cannot connect ({error.strerror or error}); is Modbus TCP enabled on it?"
                raise OutOfStepError(cause) from None
            self._is_new = True
            abort_on_close(self._socket)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @staticmethod
    def _has_hung_up(connection: socket.socket) -> bool:
        try:
            is_readable = select.select([connection], [], [], 0)[0]
            return bool(is_readable) and not connection.recv(1, socket.MSG_PEEK)
        except OSError:
            return True

    def _lose_step(self, trouble: Exception) -> None:
        self._disconnect()

    def _disconnect(self) -> None:
        connection, self._socket = self._socket, None
        if connection:
            self._hang_up(connection)
