"""Choosing and grouping cases by the values that their sweeps and draws gave them."""

import math
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, literal, null, select

from ...signals.errors import InputError
from ...signals.units import split_quantity
from ..tables.columns import Text
from ..tables.schema import swept
from ..tables.totals import MOST_VALUES

_BINS = 8


def is_swept(name: str) -> ColumnElement[bool]:
    """`load` also stands for `emulation.load`."""
    name = name.strip().lower()
    return (swept.c.name == name) | swept.c.name.endswith(f".{name}", autoescape=True)


def swept_value(text: str) -> tuple[str, ColumnElement[bool]]:
    """The name in `load=5 ohm`, `load=5..20` or `pwm=bipolar`, and the condition on its value."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise InputError(f"where: write NAME=VALUE or NAME=LOW..HIGH, not '{text}'")
    first, is_range, last = value.partition("..")
    try:
        low, high = (split_quantity(end)[0] if end else None for end in (first, last))
    except ValueError as error:
        if is_range:
            raise InputError(f"where: {name}: {error}") from None
        return name, func.lower(swept.c.text) == func.lower(literal(value, Text))
    low, high = (low, high) if is_range else (low, low)
    condition: Any = swept.c.number.is_not(None)
    if low is not None:
        condition &= swept.c.number >= low - abs(low) * 1e-9
    if high is not None:
        condition &= swept.c.number <= high + abs(high) * 1e-9
    return name, condition


def swept_names(connection: Connection) -> list[str]:
    """Each name is found by one step in the index, where DISTINCT would read all of it."""
    names: list[str] = []
    following = select(func.min(swept.c.name))
    while name := connection.scalar(following.where(swept.c.name > max(names[-1:], default=""))):
        names.append(name)
    return names


@dataclass(frozen=True)
class SweptKey:
    """A swept value as a key. Numbers that are too many to list, as draws are, fall into bins."""

    name: str
    edges: tuple[float, ...] = ()

    @classmethod
    def of(cls, connection: Connection, name: str, *conditions: Any) -> "SweptKey":
        own = [swept.c.name == name, swept.c.number.is_not(None), *conditions]
        some = select(swept.c.number).where(*own).distinct().limit(MOST_VALUES + 1)
        if len(connection.execute(some).all()) <= MOST_VALUES:
            return cls(name)
        low, high = (
            connection.scalar(select(end(swept.c.number)).where(*own)) or 0.0
            for end in (func.min, func.max)
        )
        decade = 10 ** math.floor(math.log10((high - low) / _BINS))
        width = next(n * decade for n in (1, 2, 5, 10) if n * decade * _BINS >= high - low)
        steps = range(math.floor(low / width), math.floor(high / width) + 2)
        return cls(name, tuple(float(f"{step * width:.12g}") for step in steps))

    def columns(self, table: Any) -> tuple[ColumnElement[Any], ColumnElement[Any]]:
        """Its number, or the lower edge of its bin, and its text."""
        if not self.edges:
            return table.c.number, table.c.text
        bins = [(table.c.number >= edge, edge) for edge in reversed(self.edges)]
        return case(*bins, else_=null()), table.c.text

    def label(self, number: float | None, text: str | None) -> float | str | None:
        if number is None or not self.edges:
            return text if number is None else number
        return f"{number:g}..{self.edges[self.edges.index(float(number)) + 1]:g}"
