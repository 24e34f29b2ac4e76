"""Reads a block of numeric rows: with numpy where it is clean, and cell by cell where it is not."""

import math
import re
from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..capture import Array
from ..errors import InputError
from .cells import Dialect, is_missing, is_mistyped
from .labels import si_unit
from .stamps import LONGEST, stamp, stamps

STAMP = "date or time"
UNIT_OF = "a unit of "
"""Before a base unit, for cells that name the unit of the number beside them."""
_RULE = re.compile(r"\s*[-=_*]{8,}\s*")


@dataclass(frozen=True)
class Shape:
    """What each row holds."""

    dialect: Dialect
    width: int
    columns: Mapping[int, str]
    """The places to read, each with what its cells carry: nothing, a unit, `STAMP`, `UNIT_OF`."""
    headings: Collection[str] = ()
    """The first cells of the lines above the block, by which a repeated header is known."""

    @cached_property
    def stamped(self) -> list[int]:
        return [place for place, carries in self.columns.items() if carries == STAMP]


@dataclass
class Rows:
    """Turns lines into columns, and remembers the line that each row came from."""

    shape: Shape
    first_line: int = 1
    count: int = 0
    footer: tuple[int, str] | None = None
    """The first line of text below the numbers."""
    repeated_header: int | None = None
    _skipped: list[int] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"line {self.first_line + row + bisect_right(self._skipped, row)}"

    def read(self, blocks: Iterable[str], long: bool = False) -> list[Array]:
        """`blocks` hold whole lines. If they are `long`, compiled code reads the plainest.

        Stamps give their seconds into the day, and their dates' codes follow the last column.
        """
        columns = [np.empty(0) for _ in (*self.shape.columns, *self.shape.stamped)]
        for block in blocks:
            first = self.count
            plain = not self.footer and set(self.shape.columns.values()) <= {"", STAMP}
            table = self._compiled(block) if plain and long else None
            table = self._quickly(block) if not self.footer and table is None else table
            table = self._carefully(block) if table is None else table
            for column, values in zip(columns, table.T, strict=True):
                if len(column) < self.count:  # in place, so that no second copy is held
                    column.resize(self.count + self.count // 8, refcheck=False)
                column[first : self.count] = values
        for column in columns:
            column.resize(self.count, refcheck=False)
        return columns

    def _compiled(self, block: str) -> Array | None:
        from .scanner import scan, text_cells

        shape, dialect = self.shape, self.shape.dialect
        if dialect.separator == dialect.decimal or (shape.stamped and not dialect.separator):
            return None
        wanted = np.array([shape.columns.get(place) == "" for place in range(shape.width)])
        table = scan(block, dialect.separator, dialect.decimal, wanted)
        if table is not None and shape.stamped:
            texts = text_cells(block, dialect.separator or "", shape.width, shape.stamped)
            numbers = iter(table.T)
            table = _converted(
                [next(texts if k else numbers) for k in shape.columns.values()], shape
            )
        self.count += 0 if table is None else len(table)
        return table

    def _quickly(self, block: str) -> Array | None:
        dialect, columns = self.shape.dialect, self.shape.columns
        separator = dialect.separator
        if not block.strip():
            return None
        if dialect.decimal == ",":
            if separator == ",":
                return None
            block = block.replace(".", "/").replace(",", ".")  # a point may stand only in a date
        lines = block.removesuffix("\n").split("\n")
        some = None if len(columns) == self.shape.width else list(columns)
        if (table := _loaded(lines, self.shape, some)) is None:
            return None
        if some:  # numpy does not count the cells of rows that it reads only in part
            cells = block.count(separator) + len(table) if separator else len(block.split())
            if cells != len(table) * self.shape.width:
                return None
        if len(table) < len(lines):
            blank = [n for n, line in enumerate(lines) if not line.strip()]
            if len(table) + len(blank) != len(lines):  # a stray quote joined some lines
                return None
            self._skipped += (self.count + n - before for before, n in enumerate(blank))
        self.count += len(table)
        return table

    def _carefully(self, block: str) -> Array:
        rows = []
        for line in block.removesuffix("\n").split("\n"):
            if (row := self._row(line)) is None:
                self._skipped.append(self.count)
            else:
                rows.append(row)
                self.count += 1
        return np.array(rows, float).reshape(-1, len(self.shape.columns) + len(self.shape.stamped))

    def _row(self, line: str) -> list[float] | None:
        shape, number = self.shape, self.first_line + self.count + len(self._skipped)
        cells = shape.dialect.split(line)
        opening = next(filter(None, cells), "")
        if (
            not opening
            or _RULE.fullmatch(line)
            or (opening.startswith(("#", "%", "//")) and not is_missing(opening))
        ):
            return None
        values = [self._value(cells[n], k) for n, k in shape.columns.items() if n < len(cells)]
        if cells[0] in shape.headings and (min(shape.columns) < 2 or None in values):
            self.repeated_header = self.repeated_header or number
            return None
        spoilt = len(cells) == shape.width and is_mistyped(opening) and None not in values[1:]
        if (not values or values[0] is None) and not (spoilt or re.match(r"[-+.]?\d", opening)):
            self.footer = self.footer or (number, line)
            return None
        if self.footer:
            raise InputError(
                f"line {self.footer[0]}: {self.footer[1][:60]!r} lies among the numbers; "
                f"remove it, or split the file there"
            )
        self._check(number, cells, values)
        dates = [(stamp(cells[place]) or (0, math.nan))[1] for place in shape.stamped]
        return [value for value in values if value is not None] + dates

    def _check(self, number: int, cells: Sequence[str], values: Sequence[float | None]) -> None:
        shape = self.shape
        extra = any(shape.dialect.number(cell) is not None for cell in cells[shape.width :])
        if extra or len(values) < len(shape.columns):
            raise InputError(
                f"line {number} has {len(cells)} cells where the others have {shape.width}; "
                f"the file is {'damaged' if extra else 'cut short or damaged'} there"
            )
        for place, value in zip(shape.columns, values, strict=True):
            if value is None:
                other = Dialect(decimal=",."[shape.dialect.decimal == ","]).number(cells[place])
                carries = shape.columns[place]
                due = f"a {STAMP}" if carries == STAMP else carries if UNIT_OF in carries else ""
                why = "has the other decimal mark"
                why = f"is not {due or 'a number'}" if due or other is None else why
                raise InputError(
                    f"line {number}, column {place + 1}: {cells[place][:40]!r} {why}, "
                    f"unlike the cells around it; correct it"
                )

    def _value(self, cell: str, carries: str) -> float | None:
        if carries == STAMP:
            value = when[0] if (when := stamp(cell)) else None
        elif carries.startswith(UNIT_OF):
            value = _factor(cell, carries)
        else:
            found = self.shape.dialect.quantity(cell)
            value = found[0] if found and found[1] == carries else None
        return math.nan if value is None and is_missing(cell) else value


def _factor(cell: str, carries: str) -> float | None:
    unit = si_unit(cell)
    return unit[1] if unit and UNIT_OF + unit[0] == carries else None


def _loaded(lines: list[str], shape: Shape, some: list[int] | None) -> Array | None:
    """The rows as numpy reads them, or None if any of them needs a closer look."""
    kinds = list(shape.columns.values())
    if any(kind and kind != STAMP and not kind.startswith(UNIT_OF) for kind in kinds):
        return None
    record = np.dtype([("", f"S{LONGEST}" if kind else float) for kind in kinds])
    try:
        cells = np.loadtxt(
            lines, record, None, shape.dialect.separator, usecols=some, quotechar='"', ndmin=1
        )
    except ValueError:
        return None
    if not any(kinds):
        return cells.view(float).reshape(-1, len(kinds))
    return _converted([cells[name] for name in record.names or ()], shape)


def _converted(columns: list[Array], shape: Shape) -> Array | None:
    """The rows, once the columns of text among `columns` have become numbers."""
    dates = []
    for n, kind in enumerate(shape.columns.values()):
        if kind == STAMP:
            if not (read := stamps(columns[n])):
                return None
            columns[n] = read[0]
            dates.append(read[1])
        elif kind:
            spellings, which = np.unique(columns[n], return_inverse=True)
            factors = [_factor(each.decode("latin-1"), kind) for each in spellings]
            if None in factors:
                return None
            columns[n] = np.array(factors)[which]
    return np.array(columns + dates).T
