"""Serves one byte-stream device on a loopback socket or a pty, well or badly."""

import contextlib
import os
import select
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable

from ...signals.errors import InputError
from .misbehaviour import LinkFault, LinkFaults

_POLL_S = 0.05
_BITS_PER_BYTE = 10
_Read = Callable[[float | None], bytes | None]
"""Waits that long for bytes. None means that there were none, and b"" that the client left."""


class Device(ABC):
    """An instrument as its wire protocol shows it."""

    is_serial = False
    frame_gap_s: float | None = None
    """Silence for this long discards an unfinished request."""
    spared: tuple[LinkFault, ...] = ()
    """The link faults that cannot happen to its protocol."""
    pause: Callable[[], None]
    """Lets time pass within `respond`. It belongs to the present client, so take it at once."""

    @abstractmethod
    def split(self, received: bytes) -> tuple[bytes, bytes]:
        """The first whole request, or b"" if there is none yet, and what is left."""

    @abstractmethod
    def respond(self, request: bytes) -> bytes: ...

    @abstractmethod
    def refuse(self, request: bytes) -> bytes:
        """Respond as if any setting in `request` were illegal."""

    def power_up(self) -> None:  # noqa: B027
        """Called once, before it is served."""

    def address(self, port: int) -> str:
        """A loopback port, as its driver spells it."""
        if self.is_serial:
            return f"socket://127.0.0.1:{port}"
        return f"TCPIP0::127.0.0.1::{port}::SOCKET"

    def describe(self, request: bytes) -> str:
        return request.hex(" ") if self.is_serial else request.decode("latin-1")


class Server:
    """A thread for each client. `lock` is shared by all the devices on one plant."""

    def __init__(self, device: Device, lock: threading.RLock, link_faults: LinkFaults) -> None:
        self._device, self._lock, self._link_faults = device, lock, link_faults
        self._stopped = threading.Event()
        self._sockets: set[socket.socket] = set()
        possible: list[LinkFault] = ["late", "lost", "truncated", "corrupt", "drop"]
        if device.is_serial:
            possible.append("echo")
        self._possible_faults: tuple[LinkFault, ...] = tuple(
            fault for fault in possible if fault not in device.spared
        )
        device.power_up()

    def listen(self) -> str:
        """Start on a free loopback port, and return the address as a driver spells it."""
        listener = socket.create_server(("127.0.0.1", 0))
        self._sockets.add(listener)
        threading.Thread(target=self._accept, args=[listener], daemon=True).start()
        return self._device.address(listener.getsockname()[1])

    def open_pty(self) -> str:
        """Start on a pseudo-terminal, and return the path that clients open."""
        if not hasattr(os, "openpty"):
            raise InputError("this system has no ptys; leave out --pty to get a socket:// port")
        import tty

        master, slave = os.openpty()
        tty.setraw(slave)
        os.set_blocking(master, False)
        threading.Thread(target=self._serve_pty, args=[master, slave], daemon=True).start()
        return os.ttyname(slave)

    def stop(self) -> None:
        self._stopped.set()
        for connection in list(self._sockets):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()

    def _accept(self, listener: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while True:
                connection, _ = listener.accept()
                self._sockets.add(connection)
                threading.Thread(target=self._serve_socket, args=[connection], daemon=True).start()

    def _serve_socket(self, connection: socket.socket) -> None:
        def read(patience_s: float | None) -> bytes | None:
            if patience_s and not select.select([connection], [], [], patience_s)[0]:
                return None
            return connection.recv(65536)

        with connection, contextlib.suppress(OSError, ValueError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._converse(read, connection.sendall)
        self._sockets.discard(connection)

    def _serve_pty(self, master: int, slave: int) -> None:
        def read(patience_s: float | None) -> bytes | None:
            ready = select.select([master], [], [], patience_s or _POLL_S)[0]
            return b"" if self._stopped.is_set() else os.read(master, 4096) if ready else None

        def write(reply: bytes) -> None:
            self._stopped.wait(len(reply) * _BITS_PER_BYTE / _baud(slave))
            while reply and select.select([], [master], [], _POLL_S)[1]:  # else nobody listens
                reply = reply[os.write(master, reply) :]

        # The slave end stays open here, or the pty would die with its first client.
        while not self._stopped.is_set():
            with contextlib.suppress(OSError):
                self._converse(read, write)
        os.close(master)
        os.close(slave)

    def _converse(self, read: _Read, write: Callable[[bytes], object]) -> None:
        received = b""

        def pause() -> None:
            nonlocal received
            threading.Condition(self._lock).wait(_POLL_S / 5)
            if (data := read(1e-6)) == b"":
                raise ConnectionAbortedError
            received += data or b""

        while (data := read(self._device.frame_gap_s if received else None)) != b"":
            if data is not None:
                received += data
            elif self._device.frame_gap_s:
                received = b""
            request, received = self._device.split(received)
            while request:
                reply = self._answer(request, pause)
                if reply is None:
                    return
                if reply:
                    write(reply)
                request, received = self._device.split(received)

    def _answer(self, request: bytes, pause: Callable[[], None]) -> bytes | None:
        """What goes back on the wire, or None to hang up."""
        link_faults, text = self._link_faults, self._device.describe(request)
        with self._lock:
            self._device.pause = pause
            refused = link_faults.draw(text, ("refuse",))
            reply = self._device.refuse(request) if refused else self._device.respond(request)
            link_fault = link_faults.draw(text, self._possible_faults if reply else ("drop",))
        match link_fault:
            case "late":
                self._stopped.wait(link_faults.plan.late_by)
            case "lost":
                return b""
            case "truncated":
                return link_faults.truncate(reply)
            case "corrupt":
                return link_faults.corrupt(reply)
            case "echo":
                return request + reply
            case "drop":
                return None
        return reply


def _baud(terminal: int) -> int:
    """The rate that the client chose. A pty does not keep to it by itself."""
    import termios

    speed = termios.tcgetattr(terminal)[5]
    rates = (1200, 2400, 4800, 9600, 19200, 38400, 57600)
    return next((rate for rate in rates if getattr(termios, f"B{rate}") == speed), 115200)
