"""The sizes that one parameter of a fault can take, and how a search spaces them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self, get_args

from ....signals import InputError, Settings
from ....signals.settings import quantity
from ....signals.units import format_quantity, parse_quantity
from ...rigs.base import Fault

_DEFAULT_SPAN = 100
"""With no range given, the mildest size is this many times nearer to neutral than the severest."""


@dataclass(frozen=True)
class Scale:
    parameter: str
    unit: str
    whole: bool
    neutral: float
    """The value that is no fault at all. Sizes are spaced by ratio in their distance from it."""
    least: float
    most: float

    @classmethod
    def of(cls, fault: Fault, parameter: str, setup: Settings) -> Self:
        field = type(fault).model_fields[parameter]
        notes = [*field.metadata, *_within(field.annotation)]
        unit = next((note.unit for note in notes if isinstance(note, quantity)), "")

        def bound(name: str, default: float) -> float:
            return next((getattr(note, name) for note in notes if hasattr(note, name)), default)

        neutral = max(fault.neutral(parameter, setup), bound("gt", -math.inf))
        whole = any(note is int for note in notes)
        return cls(parameter, unit, whole, neutral, bound("ge", -math.inf), bound("le", math.inf))

    def between(self, first: float, last: float, share: float) -> float:
        start, end = first - self.neutral, last - self.neutral
        by_ratio = start * end > 0
        offset = start * (end / start) ** share if by_ratio else start + (end - start) * share
        if self.whole:
            return round(self.neutral + offset)
        # Round figures, yet fine enough for a range that is narrow and far from neutral.
        finest = min(abs(offset), 10 * abs(end - start)) or 1.0
        return round(self.neutral + offset, 2 - math.floor(math.log10(finest)))

    def ladder(self, first: float, last: float, steps: int) -> list[float]:
        inner = (self.between(first, last, step / (steps - 1)) for step in range(1, steps - 1))
        sizes = {first, last, *(size for size in inner if (size - first) * (last - size) > 0)}
        return sorted(sizes, reverse=first > last)

    def mildest(self, severest: float) -> float:
        size = self.between(self.neutral, severest, 1 / _DEFAULT_SPAN)
        if size == self.neutral != severest:  # a whole number that rounded to no fault
            size += 1 if severest > size else -1
        return min(max(size, self.least), self.most)

    def parse(self, flag: str, text: str) -> float:
        try:
            size = parse_quantity(text, self.unit)
        except ValueError as error:
            raise InputError(f"{flag}: {self.parameter}: {error}") from None
        return int(size) if self.whole and size.is_integer() else size

    def shown(self, size: float) -> str:
        return shown(size, self.unit)


def shown(size: float, unit: str) -> str:
    """With every digit that it has, since 1.0001 and 1 may be a fault and none."""
    short = math.isclose(float(f"{size:.4g}"), size)
    return format_quantity(size, unit) if short else f"{size:.12g} {unit}".strip()


def _within(annotation: Any) -> Iterator[Any]:
    """A type and all its parts, since an optional field keeps its unit further down."""
    yield annotation
    for part in get_args(annotation):
        yield from _within(part)
