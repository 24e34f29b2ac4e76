"""Carries out the commands and queries of a description."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from ..links.transcript import Transcript
from ..replies import matches, number, switch, whole
from ..scpi import RefusedError, ScpiInstrument
from .description import Command, Description, Query
from .templates import Values, fill

_MOST_ROUNDING = 0.02


class DescribedInstrument(ScpiInstrument):
    """Its options hold the `description`, so that it goes wherever the bench's entry does."""

    joins_queries = False

    def __init__(self, role: str, options: Any, transcript: Transcript) -> None:
        description: Description = options.description
        self.maker, self.greeting = re.escape(description.identity) or ".", description.greeting
        # With no error queue, its identity at least shows that a command has been dealt with.
        self.error_query = description.errors or "*IDN?"
        self._tolerance = description.tolerance
        super().__init__(role, options, transcript)

    def complaint(self, reply: str) -> str:
        if self.error_query == "*IDN?":
            if reply != self.link.identity:
                raise ValueError("not its identity")
            return ""
        if re.fullmatch(r"[-+]?\d+", reply):
            return f"error {reply}" if int(reply) else ""
        return super().complaint(reply)

    async def perform(self, commands: Iterable[Command], values: Values | None = None) -> None:
        for command in commands:
            line = self.filled(command.send, values)
            try:
                await self.send(line)
            except RefusedError as refusal:
                if command.optional and refusal.is_unknown:
                    continue
                raise
            if command.ask:
                found = await self.ask_twice(self.filled(command.ask, values), str)
                if not self._agrees(found, self.filled(command.wanted, values)):
                    raise self.link.error(line, f"it reads back as {found}")

    async def ask_number(self, query: Query, values: Values | None = None) -> float:
        line = self.filled(query.ask, values)
        return await self.ask_twice(line, lambda reply: number(chosen_field(query, reply)))

    async def ask_flag(self, query: Query) -> bool:
        def parse(reply: str) -> bool:
            text = chosen_field(query, reply)
            if not query.mask:
                return switch(text)
            return bool((int(text, 16) if "x" in text.lower() else whole(text)) & query.mask)

        return await self.ask_twice(query.ask, parse)

    def filled(self, template: str, values: Values | None) -> str:
        try:
            return fill(template, values or {})
        except ValueError as error:
            raise self.link.error(template, f"{error}; correct its description") from None

    def _agrees(self, found: str, wanted: str) -> bool:
        try:
            value = number(wanted)
            last_digit = Decimal(found.rstrip("VAWSvaws ")).as_tuple().exponent
            rounding = min(0.51 * 10.0 ** int(last_digit), _MOST_ROUNDING * abs(value))
        except (ValueError, ArithmeticError):
            is_a_switch = wanted in ("0", "1") and found.upper() in ("OFF", "ON")
            if is_a_switch:
                return switch(found) == switch(wanted)
            return matches(found, wanted, 0) or matches(wanted, found, 0)  # short or long
        return matches(found, value, self._tolerance, max(rounding, 1e-12))


def chosen_field(query: Query, reply: str) -> str:
    fields = reply.split(",") if query.field else [reply]
    if len(fields) < (query.field or 1):
        raise ValueError(f"it has no field {query.field}")
    return fields[(query.field or 1) - 1].strip()
