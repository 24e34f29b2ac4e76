"""One open VISA resource, and all that has to know of pyvisa's habits."""

import contextlib
import select
import socket
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from .link import OutOfStepError, abort_on_close

_CHUNK_BYTES = 2**16
_LONGEST_LINE_BYTES = 2**20
_ONE_MANAGER = threading.Lock()  # instruments connect at once, and pyvisa shares its manager
_CLOSED = "it closed the connection"


class _Socket(socket.socket):
    """pyvisa-py takes a closed peer for a slow one, and spins until its timeout."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise OutOfStepError(_CLOSED)

    def take(self, count: int) -> bytes:
        """Exactly `count` bytes, without the four copies that pyvisa would make."""
        rest = memoryview(data := bytearray(count))
        while rest:
            if not (received := self.recv_into(rest)):
                raise OutOfStepError(_CLOSED)
            rest = rest[received:]
        return bytes(data)


class VisaPort:
    """Raises `OutOfStepError` or `OSError`, whatever the backend raises."""

    def __init__(self, library: str, address: str, timeout: float, baud: int | None) -> None:
        import pyvisa

        self._timeout = timeout
        self._session: Any = None
        self._is_stream = address.upper().startswith("ASRL") or address.upper().endswith("SOCKET")
        milliseconds = max(round(timeout * 1000), 1)
        try:
            with _ONE_MANAGER:
                manager = pyvisa.ResourceManager(library)
            self._resource: Any = manager.open_resource(address, open_timeout=milliseconds)
        except Exception as error:  # pyvisa-py raises bare Exception for an unknown host
            raise OutOfStepError(f"cannot open it ({error})") from error
        try:
            with self._one_kind_of_error():
                self._resource.timeout, self._resource.read_termination = milliseconds, "\n"
                if baud and address.upper().startswith("ASRL"):
                    self._resource.baud_rate = baud
                self._tune_socket()
        except BaseException:
            self.close()
            raise
        if not self._is_stream:  # on a socket, pyvisa-py's clear() may never return
            with contextlib.suppress(Exception):
                self._resource.clear()

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()  # never the manager, which all instruments share

    def has_news(self) -> bool:
        """Whether bytes, or the end of the connection, are known to wait unasked."""
        if self._session is None:
            return False
        buffered = getattr(self._session, "_pending_buffer", b"")
        return bool(buffered or select.select([self._session.interface], [], [], 0)[0])

    def write(self, lines: Sequence[str]) -> None:
        # One packet on a stream, or Nagle's algorithm holds the second line back for 40 ms.
        with self._one_kind_of_error():
            for message in ["\n".join(lines)] if self._is_stream else lines:
                self._resource.write_raw(message.encode("ascii") + b"\n")

    def read_line(self) -> bytes:
        with self._one_kind_of_error():
            return self._resource.read_bytes(_LONGEST_LINE_BYTES, break_on_termchar=True)

    def read(self, count: int) -> bytes:
        """Exactly `count` bytes. The timeout applies to each chunk, so it grows with the count."""
        with self._one_kind_of_error():
            if count > _CHUNK_BYTES and getattr(self._session, "_pending_buffer", None) == b"":
                return self._session.interface.take(count)
            return self._resource.read_bytes(count, chunk_size=_CHUNK_BYTES)

    @contextlib.contextmanager
    def binary(self) -> Iterator[None]:
        """With a termination set, pyvisa returns at every 0x0A in a block: ten times slower."""
        with self._one_kind_of_error():
            self._resource.read_termination = None
            yield
            self._resource.read_termination = "\n"

    def _tune_socket(self) -> None:
        """pyvisa-py offers no public way to its socket, so other backends are left as they are."""
        session: Any = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        if isinstance(getattr(session, "interface", None), socket.socket):
            session.interface = _Socket(fileno=session.interface.detach())
            session.interface.settimeout(self._timeout)
            session.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            abort_on_close(session.interface)
            session.max_recv_size = _CHUNK_BYTES
            self._session = session

    @contextlib.contextmanager
    def _one_kind_of_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the USB, GPIB and RPC backends each have their own
            if isinstance(error, TimeoutError) or "VI_ERROR_TMO" in str(error):
                raise OutOfStepError(f"no whole reply within {self._timeout:g} s") from error
            if isinstance(error, OutOfStepError | OSError):
                raise
            raise OutOfStepError(str(error) or repr(error)) from error
