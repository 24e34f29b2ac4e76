"""The base of SCPI drivers: commands that check the error queue, and replies that parse."""

import math
import re
import statistics
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, ClassVar, TypeVar

from pydantic import Field

from .instrument import Instrument
from .links.link import ATTEMPTS
from .links.options import Options
from .links.transcript import Transcript
from .links.visa import VisaLink

T = TypeVar("T")
_OVERRANGE = 9e37


class VisaOptions(Options):
    visa_library: str = "@py"
    """`@py` for pyvisa-py, `@ivi` for the installed vendor library, or a path to one."""
    baud: int | None = Field(default=None, ge=300)
    """For a serial (`ASRL`) address."""


def number(reply: str) -> float:
    value = float(reply)
    if not abs(value) < _OVERRANGE:
        raise ValueError("overrange")
    return value


def switch(reply: str) -> bool:
    if reply.upper().lstrip("+") not in ("0", "1", "OFF", "ON"):
        raise ValueError("neither on nor off")
    return reply.upper().lstrip("+") in ("1", "ON")


class ScpiInstrument(Instrument):
    """Mix into a capability: `class MyScope(ScpiInstrument, Scope)`."""

    maker: ClassVar[str]
    """A regular expression that the reply to `*IDN?` must contain."""
    greeting: ClassVar[tuple[str, ...]] = ("*CLS",)
    """Sent on every connection."""
    error_query: ClassVar[str] = ":SYST:ERR?"
    joins_queries: ClassVar[bool] = True
    """Whether it answers several queries on one line."""

    def __init__(self, role: str, options: Any, transcript: Transcript) -> None:
        super().__init__(role, options, transcript)
        self.link = VisaLink(
            role,
            options.address,
            options.timeout,
            transcript,
            library=getattr(options, "visa_library", "@py"),
            maker=self.maker,
            greeting=self.greeting,
            baud=getattr(options, "baud", None),
        )

    async def connect(self) -> str:
        return await self.link.identify()

    async def close(self) -> None:
        await self.link.close()

    async def send(self, command: str, *, repeatable: bool = True) -> None:
        """Send a command and raise if it is refused. One with side effects is not `repeatable`."""
        complaint = await self.link.ask([command, self.error_query], self.complaint, repeatable)
        if complaint:
            await self.link.ask(["*CLS", self.error_query], self.complaint, repeatable=True)
            raise self.link.error(command[:80], f"refused: {complaint}")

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
        return statistics.median(await self.ask(_joined(*[query] * 3), _numbers(3)))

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

    async def expect(self, settings: Mapping[str, float | str], tolerance: float = 1e-3) -> None:
        """Raise unless each header reads back as its number, or as its keyword in any form."""
        headers = list(settings)
        for group in [headers] if self.joins_queries else [[header] for header in headers]:
            reply = await self.ask_twice(_joined(*(f"{header}?" for header in group)), str)
            if reply.count(";") != len(group) - 1:
                raise self.link.error(f"{group[0]}?", f"unusable reply {reply[:80]!r}")
            for header, found in zip(group, reply.split(";"), strict=True):
                if not _matches(found.strip(), wanted := settings[header], tolerance):
                    shown = wanted if isinstance(wanted, str) else f"{wanted:.9g}"
                    raise self.link.error(f"{header} {shown}", f"it reads back as {found}")

    def complaint(self, reply: str) -> str:
        """The error in a reply to `error_query`, or "" if there is none."""
        if re.fullmatch(r'([-+]?0\s*,\s*)?"?no errors?\.?"?|[-+]?0', reply, re.IGNORECASE):
            return ""
        if not re.match(r"[-+]?[1-9]\d*\s*,", reply) or "no error" in reply.lower():
            raise ValueError("not an error-queue entry")
        return reply

    async def _until_two_agree(self, query: str, read: Callable[[], Awaitable[T]]) -> T:
        copies = [await read()]
        for _ in range(ATTEMPTS):
            if (copy := await read()) in copies:
                return copy
            copies.append(copy)
        raise self.link.error(query, "no two replies agree")


def _joined(first: str, *others: str) -> str:
    return ";".join([first, *(query if query[0] in ":*" else f":{query}" for query in others)])


def _numbers(count: int) -> Callable[[str], list[float]]:
    def parse(reply: str) -> list[float]:
        if reply.count(";") != count - 1:
            raise ValueError(f"expected {count} numbers")
        return [number(field) for field in reply.split(";")]

    return parse


def _matches(found: str, wanted: float | str, tolerance: float) -> bool:
    try:
        if wanted in ("ON", "OFF"):
            return switch(found) == (wanted == "ON")
        if isinstance(wanted, str):
            # A long form adds letters to the short one, before any number.
            stem = wanted.rstrip("0123456789")
            return bool(
                re.fullmatch(f"{re.escape(stem)}[A-Z]*{wanted[len(stem) :]}", found.upper())
            )
        return math.isclose(number(found), wanted, rel_tol=tolerance, abs_tol=1e-9)
    except ValueError:
        return False
