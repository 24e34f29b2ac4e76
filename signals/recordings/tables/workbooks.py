"""Reads one sheet of an Excel workbook, as if it had been saved as text."""

import heapq
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..choosing import one_part
from ..delimited import read_lines
from ..libraries import limit_archive, opening, optional
from ..recording import MOST_CHANNELS, Options
from ..table import Table

_MOST_ROWS, _MOST_COLUMNS = 2**20, 2 * MOST_CHANNELS + 2
_MOST_STRAYS = 10
"""Rows with a cell far from the table."""
_FAR_ROWS, _FAR_COLUMNS = 1000, 50


def read_xlsx(path: Path, options: Options) -> Table:
    from openpyxl import load_workbook

    with opening("an Excel workbook"), path.open("rb") as file:
        limit_archive(path)
        with closing(load_workbook(file, read_only=True, data_only=True)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            sheets = {s.title: _Sheet(s.iter_rows(values_only=True)) for s in book.worksheets}
    return _table(sheets, options)


def read_xls(path: Path, options: Options) -> Table:
    xlrd = optional("xlrd", "reading .xls")

    def value(cell: Any) -> Any:
        if cell.ctype != xlrd.XL_CELL_DATE:
            return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if cell.value < 1 else moment

    with opening("an Excel workbook"):
        book = xlrd.open_workbook(path, io.StringIO(), ragged_rows=True, use_mmap=False)
        sheets = {s.name: _Sheet([*map(value, r)] for r in s.get_rows()) for s in book.sheets()}
    return _table(sheets, options)


def _table(sheets: dict[str, "_Sheet"], options: Options) -> Table:
    sheet = one_part("sheet", {k: s for k, s in sheets.items() if s.has_numbers()}, options)
    table = read_lines(io.StringIO("\n".join(sheet.lines())), options)
    if sheet.strays:
        rows = ", ".join(map(str, sorted(sheet.strays)))
        table.notes.append(f"cells far from the table are left out, in row {rows}")
    return table


class _Sheet:
    """Only the rows that hold something are kept, so that a stray cell costs nothing."""

    def __init__(self, rows: Iterable[Sequence[Any]]) -> None:
        self._rows: dict[int, str] = {}
        self.strays: set[int] = set()
        for number, row in enumerate(rows, 1):
            if number > _MOST_ROWS:
                raise InputError(f"a sheet is over the limit of {_MOST_ROWS} rows")
            if len(row) > _MOST_COLUMNS and (beyond := row[_MOST_COLUMNS:]).count(None) < len(
                beyond
            ):
                self.strays.add(number)
                if len(self.strays) > _MOST_STRAYS:
                    raise InputError(
                        f"row {number} has cells beyond the limit of {_MOST_COLUMNS} columns; "
                        f"clear them, or give each channel a column and each sample a row"
                    )
            if row and (line := "\t".join(map(_text, row[:_MOST_COLUMNS])).rstrip("\t")):
                self._rows[number] = line

    def has_numbers(self) -> bool:
        return sum(line.lstrip("\t+-")[:1].isdigit() for line in self._rows.values()) > 1

    def lines(self) -> Iterator[str]:
        """Of equal width, and numbered as the sheet's rows are."""
        numbers = list(self._rows)
        for n in range(max(len(numbers) - _MOST_STRAYS, 2), len(numbers)):
            if numbers[n] - numbers[n - 1] > _FAR_ROWS:
                self.strays.update(numbers[n:])
                del numbers[n:]
                break
        tabs = {number: self._rows[number].count("\t") for number in numbers}
        widest = heapq.nlargest(min(_MOST_STRAYS + 1, len(tabs) // 2), tabs.values())
        width = next(each for each in widest if each <= widest[-1] + _FAR_COLUMNS)
        for number in range(1, numbers[-1] + 1):
            if (count := tabs.get(number)) is None:
                yield ""
            elif count > width:
                self.strays.add(number)
                yield "\t".join(self._rows[number].split("\t")[: width + 1])
            else:
                yield self._rows[number] + "\t" * (width - count)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else " ".join(str(value).replace('"', "").split())
