"""SCPI over VISA, in a way that never takes a stale reply for a new one."""

import re
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from .link import Link, OutOfStepError
from .transcript import Transcript
from .visa_port import VisaPort

T = TypeVar("T")
_LARGEST_BLOCK_BYTES = 2**29
_AN_IDENTITY = re.compile(r"[A-Za-z][^,]*(,[^,]*){2,}")


class VisaLink(Link):
    """After any trouble the resource is closed and reopened. The landmark is its identity."""

    def __init__(
        self,
        role: str,
        address: str,
        timeout: float,
        transcript: Transcript,
        *,
        library: str,
        maker: str,
        greeting: Sequence[str],
        baud: int | None = None,
    ) -> None:
        super().__init__(role, address, timeout, transcript)
        self._library, self._maker, self._greeting, self._baud = library, maker, greeting, baud
        self._open_port: VisaPort | None = None
        self.identity = ""

    async def identify(self) -> str:
        return await self._exchange("*IDN?", lambda: self.identity, repeatable=True)

    async def ask(self, lines: Sequence[str], parse: Callable[[str], T], repeatable: bool) -> T:
        """Send `lines`, of which only the last is a query. `parse` may raise `ValueError`."""

        def attempt() -> T:
            self._write(lines)
            deadline = time.monotonic() + self.timeout
            while (reply := self._read_line()) == self.identity and "*IDN?" not in lines[-1]:
                if time.monotonic() > deadline:
                    raise OutOfStepError("it answers everything with its identity")
            try:
                value = parse(reply)
            except ValueError as error:
                raise OutOfStepError(f"unusable reply {reply[:80]!r} ({error})") from None
            self._step.confirm()
            return value

        return await self._exchange(lines[0][:80], attempt, repeatable)

    async def ask_block(self, query: str) -> bytes:
        """The payload of a definite-length binary block."""

        def attempt() -> bytes:
            self._write([query])
            with self._port.binary():
                payload = self._read_block()
            self._note("<", f"block of {len(payload)} bytes")
            self._step.confirm()
            return payload

        return await self._exchange(query, attempt, repeatable=True)

    @property
    def _port(self) -> VisaPort:
        assert self._open_port
        return self._open_port

    def _get_in_step(self) -> None:
        if self._open_port and self._open_port.has_news():
            self._note("!", "it spoke unasked, or hung up")
            self._disconnect()
        if self._open_port is None:
            self._step.lose()
            self._open_port = VisaPort(self._library, self.address, self.timeout, self._baud)
            self._step.regain(self._sight_identity)

    def _sight_identity(self) -> None:
        """A serial line or a gateway can deliver old replies even on a new connection."""
        self._write([*self._greeting, "*IDN?"])
        deadline, heard = time.monotonic() + self.timeout, ""
        while time.monotonic() < deadline and not _AN_IDENTITY.fullmatch(heard):
            try:
                heard = self._port.read_line().decode("ascii", errors="replace").strip()
            except OutOfStepError:
                if heard:
                    break
                raise
            self._note("<", ascii(heard)[1:-1])
            if re.search(self._maker, heard, re.IGNORECASE):
                self.identity = "".join(filter(str.isprintable, heard))
                return
        raise OutOfStepError(f"it is {heard[:80]!a}, which this driver does not speak to")

    def _lose_step(self, trouble: Exception) -> None:
        self._disconnect()

    def _disconnect(self) -> None:
        port, self._open_port = self._open_port, None
        if port:
            port.close()

    def _write(self, lines: Sequence[str]) -> None:
        for line in lines:
            self._note(">", line)
        self._port.write(lines)

    def _read_line(self) -> str:
        raw = self._port.read_line()
        text = raw.decode("ascii", errors="backslashreplace").strip()
        self._note("<", text if text.isprintable() else repr(raw))
        if not (raw.endswith(b"\n") and raw.isascii() and text.isprintable()):
            raise OutOfStepError(f"garbled reply {raw[:80]!r}")
        return text

    def _read_block(self) -> bytes:
        mark = self._port.read(2)
        if mark == b"#0":
            raise OutOfStepError("it sent an open-ended block (#0); select definite-length blocks")
        if not re.fullmatch(rb"#[1-9]", mark):
            raise OutOfStepError(f"expected a binary block, got {mark!r}")
        digits = self._port.read(int(mark[1:]))
        if not digits.isdigit() or int(digits) > _LARGEST_BLOCK_BYTES:
            raise OutOfStepError(f"bad block length {digits!r}")
        payload, end = self._port.read(int(digits)), self._port.read(1)
        if (self._port.read(1) if end == b"\r" else end) != b"\n":
            raise OutOfStepError("the block is longer than its header says")
        return payload
