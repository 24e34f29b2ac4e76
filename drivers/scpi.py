"""The base of SCPI drivers: commands that check the error queue, and replies that parse."""

import math
import re
import statistics
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from .instrument import Instrument
from .links.link import ATTEMPTS, InstrumentError
from .links.transcript import Transcript
from .links.visa import VisaLink, VisaOptions
from .replies import fields, matches, number, numbers, queued_error, switch

__all__ = ["RefusedError", "Rounded", "ScpiInstrument", "Value", "VisaOptions", "WhereFitted"]
__all__ += ["number", "switch"]

T = TypeVar("T")
_UNKNOWN_COMMAND = re.compile(r"\b(113|241)\b|undefined header|data format error", re.IGNORECASE)


class RefusedError(InstrumentError):
    """The instrument put `complaint` in its error queue."""

    complaint = ""

    @property
    def is_unknown(self) -> bool:
        """Whether it has no such command at all."""
        return bool(_UNKNOWN_COMMAND.search(self.complaint))


@dataclass(frozen=True)
class Rounded:
    """A value that is not read back, since the instrument may round it and says so elsewhere."""

    value: float | str


@dataclass(frozen=True)
class WhereFitted:
    """A value that is left out on a model that does not know its command."""

    value: float | str


Value = float | str | Rounded | WhereFitted


