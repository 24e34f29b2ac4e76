"""What every command prints and exits with."""

import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

PASSED, FAILED, BAD_INPUT, ERROR = range(4)
_COLOURS = {"pass": 32, "fail": 31, "error": 35, "aborted": 33, "skipped": 2}


def exit_status(verdict: str) -> int:
    return {"pass": PASSED, "fail": FAILED}.get(verdict, ERROR)


def as_json(value: Any) -> str:
    return json.dumps(value, default=datetime.isoformat, allow_nan=False)


def coloured(verdict: str, text: str, terminal: bool) -> str:
    return f"\x1b[{_COLOURS[verdict]}m{text}\x1b[0m" if terminal and verdict in _COLOURS else text


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Plain aligned columns that never wrap, so that they can be searched and pasted."""
    lines = [list(headings), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, datetime):
        return value.astimezone().strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(value, float):
        return f"{value:.5g}"
    return "-" if value is None else "".join(c if c.isprintable() else " " for c in str(value))
