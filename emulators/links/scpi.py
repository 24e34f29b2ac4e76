"""The SCPI grammar that every dialect shares: headers, compound lines and the error queue."""

import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar

from .scpi_values import Kind, ScpiError, Whole, short_form
from .server import Device

_QUEUE_LENGTH = 20
_LONGEST_LINE_BYTES = 2**20
_ERROR_BITS = {-1: 32, -2: 16, -4: 4}  # by the hundreds of the code: command, execution, query
_DEVICE_ERROR, _OPERATION_COMPLETE = 8, 1
_Handler = Callable[..., Any]


class ScpiDevice(Device):
    """A dialect lists its headers as the manual prints them: `[SOURce]:VOLTage`, `CHANnel#`.

    Each `#` is a numeric suffix, which is passed to the handler first.
    """

    identity: ClassVar[str]
    no_error: ClassVar[str] = '+0,"No error"'

    def __init__(self) -> None:
        self.errors: deque[str] = deque()
        self._headers: list[tuple[re.Pattern[str], _Handler]] = []
        self._resolved: dict[str, tuple[_Handler, list[int]]] = {}
        self.kept: dict[tuple[Any, ...], Any] = {}
        self._refusing = False
        self._events = self._enabled_events = 0
        self.query("*IDN", lambda: self.identity)
        self.query("*OPC", lambda: "1")
        self.query("SYSTem:ERRor[:NEXT]", self.next_error)
        self.query("*ESR", self._take_events)
        self.query("*STB", self._status_byte)
        self.query("*TST", lambda: "0")
        self.field("*ESE", Whole(0, 255), lambda: self, "_enabled_events")
        self.action("*OPC", lambda: self._signal(_OPERATION_COMPLETE))
        self.action("*CLS", lambda: (self.errors.clear(), self._take_events()))
        self.action("*RST", lambda: (self.kept.clear(), self.reset()))
        self.action("*WAI", lambda: None)

    @abstractmethod
    def reset(self) -> None:
        """Take on the settings that follow `*RST`."""

    def settle(self) -> None:
        """Check settings that count only together. Called before a query and after a line."""

    def next_error(self) -> str:
        return self.errors.popleft() if self.errors else self.no_error

    def action(self, header: str, act: _Handler) -> None:
        """A command without an argument."""
        self._add(header, "", _without_argument(act))

    def query(self, header: str, answer: Callable[..., str | bytes]) -> None:
        self._add(header, r"\?", _without_argument(answer))

    def loose_action(self, header: str, act: _Handler) -> None:
        """A command whose argument may be left out. `act` gets its text first."""
        self._add(header, "", act)

    def loose_query(self, header: str, answer: Callable[..., str | bytes]) -> None:
        """A query that takes an argument. `answer` gets its text first."""
        self._add(header, r"\?", answer)

    def command(self, header: str, kind: Kind, put: _Handler) -> None:
        """A command with an argument, which `put` gets last."""

        def handle(argument: str, *suffixes: int) -> None:
            if not argument:
                raise ScpiError(-109, "Missing parameter")
            if self._refusing:
                raise ScpiError()
            put(*suffixes, kind.parse(argument))

        self._add(header, "", handle)

    def setting(self, header: str, kind: Kind, get: _Handler, put: _Handler) -> None:
        """A command and its query. The query also takes `MIN` or `MAX`."""

        def answer(argument: str, *suffixes: int) -> str:
            return kind.show(kind.parse(argument) if argument else get(*suffixes))

        self.command(header, kind, put)
        self._add(header, r"\?", answer)

    def field(self, header: str, kind: Kind, owner: _Handler, name: str) -> None:
        """A setting that is simply an attribute of `owner(*suffixes)`."""
        self.setting(
            header,
            kind,
            lambda *suffixes: getattr(owner(*suffixes), name),
            lambda *arguments: setattr(owner(*arguments[:-1]), name, arguments[-1]),
        )

    def stored(self, header: str, kind: Kind, initial: Any) -> None:
        """A setting that is only kept, in `self.kept[header, *suffixes]`, until `*RST`."""
        self.setting(
            header,
            kind,
            lambda *suffixes: self.kept.get((header, *suffixes), initial),
            lambda *arguments: self.kept.update({(header, *arguments[:-1]): arguments[-1]}),
        )

    def split(self, received: bytes) -> tuple[bytes, bytes]:
        line, newline, rest = received.partition(b"\n")
        if newline:
            return line + newline, rest
        return b"", received[-_LONGEST_LINE_BYTES:]

    def respond(self, request: bytes) -> bytes:
        replies, parent = [], ""
        for unit in filter(str.strip, request.decode("latin-1").split(";")):
            header, *argument = unit.split(maxsplit=1)
            header = header.upper()
            if not header.startswith("*"):
                header = header if header.startswith(":") else f"{parent}:{header}"
                parent = header.rpartition(":")[0]
            if header.endswith("?"):
                self._attempt(self.settle)
            reply = self._attempt(self._perform, header, "".join(argument).strip())
            if header.endswith("?") and reply is not None:
                replies.append(reply if isinstance(reply, bytes) else reply.encode())
        self._attempt(self.settle)
        return b";".join(replies) + b"\n" if replies else b""

    def refuse(self, request: bytes) -> bytes:
        self._refusing = True
        try:
            return self.respond(request)
        finally:
            self._refusing = False

    def complain(self, error: ScpiError) -> None:
        self._signal(_ERROR_BITS.get(int(error.args[0] / 100), _DEVICE_ERROR))
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append('{},"{}"'.format(*error.args))
        else:
            self.errors[-1] = '-350,"Queue overflow"'

    def _attempt(self, act: _Handler, *arguments: str) -> Any:
        """An error does not end the line, so `COMMAND;:SYST:ERR?` reports it."""
        try:
            return act(*arguments)
        except ScpiError as error:
            self.complain(error)
            return None

    def _perform(self, header: str, argument: str) -> Any:
        handler, suffixes = self._resolve(header)
        return handler(argument, *suffixes)

    def _signal(self, event: int) -> None:
        self._events |= event

    def _take_events(self) -> str:
        events, self._events = self._events, 0
        return str(events)

    def _status_byte(self) -> str:
        return str(4 * bool(self.errors) | 32 * bool(self._events & self._enabled_events))

    def _add(self, header: str, ending: str, handler: _Handler) -> None:
        pattern = re.escape(header) if header.startswith("*") else _pattern(header)
        self._headers.append((re.compile(pattern + ending), handler))

    def _resolve(self, header: str) -> tuple[_Handler, list[int]]:
        if header not in self._resolved:
            for pattern, handler in reversed(self._headers):  # a dialect's own come first
                if match := pattern.fullmatch(header):
                    self._resolved[header] = handler, [int(n or 1) for n in match.groups()]
                    break
            else:
                raise ScpiError(-113, "Undefined header")
        return self._resolved[header]


def _without_argument(handler: _Handler) -> _Handler:
    def handle(argument: str, *suffixes: int) -> Any:
        if argument:
            raise ScpiError(-108, "Parameter not allowed")
        return handler(*suffixes)

    return handle


def _pattern(header: str) -> str:
    pattern = ""
    for optional, keyword, suffix in re.findall(r"(\[?):?(\w+)(#?)\]?", header):
        node = f":(?:{keyword.upper()}|{short_form(keyword)})" + (r"(\d{0,2})" if suffix else "")
        pattern += f"(?:{node})?" if optional else node
    return pattern
