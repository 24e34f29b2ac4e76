"""How SCPI replies are read. Each function raises `ValueError` on one that makes no sense."""

import math
import re

_OVERRANGE = 9e37
_UNIT = re.compile(r"(?<=\d) ?(V|A|W|S|HZ|SA/S|PTS)$", re.IGNORECASE)
_NO_ERROR = re.compile(r'([-+]?0\s*[,:]?\s*)?"?no errors?\.?"?|[-+]?0(\s*,\s*"")?', re.IGNORECASE)
_AN_ERROR = re.compile(r"[-+]?[1-9]\d*\s*[, :].*|[a-z ]{4,} errors?", re.IGNORECASE)


def number(reply: str) -> float:
    value = float(_UNIT.sub("", reply))
    if not abs(value) < _OVERRANGE:
        raise ValueError("overrange")
    return value


def whole(reply: str) -> int:
    """Some instruments write even a status register as `+8.000E+00`."""
    if not (value := number(reply)).is_integer():
        raise ValueError("not a whole number")
    return int(value)


def numbers(reply: str) -> list[float]:
    return [number(field) for field in reply.split(",")]


def switch(reply: str) -> bool:
    if reply.upper() in ("OFF", "ON"):
        return reply.upper() == "ON"
    if not re.fullmatch(r"\+?[01](\.0*)?(E[-+]?0+)?", reply, re.IGNORECASE):
        raise ValueError("neither on nor off")
    return float(reply) == 1


def fields(reply: str, count: int) -> list[str]:
    """The answers to `count` queries on one line."""
    if reply.count(";") != count - 1:
        raise ValueError(f"{count} fields were asked for")
    return [field.strip() for field in reply.split(";")]


def queued_error(reply: str) -> str:
    """An entry of the error queue, or "" if it is empty."""
    if _NO_ERROR.fullmatch(reply):
        return ""
    if not _AN_ERROR.fullmatch(reply) or "no error" in reply.lower():
        raise ValueError("not an error-queue entry")
    return reply


def matches(found: str, wanted: float | str, tolerance: float, slack: float = 1e-9) -> bool:
    """Whether a reply is this number, or this keyword in its short or long form."""
    try:
        if not isinstance(wanted, str):
            return math.isclose(number(found), wanted, rel_tol=tolerance, abs_tol=slack)
        if (wanted := wanted.upper()) in ("ON", "OFF"):
            return switch(found) == (wanted == "ON")
    except ValueError:
        return False
    # A long form adds letters before any number. AC has none: ACDC is another setting.
    stem = wanted.rstrip("0123456789")
    more = "[A-Z]*" if len(stem) > 2 else ""
    return bool(re.fullmatch(f'"?{re.escape(stem)}{more}{wanted[len(stem) :]}"?', found.upper()))
