"""Names, units and settings, from the lines above a numeric block and beside its first rows."""

import re
from collections.abc import Sequence
from itertools import takewhile

from .labels import folded, is_index, is_time, names_time, si_unit, split_label
from .metadata import Metadata
from .rows import STAMP, Shape
from .stamps import is_stamp

_NO_UNIT = re.compile(
    r"value|sequence|index|samples?|units?|-|TS|RN|no\.|[(\[].*[)\]]", re.IGNORECASE
)
_SPACED_LABEL = re.compile(r'"[^"]*"|\S+(?: *[(\[][^)\]]*[)\]]| +(?:in|/) +\S+)?')
_NAMES_KEY = re.compile(r"(trace|signal|channel|ch|tag|variable)?names?|signals?|ch|channels?|tag")
_UNITS_KEY = re.compile(r"(vert(ical)?|[vy]|trace|signal|channel)?units?")
_STATISTIC = re.compile(r"min|max|ave?g?|mean|smp|std|tot|inst|wvc|rms", re.IGNORECASE)
_STAMP_FORMAT = re.compile(r"(dd|mm|yyyy|hh)[-./:]", re.IGNORECASE)
_ORIGIN = re.compile(r'[,;\t]"?# plan: .*', re.IGNORECASE)
"""The last heading of an export, which names its case."""
_MOST_HEADING_ROWS = 6


