"""Finds a text file's structure from its first lines: separator, decimal mark and numeric block."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise

from ..errors import InputError
from .cells import Dialect, is_missing, is_mistyped
from .labels import names_time
from .rows import STAMP, Shape
from .stamps import is_stamp

_SEPARATORS = ("\t", ";", "|", ",", None)
"""In order of preference, where two explain a file equally well."""
_TELLING = 60
"""How many of the last lines with numbers show what a row looks like."""
_MOST_STRAY_ROWS = 8
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d[\d.,' \u00a0\u202f]*([eE][-+]?\d+)?( ?[^\W\d]{1,3})?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}( ?[^\W\d]+)?")
_OPENS_DATA = re.compile(r"(trace_?)?values|data", re.IGNORECASE)


class NoNumbersError(InputError):
    def __init__(self) -> None:
        super().__init__("it has no rows of numbers, and is in no other format that can be read")


def find_block(lines: Sequence[str], decimal: str | None) -> tuple[int, Shape]:
    """The index of the first row of numbers among `lines`, and the shape of the rows."""
    telling = [line for line in lines if re.search(r"\d", line) and line.lstrip()[0] not in "#%"]
    scores = {each: _score(Dialect(each), telling[-_TELLING:], decimal) for each in _SEPARATORS}
    dialect = Dialect(max(scores, key=scores.__getitem__))
    rows = [cells for cells in map(dialect.split, telling) if any(map(_is_numeric, cells))]
    if not rows:
        raise NoNumbersError
    # The header may be longer than the block, but it comes first.
    last = rows[-_TELLING:]
    last = last[len(last) // 2 :] if len(rows) <= 2 * _TELLING else last
    width = Counter(map(len, last)).most_common(1)[0][0]
    alike = [cells for cells in rows[len(rows) // 4 :] if len(cells) == width]
    dialect = replace(dialect, decimal=decimal or _decimal_mark(alike))
    last = [cells for cells in last if len(cells) == width]
    carried = {n: _carried(dialect, [cells[n] for cells in last]) for n in range(width)}
    columns = {n: what for n, what in carried.items() if what is not None}
    if not columns:
        raise NoNumbersError
    cells = [dialect.split(line) for line in lines]
    labelled = {n for n in range(min(columns)) if all(row[n] for row in last)}
    first = _first_row(cells, Shape(dialect, width, columns), labelled)
    # A column may fill late or seldom.
    for row in cells[first + _TELLING :]:
        for n in range(min(columns), min(width, len(row))):
            if n not in columns and dialect.number(row[n]) is not None:
                columns |= {n: ""} if all(is_missing(each[n]) for each in last) else {}
    headings = {row[0] for row in cells[:first] if row and row[0] and not _is_numeric(row[0])}
    return first, Shape(dialect, width, dict(sorted(columns.items())), headings)


def _is_numeric(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMERIC.fullmatch(cell) or is_stamp(cell))


def _score(dialect: Dialect, lines: Sequence[str], decimal: str | None) -> float:
    """How many digits end up in cells that are numbers."""
    separator, digits = dialect.separator, 0.0
    comma = replace(dialect, decimal=",")
    if separator and sum(separator in line for line in lines) <= len(lines) / 2:
        return -1
    for line in lines:
        for cell in dialect.split(line):
            if is_stamp(cell) or dialect.quantity(cell) or comma.quantity(cell):
                digits += sum(map(str.isdigit, cell))
    return digits - 0.5 * (separator == decimal == ",")


def _decimal_mark(rows: Sequence[Sequence[str]]) -> str:
    cells = [cell for row in rows for cell in row if len(cell) < 400]
    if not any("," in cell for cell in cells):
        return "."
    cells = list(filter(_NUMERIC.fullmatch, cells))
    point, comma = Dialect(decimal="."), Dialect(decimal=",")
    points = [c for c in cells if "." in c and point.quantity(c) and not comma.quantity(c)]
    commas = [c for c in cells if "," in c and comma.quantity(c) and not point.quantity(c)]
    if points or commas:
        return "." if len(points) > len(commas) else ","
    if doubtful := next((c for c in cells if "," in c and _THOUSANDS.fullmatch(c)), None):
        raise InputError(
            f"in '{doubtful}' the comma may mark decimals or thousands; "
            f"give --decimal comma or --decimal point"
        )
    return "."


def _carried(dialect: Dialect, cells: Sequence[str]) -> str | None:
    """What the cells of a column carry besides a number; None if they are not numbers."""

    def carried(cell: str) -> str | None:
        found = dialect.quantity(cell)
        return found[1] if found else STAMP if is_stamp(cell) else None

    kinds = Counter(carried(cell) for cell in cells if not is_missing(cell))
    if not kinds or sum(kinds.values()) < len(cells) / 2 and not any(cells[-1:]):
        return None
    what = kinds.most_common(1)[0][0]
    other_mark = what is None and sum(map(_is_numeric, cells)) > 0.9 * len(cells)
    in_one_piece = all(re.fullmatch(r"[-+]?\d*[.,]?\d*([eE][-+]?\d+)?", cell) for cell in cells)
    return "" if other_mark and in_one_piece else what  # so that it is refused, not left out


def _first_row(rows: Sequence[Sequence[str]], shape: Shape, labelled: set[int]) -> int:
    lead, last = min(shape.columns), max(shape.columns)

    def numeric(n: int) -> list[bool]:
        return [place < len(rows[n]) and _is_numeric(rows[n][place]) for place in shape.columns]

    def is_data(n: int) -> bool:
        row = rows[n]
        if len(row) <= lead or (row[0].startswith(("#", "%")) and not is_missing(row[0])):
            return False
        # Some scopes write their settings in the columns to the left of the first rows.
        keyed = any(row[place] for place in range(lead) if place not in labelled)
        if lead < 3 and keyed and not (_OPENS_DATA.fullmatch(row[0]) and all(numeric(n))):
            return False
        untimed = is_missing(row[lead]) and any(numeric(n)) and not _is_numbering(row[lead + 1 :])
        return _is_numeric(row[lead]) or untimed

    def is_heading(n: int, of_time: bool = False) -> bool:
        words = len(rows[n]) > last and not any(numeric(n))
        return words and (not of_time or any(map(names_time, rows[n][: shape.width])))

    filled = [n for n, row in enumerate(rows) if any(row)]

    # Other tables, such as a list of events or a summary, may come first under their own headings.
    def is_another_table(heading: int, end: int) -> bool:
        own = [n for n in range(heading + 1, end) if is_data(n)]
        apart = sum(map(bool, rows[end - 1])) < 2 and rows[heading] != rows[end]
        whole = [n for n in own if all(numeric(n)) and not any(rows[n][shape.width :])]
        return bool(own) and apart and len(whole) <= min(_MOST_STRAY_ROWS, (filled[-1] - end) / 4)

    wide = (n for n in filled if sum(map(bool, rows[n])) > 1)
    for heading, end in pairwise(n for n in wide if not any(map(_is_numeric, rows[n]))):
        if is_another_table(heading, end):
            filled = [n for n in filled if n >= end]
        elif any(is_data(n) and all(numeric(n)) for n in range(heading + 1, end)):
            break
    data = list(islice(filter(is_data, filled), _MOST_STRAY_ROWS + 1))
    if not data:
        raise NoNumbersError
    first, above = data[0], [n for n in filled if n < data[0]]
    if len(above) > 1 and is_heading(above[-2]) and len(row := rows[above[-1]]) > last:
        lead_is_number, *others = numeric(above[-1])
        if is_mistyped(row[lead]) and not lead_is_number and all(others):
            return above[-1]  # to be refused, not taken for a heading
    # A few numbers in a title or among the settings are not yet the block.
    if not (above and is_heading(above[-1], of_time=True)):
        for n in (n for n in filled if first < n < data[-1]):
            if is_heading(n, of_time=all(numeric(first))):
                first = next(each for each in data if each > n)
    headed = bool(above) and is_heading(above[-1])
    if first == data[0] != data[-1] and not headed and _is_numbering(rows[first]):
        return first if rows[data[1]][0].isdigit() else data[1]
    return first


def _is_numbering(cells: Sequence[str]) -> bool:
    """As pandas heads columns that have no names."""
    return len(cells) > 1 and list(cells) == [str(n) for n in range(len(cells))]
