"""Columns of numbers as every format yields them, before it is known which one is time."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..capture import Array
from .labels import is_doubtful, si_unit

OVERLOAD = 9e37
"""SCPI instruments write 9.9e37 for a value out of range, and 9.91e37 for none."""


def present(values: Array) -> Array:
    return (values > -OVERLOAD) & (values < OVERLOAD)


@dataclass(eq=False)
class Column:
    name: str
    """Empty if the file gives none."""
    unit: str
    values: Array
    stamped: bool = False
    """The values are seconds that the file gave as dates or times of day."""


@dataclass
class Table:
    columns: list[Column]
    dt: float | None = None
    """The interval that the file's header states."""
    start: float = 0.0
    times: Array | None = None
    """Each row's time, where the format itself defines it."""
    timed: bool = False
    """The format has no time column, so every column is a channel."""
    gapless: bool = False
    """A long step between two times is no loss of samples, as in a simulator's output."""
    place: Callable[[int], str] = lambda row: f"sample {row + 1}"
    notes: list[str] = field(default_factory=list)
    readings: dict[str, float] = field(default_factory=dict)

    def convert_units(self) -> None:
        """To SI base units. A column in an unknown unit stays as it is."""
        for column in self.columns:
            unit, factor = si_unit(column.unit) or (column.unit.strip(" ()[]-"), 1.0)
            if is_doubtful(column.unit):
                self.notes.append(f"'{column.unit}' is read as m{unit}; --scale changes that")
            if factor != 1:  # 1000 is exact in binary where 0.001 is not
                whole = factor < 1 and abs(1 / factor - round(1 / factor)) < 1e-3
                values = column.values
                column.values = values / round(1 / factor) if whole else values * factor
            column.unit = unit