class ScpiInstrument(Instrument):
    """Mix into a capability: `class MyScope(ScpiInstrument, Scope)`."""

    maker: str
    """A regular expression that the reply to `*IDN?` must contain."""
    greeting: tuple[str, ...] = ("*CLS",)
    """Sent on every connection."""
    error_query: str = ":SYST:ERR?"
    joins_queries: ClassVar[bool] = True
    """Whether it answers several queries on one line."""

    def __init__(self, role: str, options: Any, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        given = {name: value for name, value in options if name in VisaOptions.model_fields}
        wire = VisaOptions.model_construct(**given)  # a plug-in's options may lack some
        self.link = VisaLink(role, wire, transcript, maker=self.maker, greeting=self.greeting)
        self._not_fitted: set[str] = set()

    async def connect(self) -> str:
        return await self.link.identify()

    async def close(self) -> None:
        await self.link.close()

    async def send(self, command: str, *, repeatable: bool = True) -> None:
        """Send a command and raise if it is refused. One with side effects is not `repeatable`."""
        complaint = await self.link.ask([command, self.error_query], self.complaint, repeatable)
        if complaint:
            await self.link.ask(["*CLS", self.error_query], self.complaint, repeatable=True)
            error = RefusedError(*self.link.error(command[:80], f"refused: {complaint}").args)
            error.complaint = complaint
            raise error

    async def ask(self, query: str, parse: Callable[[str], T], *, repeatable: bool = True) -> T:
        return await self.link.ask([query], parse, repeatable)

    async def ask_twice(self, query: str, parse: Callable[[str], T]) -> T:
        """A steady value. SCPI has no checksum, so a second copy stands in for one."""
        if not self.joins_queries:
            return await self._until_two_agree(query, lambda: self.ask(query, parse))

        def parse_pair(reply: str) -> T:
            half = reply[: len(reply) // 2]
            if reply != f"{half};{half}":
                raise ValueError("its two copies differ")
            return parse(half)

        return await self.ask(_joined(query, query), parse_pair)

    async def ask_reading(self, query: str) -> float:
        """The median of three measurements, which one corrupt digit cannot move."""
        if not self.joins_queries:
            return statistics.median([await self.ask(query, number) for _ in range(3)])
        line = _joined(*[query] * 3)
        return statistics.median(await self.ask(line, lambda r: [*map(number, fields(r, 3))]))

    async def ask_block(self, query: str, *, twice: bool = False) -> bytes:
        """A binary block's payload, read until two copies agree if `twice`."""
        if twice:
            return await self._until_two_agree(query, lambda: self.link.ask_block(query))
        return await self.link.ask_block(query)

    async def set_number(self, header: str, value: float, tolerance: float = 1e-3) -> None:
        """Set a value and read it back, since instruments round or ignore without a word."""
        await self.send(f"{header} {value:.9g}")
        await self.expect({header: value}, tolerance)

    async def set_word(self, header: str, word: str) -> None:
        """Set a keyword, given in its short form, and read it back."""
        await self.send(f"{header} {word}")
        await self.expect({header: word})

    async def set_all(self, settings: Mapping[str, Value], tolerance: float = 1e-3) -> None:
        """Set these in order, on one line where the instrument takes that, and read them back."""
        if not (self.joins_queries and await self._set_together(self._fitted(settings))):
            for header, value in self._fitted(settings).items():
                await self._set_alone(header, value, tolerance)
        exact = {h: v for h, v in self._fitted(settings).items() if not isinstance(v, Rounded)}
        await self.expect({header: _plain(value) for header, value in exact.items()}, tolerance)

    async def set_lists(self, lists: Mapping[str, tuple[list[float], float]]) -> None:
        """Set each list of numbers, and read it back to within the slack that comes with it."""
        for header, (values, slack) in lists.items():
            await self.send(f"{header} {','.join(map(_written, values))}")
            held = await self.ask_twice(f"{header}?", numbers)
            if len(held) != len(values):
                raise self.link.error(header, f"it holds {len(held)} of {len(values)} points")
            for index, (found, wanted) in enumerate(zip(held, values, strict=True), start=1):
                if not math.isclose(found, wanted, rel_tol=1e-5, abs_tol=slack):
                    cause = f"point {index} reads back as {found:g}, not {wanted:g}"
                    raise self.link.error(header, cause)

    async def expect(self, settings: Mapping[str, float | str], tolerance: float = 1e-3) -> None:
        """Raise unless each header reads back as its number, or as its keyword in any form."""
        headers = list(settings)
        for group in [headers] if self.joins_queries and headers else [[one] for one in headers]:
            reply = await self.ask_twice(_joined(*(f"{header}?" for header in group)), str)
            if reply.count(";") != len(group) - 1:
                raise self.link.error(f"{group[0]}?", f"unusable reply {reply[:80]!r}")
            for header, found in zip(group, reply.split(";"), strict=True):
                if not matches(found.strip(), settings[header], tolerance):
                    command = f"{header} {_written(settings[header])}"
                    raise self.link.error(command, f"it reads back as {found}")

    def complaint(self, reply: str) -> str:
        """The error in a reply to `error_query`, or "" if there is none."""
        return queued_error(reply)

    def _fitted(self, settings: Mapping[str, Value]) -> dict[str, Value]:
        return {head: value for head, value in settings.items() if head not in self._not_fitted}

    async def _set_together(self, settings: Mapping[str, Value]) -> bool:
        try:
            if settings:
                await self.send(_joined(*(f"{h} {_written(v)}" for h, v in settings.items())))
        except RefusedError:
            return False  # one at a time then, to learn which it was
        return True

    async def _set_alone(self, header: str, value: Value, tolerance: float) -> None:
        try:
            await self.send(f"{header} {_written(value)}")
        except RefusedError as refusal:
            if not refusal.is_unknown:
                # A setting may be locked at the right value, as a sensed probe's ratio is.
                if not matches(await self.ask_twice(f"{header}?", str), _plain(value), tolerance):
                    raise
            elif isinstance(value, WhereFitted):
                self._not_fitted.add(header)
            else:
                raise

    async def _until_two_agree(self, query: str, read: Callable[[], Awaitable[T]]) -> T:
        copies = [await read()]
        for _ in range(ATTEMPTS):
            if (copy := await read()) in copies:
                return copy
            copies.append(copy)
        raise self.link.error(query, "no two replies agree")


def _joined(first: str, *others: str) -> str:
    return ";".join([first, *(query if query[0] in ":*" else f":{query}" for query in others)])


def _plain(value: Value) -> float | str:
    return value.value if isinstance(value, Rounded | WhereFitted) else value


def _written(value: Value) -> str:
    plain = _plain(value)
    return plain if isinstance(plain, str) else f"{plain:.9g}"
