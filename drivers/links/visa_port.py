"""One open VISA resource, and all that has to know of pyvisa's habits."""

import contextlib
import io
import math
import select
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .link import OutOfStepError, abort_on_close

FILLER = b"\0\r\n "
"""Bytes that some instruments add after a reply."""
_CHUNK_BYTES = 2**16
_LONGEST_LINE_BYTES = 2**20
_GRACE_S = 0.25  # for a reply that nobody waits for, since it saves connecting again
_ONE_MANAGER = threading.Lock()  # instruments connect at once, and pyvisa shares its manager


class SilenceError(OutOfStepError):
    """A reply did not end in time."""


class VisaPort:
    """Raises `OutOfStepError` or `OSError`, whatever the backend raises.

    A line, or 64 kB of a block, must arrive within the timeout however it trickles in. pyvisa-py
    has no such deadline on a raw socket, and takes a closed peer for a slow one, so its socket is
    read directly.
    """

    def __init__(
        self,
        library: str,
        address: str,
        timeout: float,
        baud: int | None,
        is_abandoned: Callable[[], bool],
    ) -> None:
        import pyvisa

        self._timeout, self._is_abandoned = timeout, is_abandoned
        self._socket: socket.socket | None = None
        self._connections: list[socket.socket] = []
        self._unread = bytearray()
        self._is_stream = address.upper().startswith("ASRL") or address.upper().endswith("SOCKET")
        milliseconds = max(round(timeout * 1000), 1)
        try:
            with _ONE_MANAGER:
                manager = pyvisa.ResourceManager(library)
            if hislip := sys.modules.get("pyvisa_py.protocols.hislip"):
                vars(hislip)["print"] = lambda *_: None  # it would spoil our JSON on stdout
            self._resource: Any = manager.open_resource(address, open_timeout=milliseconds)
        except Exception as error:  # pyvisa-py raises bare Exception for an unknown host
            hint = ""
            if library == "@py" and address.upper().startswith(("USB", "GPIB")):
                hint = "; with a vendor's VISA installed, set `visa_library: '@ivi'`"
            raise OutOfStepError(f"cannot open it ({error}){hint}") from error
        try:
            with self._one_kind_of_error():
                self._resource.timeout, self._resource.read_termination = milliseconds, "\n"
                if baud and address.upper().startswith("ASRL"):
                    self._resource.baud_rate = baud
                self._tune_sockets()
        except BaseException:
            self.close()
            raise
        if not self._is_stream:  # on a socket, pyvisa-py's clear() may never return
            with contextlib.suppress(Exception):
                self._resource.clear()

    def close(self, gently: bool = False) -> None:
        """Only close `gently` when all that was sent has been answered."""
        with contextlib.suppress(OSError):
            for connection in self._connections:
                abort_on_close(connection, not gently)
        with contextlib.suppress(Exception):
            self._resource.close()  # never the manager, which all instruments share

    def has_news(self) -> bool:
        """Whether bytes, or the end of the connection, are known to wait unasked."""
        if self._socket and select.select([self._socket], [], [], 0)[0]:
            try:
                self._receive_line(time.monotonic() + self._timeout)
            except (OutOfStepError, OSError):
                return True
        news, self._unread = self._unread.strip(FILLER), bytearray()
        return bool(news)

    def write(self, lines: Sequence[str]) -> None:
        # One packet on a stream, or Nagle's algorithm holds the second line back for 40 ms.
        with self._one_kind_of_error():
            for message in ["\n".join(lines)] if self._is_stream else lines:
                self._resource.write_raw(message.encode("ascii") + b"\n")

    def read_line(self) -> bytes:
        deadline = time.monotonic() + self._timeout
        with self._one_kind_of_error():
            while b"\n" not in self._unread and len(self._unread) < _LONGEST_LINE_BYTES:
                if self._unread:
                    self._check(deadline)
                if self._receive_line(deadline):
                    break
        return self._take(self._unread.find(b"\n") + 1 or len(self._unread))

    def read(self, count: int, patience_s: float | None = None) -> bytes:
        """Exactly `count` bytes."""
        whole = io.BytesIO(bytes(count))  # filled in place, and handed over without a copy
        filled = whole.write(self._take(count))
        with self._one_kind_of_error(), whole.getbuffer() as room:
            goal, deadline = 0, math.inf
            while filled < count:
                if filled >= goal:
                    goal = filled + _CHUNK_BYTES
                    deadline = time.monotonic() + (patience_s or self._timeout)
                if filled:
                    self._check(deadline)
                with room[filled:] as rest:  # or a traceback would keep the buffer in use
                    filled += self._receive_into(rest, deadline)
        return whole.getvalue()

    @contextlib.contextmanager
    def binary(self) -> Iterator[None]:
        """With a termination set, pyvisa returns at every 0x0A in a block: ten times slower."""
        with self._one_kind_of_error():
            self._resource.read_termination = None
            yield
            self._resource.read_termination = "\n"

    def _take(self, count: int) -> bytes:
        data = bytes(memoryview(self._unread)[:count])
        del self._unread[:count]
        return data

    def _receive_line(self, deadline: float) -> bool:
        """Add to what is unread. True if the backend saw the end of a message."""
        if not self._socket:
            self._unread += (data := self._from_backend(_CHUNK_BYTES, deadline, to_line_end=True))
            return len(data) < _CHUNK_BYTES
        room = memoryview(bytearray(_CHUNK_BYTES))
        self._unread += room[: self._receive_into(room, deadline)]
        return False

    def _receive_into(self, room: memoryview, deadline: float) -> int:
        """How many bytes came."""
        if not self._socket:
            data = self._from_backend(min(len(room), _CHUNK_BYTES), deadline, to_line_end=False)
            room[: len(data)] = data
            return len(data)
        while not select.select([self._socket], [], [], _slice(deadline))[0]:
            self._check(deadline)
        if not (count := self._socket.recv_into(room)):
            raise OutOfStepError("it closed the connection")
        return count

    def _from_backend(self, most: int, deadline: float, to_line_end: bool) -> bytes:
        self._resource.timeout = max(round(1000 * (deadline - time.monotonic())), 1)
        return self._resource.read_bytes(most, most, break_on_termchar=to_line_end)

    def _check(self, deadline: float) -> None:
        if time.monotonic() > deadline or self._is_abandoned():
            raise TimeoutError

    def _tune_sockets(self) -> None:
        """pyvisa-py offers no public way to its sockets, so other backends are left as they are."""
        session: Any = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        interface = getattr(session, "interface", None)
        if isinstance(interface, socket.socket):
            self._socket = interface
            interface.settimeout(self._timeout)
            interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        held = interface, *getattr(interface, "__dict__", {}).values()  # for VXI-11 and HiSLIP
        self._connections = [each for each in held if isinstance(each, socket.socket)]
        for connection in self._connections:
            abort_on_close(connection)  # from the start, since the process may be killed

    @contextlib.contextmanager
    def _one_kind_of_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the USB, GPIB and RPC backends each have their own
            if isinstance(error, TimeoutError) or "VI_ERROR_TMO" in str(error):
                heard = f", only {bytes(self._unread[:40])!r}" if self._unread else ""
                raise SilenceError(f"no whole reply within {self._timeout:g} s{heard}") from error
            if isinstance(error, OutOfStepError | OSError):
                raise
            raise OutOfStepError(str(error) or repr(error)) from error


def _slice(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0.0), _GRACE_S)