class Header:
    def __init__(self, above: Sequence[str], first_rows: Sequence[str], shape: Shape) -> None:
        self._shape, split, columns = shape, shape.dialect.split, shape.columns
        lines = [_ORIGIN.sub("", s) for s in above if re.search(r"[^\s,;|\"=*_+-]", s)]
        rows = [split(line) if shape.dialect.separator else line.split("\t") for line in lines]
        # The first column may hold the header's keys, above empty cells or above the time.
        blank = 0 not in columns and any(split(row)[:1] == [""] for row in first_rows[:2] if row)
        self._keyed = blank or any(folded(row[0]) == "tracename" for row in rows[:-1] if row)
        headings = [self._unshifted(self._cells(line)) for line in lines[-_MOST_HEADING_ROWS:]]
        headings = [row for row in reversed(headings) if not self._is_setting(row)]
        self.labels, self.units = self._stacked(headings) or self._headings(headings)
        if self._keyed or columns.get(0, STAMP) == STAMP:
            self._take_keyed_rows([r for r in rows if r != self.labels or r == self.units])
        self._name_statistics(rows[-_MOST_HEADING_ROWS:-1], rows)
        rows = [row for row in rows if row != self.labels or not any(map(names_time, row))]
        # Settings may also stand right of the headings, over their values, or left of a block.
        spare = [n for n in range(len(self.labels)) if n not in columns]
        rows += ([self.labels[n], *self.units[n : n + 1]] for n in spare)
        starts = [n for n in columns if n >= 3 and n - 1 not in columns and n - 3 not in columns]
        rows += (cells[n - 3 : n] for cells in map(split, first_rows) for n in starts)
        self.metadata = Metadata(rows, shape.dialect)

    def label(self, place: int) -> tuple[str, str]:
        """The name and the unit of a column."""
        name, unit = split_label(self.labels[place]) if place < len(self.labels) else ("", "")
        below = self.units[place] if place < len(self.units) else ""
        plain = _NO_UNIT.fullmatch(below) and below[0] not in "(["
        plain = plain or (self.labels is self.units and not si_unit(below))
        return name, unit if plain or not below.strip("()[]- ") else below

    def _unshifted(self, row: list[str]) -> list[str]:
        """Without the key in `SIGNAL,Time,CH1`, if that stands over two columns."""
        key = folded(row[0]) if row else ""
        keyed = _NAMES_KEY.fullmatch(key) or _UNITS_KEY.fullmatch(key)
        last = max(self._shape.columns)
        return row[1:] if keyed and 0 in self._shape.columns and any(row[last + 1 :]) else row

    def _keyed_row(self, rows: list[list[str]], key: re.Pattern[str]) -> list[str]:
        """A row such as `Ch.,,CH1,CH2` or `Unit,,V,A`, whose cells stand over their columns."""
        width, last = self._shape.width, max(self._shape.columns)
        fitting = (r for r in rows if any(r[max(last - 1, 1) :]) and not any(r[width:]))
        row = next((r for r in reversed([*fitting]) if key.fullmatch(folded(r[0]))), None)
        return ["", *row[1:]] if row else []

    def _take_keyed_rows(self, rows: list[list[str]]) -> None:
        last = max(self._shape.columns)
        names, units = self._keyed_row(rows, _NAMES_KEY), self._keyed_row(rows, _UNITS_KEY)
        if self.labels is self.units and any(names[last:]):
            self.labels = names
        united = any(split_label(label)[1] for label in self.labels[1:])
        if not (self.units or united) and any(units[last:]) and any(map(si_unit, units)):
            self.units = units

    def _name_statistics(self, nearest: list[list[str]], rows: list[list[str]]) -> None:
        """A name and a unit further up may span the columns headed `Min` and `Max`."""
        places = [n for n, label in enumerate(self.labels) if _STATISTIC.fullmatch(label)]
        if len(places) < 2 or not places[0]:
            return
        over = [r for r in nearest if any(r[places[0] :][:1]) and not any(r[: places[0]])]
        named = (row for row in over if not si_unit(row[places[0]]))
        united = (row for row in over if si_unit(row[places[0]]))
        names = self._keyed_row(rows, _NAMES_KEY) or next(named, [])
        units = self._keyed_row(rows, _UNITS_KEY) or self.units or next(united, [])
        names, self.units = ([*row, *[""] * len(self.labels)] for row in (names, units))
        for n in places:
            if not names[n]:
                names[n], self.units[n] = names[n - 1], self.units[n] or self.units[n - 1]
            self.labels[n] = f"{names[n]} {self.labels[n]}".strip()

    def _cells(self, line: str) -> list[str]:
        line, shape = re.sub(r"^\s*(#+|%+|//) ?(?=\s*[^\s,;])(?!\t)", "", line), self._shape
        separator, count = shape.dialect.separator, max(shape.columns) + 1
        if separator and (separator != "\t" or separator in line or count == 1):
            return shape.dialect.split(line)
        if count == 1:
            return [line.strip(' \t"')]
        spaced = re.split(r"\s{2,}|\t", line.strip())
        for cells in (_SPACED_LABEL.findall(line), line.split(), spaced):
            if len(cells) == (count if separator else shape.width):
                return [cell.strip('"') for cell in cells]
        return []

    def _stacked(self, rows: list[list[str]]) -> tuple[list[str], list[str]] | None:
        """Names that call a column the time, with units, remarks or `Avg` in the rows below."""
        block = list(takewhile(lambda row: len(row) > max(self._shape.columns), rows[:4]))
        for n in range(len(block) - 1, 0, -1):
            cells = self._over_numbers(block[n])
            timed = any(is_time(split_label(cell)[0]) for cell in cells[:2])
            if timed and all(cells) and not any(map(self._shape.dialect.quantity, cells)):
                units = max(block[:n], key=self._count_units)
                return (block[n], units) if self._count_units(units) else None
        return None

    def _count_units(self, row: list[str]) -> int:
        cells = [cell for cell in self._over_numbers(row) if not _STATISTIC.fullmatch(cell)]
        return sum(bool(si_unit(cell) or _NO_UNIT.fullmatch(cell)) for cell in cells)

    def _headings(self, rows: list[list[str]]) -> tuple[list[str], list[str]]:
        """The row of names and the row of units, each empty if there is none. `rows` go upwards."""
        units: list[str] = []
        for row, above in zip(rows, [*rows[1:], []], strict=False):
            if not units and self._holds_units(row, above):
                units = row
            elif units and not self._heads_every_column(row):
                if sum(map(bool, row)) < 2:
                    break  # a title: what lies above it is another section
            elif self._holds_names(row):
                cells = self._over_numbers(above)  # the units may also stand above the names
                united = all(map(si_unit, cells)) or _is_time_unit(cells[0])
                return row, units or (above if united else [])
        return units, units

    def _over_numbers(self, row: list[str]) -> list[str]:
        return [row[n] if n < len(row) else "" for n in self._shape.columns]

    def _heads_every_column(self, row: list[str]) -> bool:
        cells = self._over_numbers(row)
        numbered = any(map(self._shape.dialect.quantity, cells))
        timed = not cells[0] or names_time(cells[0]) or is_index(cells[0])
        return timed or (all(cells) and not numbered)

    def _is_setting(self, row: list[str]) -> bool:
        key = row[0] if row and self._keyed else ""
        if key and not (names_time(key) or is_index(key) or _NO_UNIT.fullmatch(key)):
            return True
        return any(
            is_stamp(cell) or re.match(r"[^:=,]+[:=] ?[-+]?\d", cell)
            for cell in self._over_numbers(row)
        )

    def _holds_units(self, row: list[str], above: list[str]) -> bool:
        cells, names = self._over_numbers(row), self._over_numbers(above)
        filled = [cell for cell in cells if cell]
        known = [cell for cell in filled if si_unit(cell) or _NO_UNIT.fullmatch(cell)]
        timed = _is_time_unit(cells[0])
        named_above = all(names) and (names_time(names[0]) or names[0].lower() == "x")
        if all(names[1:]) and _STAMP_FORMAT.match(cells[0]) and not names_time(cells[0]):
            return True
        if named_above and (timed or not any(map(names_time, cells))):
            return bool(known)
        return bool(filled) and len(known) > (len(filled) / 2 if timed else len(filled) - 1)

    def _holds_names(self, row: list[str]) -> bool:
        cells = self._over_numbers(row)
        numbers = [cell for cell in cells if self._shape.dialect.quantity(cell)]
        # A scope may head its channels 1 and 2, but `Rate,1000` is a setting.
        if not any(cells) or any(not cell.isdigit() or len(cell) > 2 for cell in numbers):
            return False
        most_named = sum(map(bool, cells)) >= max(len(cells) / 2, min(len(cells), 2))
        return most_named or (not cells[0] and all(cells[1:])) or names_time(cells[0])


def _is_time_unit(cell: str) -> bool:
    return (si_unit(cell) or ("",))[0] == "s"
