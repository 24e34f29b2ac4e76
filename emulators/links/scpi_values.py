"""How SCPI arguments are read and replies are written."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any, Protocol

_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[-+]?\d+)?)\s*([NUMK]?)(V|A|S|HZ)?")
_MULTIPLIERS = {"N": 1e-9, "U": 1e-6, "M": 1e-3, "": 1.0, "K": 1e3}


class ScpiError(Exception):
    """Goes into the error queue as `code,"text"`."""

    def __init__(self, code: int = -222, text: str = "Data out of range") -> None:
        super().__init__(code, text)


def conflict() -> ScpiError:
    return ScpiError(-221, "Settings conflict")


@cache
def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def block(payload: bytes, digits: int | None = None) -> bytes:
    """A definite-length binary block."""
    length = str(len(payload)).zfill(digits or 1)
    return f"#{len(length)}{length}".encode() + payload


class Kind(Protocol):
    def parse(self, text: str) -> Any: ...

    def show(self, value: Any) -> str: ...


class Number:
    """A number within bounds. `high` may be a function, where other settings decide it."""

    def __init__(
        self, low: float = -math.inf, high: float | Callable[[], float] = math.inf
    ) -> None:
        self._low, self._high = low, high

    def parse(self, text: str) -> float:
        high = self._high() if callable(self._high) else self._high
        text = text.strip().upper()
        if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
            value = self._low if text.startswith("MIN") else high
        elif match := _NUMBER.fullmatch(text):
            value = float(match[1]) * (1e6 if text.endswith("MHZ") else _MULTIPLIERS[match[2]])
        else:
            raise ScpiError(-104, "Data type error")
        if not (self._low <= value <= high and math.isfinite(value)):
            raise ScpiError()
        return value

    def show(self, value: float) -> str:
        return f"{value:+.9E}"


class Whole(Number):
    def parse(self, text: str) -> int:
        return round(super().parse(text))

    def show(self, value: float) -> str:
        return str(value)


class Numbers:
    """A comma-separated list."""

    def __init__(self, each: Number, longest: int) -> None:
        self._each, self._longest = each, longest

    def parse(self, text: str) -> tuple[float, ...]:
        if text.count(",") >= self._longest:
            raise ScpiError(-223, "Too much data")
        return tuple(self._each.parse(item) for item in text.split(","))

    def show(self, value: tuple[float, ...]) -> str:
        return ",".join(map(self._each.show, value))


class Choice:
    """One of some keywords in long or short form. The value is the short form."""

    def __init__(self, *keywords: str) -> None:
        self._values = {
            form: short_form(keyword)
            for keyword in keywords
            for form in (keyword.upper(), short_form(keyword))
        }

    def parse(self, text: str) -> str:
        if text.upper() not in self._values:
            raise ScpiError(-224, "Illegal parameter value")
        return self._values[text.upper()]

    def show(self, value: str) -> str:
        return value


class Switch:
    def __init__(self, off: str = "0", on: str = "1") -> None:
        self._words = (off, on)

    def parse(self, text: str) -> bool:
        return Choice("0", "1", "OFF", "ON").parse(text) in ("1", "ON")

    def show(self, value: bool) -> str:
        return self._words[value]
