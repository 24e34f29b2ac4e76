"""SCPI over VISA, in a way that never takes a stale reply for a new one."""

import contextlib
import re
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from pydantic import Field, field_validator

from ...signals.settings import Seconds
from .link import Link, OutOfStepError
from .options import Options
from .transcript import Transcript
from .visa_port import FILLER, SilenceError, VisaPort

T = TypeVar("T")
_LARGEST_BLOCK_BYTES = 2**29
_LONGEST_PREFACE_BYTES = 32
_AN_IDENTITY = re.compile(r"[A-Za-z][^,]*(,[^,]*){2,}")
_A_NETWORK_ADDRESS = re.compile(r"(?!ASRL)(\d+(\.\d+){3}|.*:\d+|\w+://.*)", re.IGNORECASE)
_A_PROMPT = re.compile(r"[\w -]{0,20}> ?")
_TERMINATOR_S, _DELIVERY_S = 0.2, 0.1


class VisaOptions(Options):
    visa_library: str = "@py"
    """`@py` for pyvisa-py, `@ivi` for the installed vendor library, or a path to one."""
    baud: int | None = Field(default=None, ge=300)
    """For a serial (`ASRL`) address."""
    pace: Seconds = Field(default=0.0, ge=0, le=1)
    """A pause after each line, for an instrument that loses one that follows too soon."""
    echo: bool = False
    """Whether the instrument sends each line back."""

    @field_validator("address")
    @classmethod
    def _is_for_visa(cls, address: str) -> str:
        """Any other word may be an alias that a vendor's library knows."""
        if "::" not in address and _A_NETWORK_ADDRESS.fullmatch(address):
            raise ValueError("write a VISA address, such as TCPIP0::HOST::5025::SOCKET")
        return address


class _StrangerError(OutOfStepError):
    """Another instrument answered."""


