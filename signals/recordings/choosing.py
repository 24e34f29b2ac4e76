"""Which part of a file to read, where it holds several."""

from collections.abc import Mapping
from typing import TypeVar

from ..errors import InputError
from .labels import listed, pick
from .recording import Options

T = TypeVar("T")


def one_part(kind: str, parts: Mapping[str, T], options: Options) -> T:
    """A sheet or a group, by its name or number."""
    if not parts:
        raise InputError(f"it has no {kind} with columns of numbers")
    if options.sheet:
        return list(parts.values())[pick(kind, options.sheet, parts)]
    if len(parts) > 1:
        raise InputError(f"the {kind}s {listed(parts)} all hold numbers; choose one with --sheet")
    return next(iter(parts.values()))


def one_record(kind: str, count: int, options: Options, notes: list[str]) -> int:
    """The index of one of many like records, such as a scope's segments."""
    if count <= 1:
        return 0
    choice = f"it holds {count} {kind}s; choose one with --sheet and a number from 1"
    wanted = (options.sheet or "").strip()
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 10 and 1 <= int(wanted) <= count:
        return int(wanted) - 1
    if wanted or not options.preview:
        raise InputError(choice)
    notes.append(f"{choice}; this is the first")
    return 0
