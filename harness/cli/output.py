"""What every command prints and exits with."""

import json
import shutil
import textwrap
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import zip_longest
from typing import Any

PASSED, FAILED, BAD_INPUT, ERROR = range(4)
_NARROWEST = 8
_COLOURS = {"pass": 32, "fail": 31, "error": 35, "aborted": 33, "skipped": 2}


def exit_status(verdict: str) -> int:
    return {"pass": PASSED, "fail": FAILED}.get(verdict, ERROR)


def as_json(value: Any) -> str:
    return json.dumps(value, default=datetime.isoformat, allow_nan=False)


def coloured(verdict: str, text: str, terminal: bool) -> str:
    return f"\x1b[{_COLOURS[verdict]}m{text}\x1b[0m" if terminal and verdict in _COLOURS else text


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], width: int | None = None) -> str:
    """Plain aligned columns. Only if they cannot fit in `width` are the longest cells wrapped."""
    lines = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    while width and sum(widths) + 2 * (len(widths) - 1) > width and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    wrapped = (
        part for line in lines for part in zip_longest(*map(_wrapped, line, widths), fillvalue="")
    )
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in wrapped)


def fitted_table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """As wide as the terminal at most, or 80 columns without one."""
    return table(headings, rows, shutil.get_terminal_size().columns)


def _wrapped(cell: str, width: int) -> list[str]:
    return [cell] if len(cell) <= width else textwrap.wrap(cell, width)


def _cell(value: Any) -> str:
    if isinstance(value, datetime):
        return value.astimezone().strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(value, float):
        return f"{value:.5g}"
    return "-" if value is None else "".join(c if c.isprintable() else " " for c in str(value))