class VisaLink(Link):
    """After any trouble the resource is closed and reopened. The landmark is its identity."""

    def __init__(
        self,
        role: str,
        options: VisaOptions,
        transcript: Transcript,
        *,
        maker: str,
        greeting: Sequence[str],
    ) -> None:
        super().__init__(role, options.address, options.timeout, transcript)
        self._options, self._maker, self._greeting = options, maker, greeting
        self._open_port: VisaPort | None = None
        self._sent: list[str] = []
        self._terminator_owed = False
        self.identity = ""
        self.last_resort = ""
        """While set, this is also written to an instrument that does not say who it is."""

    async def identify(self) -> str:
        return await self._exchange("*IDN?", lambda: self.identity, repeatable=True)

    async def tell(self, command: str, repeatable: bool = True) -> None:
        """Send a line that has no reply."""
        await self._exchange(command[:80], lambda: self._write([command]), repeatable)

    async def ask(self, lines: Sequence[str], parse: Callable[[str], T], repeatable: bool) -> T:
        """Send `lines`, of which only the last is a query. `parse` may raise `ValueError`."""

        def attempt() -> T:
            self._write(lines)
            deadline = time.monotonic() + self.timeout
            while (reply := self._read_reply()) == self.identity and "*IDN?" not in lines[-1]:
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
        if self._open_port:
            return
        self._step.lose()
        library, baud = self._options.visa_library, self._options.baud
        self._open_port = VisaPort(library, self.address, self.timeout, baud, self._is_abandoned)
        try:
            self._step.regain(self._sight_identity)
        except OutOfStepError as trouble:
            if self.last_resort and not isinstance(trouble, _StrangerError):
                with contextlib.suppress(OutOfStepError, OSError):
                    self._write([self.last_resort])
                    time.sleep(_DELIVERY_S)  # before the connection is aborted
            raise

    def _is_abandoned(self) -> bool:
        return self._abandoned.is_set()

    def _sight_identity(self) -> None:
        """A greeting or an old reply may come first. A new identity must be heard twice."""
        self._write([*self._greeting, "*IDN?"])
        deadline, heard, candidate = time.monotonic() + self.timeout, "", ""
        while time.monotonic() < deadline:
            try:
                heard = "".join(filter(str.isprintable, self._read_line().decode("latin-1")))
            except SilenceError:
                if not heard:
                    raise
                break
            if heard and heard in (self.identity, candidate):
                self.identity = heard
                return
            if not self.identity and re.search(self._maker, heard, re.IGNORECASE):
                if not candidate:
                    self._write(["*IDN?"])
                candidate, deadline = heard, deadline + self.timeout * (not candidate)
            elif _AN_IDENTITY.fullmatch(heard):
                raise _StrangerError(self._unwelcome(heard))
        raise OutOfStepError(
            f"it gives no steady identity; its last words were {heard[:80]!a}"
            if candidate or self.identity
            else self._unwelcome(heard)
        )

    def _unwelcome(self, identity: str) -> str:
        if self.identity:
            return f"it is now {identity[:80]!a}, no longer {self.identity!a}; check the address"
        return f"it is {identity[:80]!a}, which this driver does not speak to"

    def _lose_step(self, trouble: Exception) -> None:
        self._disconnect(gently=False)

    def _disconnect(self, gently: bool = True) -> None:
        port, self._open_port = self._open_port, None
        if port:
            port.close(gently)

    def _write(self, lines: Sequence[str]) -> None:
        if not all(line.isascii() and line.isprintable() for line in "\n".join(lines).split("\n")):
            raise self.error(ascii(lines[0][:80]), "a command must be plain ASCII text")
        self._sent, pace_s = list(lines), self._options.pace
        for packet in [[line] for line in lines] if pace_s else [lines]:
            for line in packet:
                self._note(">", line)
            self._port.write(packet)
            if pace_s:
                time.sleep(pace_s)
        deadline = time.monotonic() + self.timeout
        while self._options.echo and lines[-1].encode() != self._port.read_line().strip(FILLER):
            if time.monotonic() > deadline:
                raise OutOfStepError("it did not send the command back; check `echo`")

    def _read_line(self) -> bytes:
        try:
            raw = self._port.read_line()
            while self._terminator_owed and not raw.strip(FILLER):
                raw, self._terminator_owed = self._port.read_line(), False
        except SilenceError as silence:
            if len(self._sent) == 1 or self._options.pace:
                raise
            hint = "if it is slow, raise `timeout`; if it needs a pause between lines, set `pace`"
            raise SilenceError(f"{silence} ({hint})") from None
        line, self._terminator_owed = raw.strip(FILLER), False
        text = line.decode("ascii", errors="backslashreplace")
        self._note("<", text if text.isprintable() else repr(raw))
        if text in self._sent:
            raise OutOfStepError("it sends each command back; set `echo: true`")
        if prompt := _A_PROMPT.match(text):
            raise OutOfStepError(
                f"it prompts with {prompt[0]!r}, as on a telnet port; "
                "use its raw socket port, which is often 5025"
            )
        if not raw.endswith(b"\n"):
            raise OutOfStepError(f"garbled reply {raw[:80]!r}")
        return line

    def _read_reply(self) -> str:
        line = self._read_line()
        if not (line.isascii() and line.decode().isprintable()):
            raise OutOfStepError(f"garbled reply {line[:80]!r}")
        return line.decode()

    def _read_block(self) -> bytes:
        mark = self._port.read(2)
        for _ in range(_LONGEST_PREFACE_BYTES):  # some repeat the query's header first
            if mark[0] in FILLER or (mark[:1] != b"#" and mark[1:] != b"\n"):
                mark = mark[1:] + self._port.read(1)
        if mark == b"#0":
            raise OutOfStepError("it sent an open-ended block (#0); select definite-length blocks")
        if not re.fullmatch(rb"#[1-9]", mark):
            raise OutOfStepError(f"expected a binary block, got {mark!r}")
        digits = self._port.read(int(mark[1:]))
        if not digits.isdigit() or int(digits) > _LARGEST_BLOCK_BYTES:
            raise OutOfStepError(f"bad block length {digits!r}")
        payload = self._port.read(int(digits))
        with contextlib.suppress(SilenceError):  # some send no line feed after it, and some two
            end = self._port.read(1, _TERMINATOR_S)
            if (self._port.read(1, _TERMINATOR_S) if end == b"\r" else end) != b"\n":
                raise OutOfStepError("the block is longer than its header says")
        self._terminator_owed = True
        return payload
