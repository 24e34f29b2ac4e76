"""Names, units and settings, from the lines above a numeric block and beside its first rows."""

import re
from collections.abc import Sequence

from .labels import folded, is_index, names_time, si_unit, split_label
from .metadata import Metadata
from .rows import STAMP, Shape
from .stamps import stamp

_NO_UNIT = re.compile(r"value|sequence|index|samples?|units?|-|TS|RN|[(\[].*[)\]]", re.IGNORECASE)
_SPACED_LABEL = re.compile(r'"[^"]*"|\S+(?: *[(\[][^)\]]*[)\]]| +(?:in|/) +\S+)?')
_NAMES_KEY = re.compile(r"(trace|signal|channel|ch|tag|variable)?names?|signals?|ch|channels?|tag")
_UNITS_KEY = re.compile(r"(vert(ical)?|[vy]|trace|signal|channel)?units?")
_STATISTIC = re.compile(r"min|max|ave?g?|mean|smp|std|tot|inst|wvc|rms", re.IGNORECASE)
_OUR_REMARK = re.compile(r"# (plan|case|fault \d+): ")
_MOST_HEADING_ROWS = 6


class Header:
    def __init__(self, above: Sequence[str], first_rows: Sequence[str], shape: Shape) -> None:
        self._shape, split, columns = shape, shape.dialect.split, shape.columns
        self._keyed = 0 not in columns and any(
            split(row)[:1] == [""] for row in first_rows[:2] if row
        )
        lines = [s for s in above if re.search(r"[^\s,;|\"=*_+-]", s) and not _OUR_REMARK.match(s)]
        headings = [self._unshifted(self._cells(line)) for line in lines[-_MOST_HEADING_ROWS:]]
        self.labels, self.units = self._headings(headings)
        rows = [split(line) if shape.dialect.separator else line.split("\t") for line in lines]
        if columns.get(0, STAMP) == STAMP:
            self._take_keyed_rows(rows)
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
        return name, unit if plain or not below.strip("()[]- ") else below

    def _unshifted(self, row: list[str]) -> list[str]:
        """Without the key in `SIGNAL,Time,CH1`, if that stands over two columns."""
        key = folded(row[0]) if row else ""
        keyed = _NAMES_KEY.fullmatch(key) or _UNITS_KEY.fullmatch(key)
        last = max(self._shape.columns)
        return row[1:] if keyed and 0 in self._shape.columns and any(row[last + 1 :]) else row

    def _take_keyed_rows(self, rows: list[list[str]]) -> None:
        """Rows such as `Ch.,,CH1,CH2` and `Unit,,V,A`, whose cells stand over their columns."""
        width, last = self._shape.width, max(self._shape.columns)
        labels = [] if self.labels is self.units else self.labels

        def keyed(key: re.Pattern[str]) -> list[str]:
            fitting = (
                r for r in rows if r != labels and any(r[max(last - 1, 1) :]) and not any(r[width:])
            )
            row = next((r for r in fitting if key.fullmatch(folded(r[0]))), None)
            return ["", *row[1:], *[""] * (width - len(row))] if row else []

        names, units = keyed(_NAMES_KEY), keyed(_UNITS_KEY)
        if self.labels is self.units and any(names[last:]):
            self.labels = names
        if not self.units and any(units[last - 1 :]):
            self.units = units
        pairs = [n for n, label in enumerate(self.labels[:width]) if _STATISTIC.fullmatch(label)]
        for n in pairs if names else ():  # one name may span a minimum and a maximum
            names[n] = names[n] or names[n - 1]
            self.labels[n] = f"{names[n]} {self.labels[n]}".strip()
            if self.units is units and units:
                units[n] = units[n] or units[n - 1]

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

    def _headings(self, rows: list[list[str]]) -> tuple[list[str], list[str]]:
        """The row of names and the row of units, each empty if there is none."""
        rows = [row for row in reversed(rows) if not self._is_setting(row)]
        if len(rows) > 1 and self._holds_statistics(rows[0]):
            rows = rows[1:]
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

    def _holds_statistics(self, row: list[str]) -> bool:
        """As a logger says below each unit how the value was taken."""
        cells = self._over_numbers(row)
        return (
            not cells[0]
            and all(_STATISTIC.fullmatch(cell) for cell in cells if cell)
            and any(cells)
        )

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
            stamp(cell) or re.match(r"[^:=]+[:=] ?[-+]?\d", cell)
            for cell in self._over_numbers(row)
        )

    def _holds_units(self, row: list[str], above: list[str]) -> bool:
        cells, names = self._over_numbers(row), self._over_numbers(above)
        filled = [cell for cell in cells if cell]
        known = [cell for cell in filled if si_unit(cell) or _NO_UNIT.fullmatch(cell)]
        timed = _is_time_unit(cells[0])
        named_above = all(names) and (names_time(names[0]) or names[0].lower() == "x")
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
