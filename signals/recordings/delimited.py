"""Reads text exports by their structure: a block of numbers, and whatever describes it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TextIO

import numpy as np

from ..capture import Array
from ..errors import InputError, choose
from ..text import open_text
from .cells import DAY_S
from .header import Header
from .labels import is_time, listed, names_time, si_unit
from .layout import find_block
from .recording import MOST_CHANNELS, Options
from .rows import STAMP, Rows, Shape
from .table import Column, Table

LONG_BYTES = 2**25
"""From this size, compiled code saves more time than it takes to load."""
_BLOCK_CHARACTERS = 2**18
_MOST_HEAD_LINES = 1500
_SIDE_HEADER_ROWS = 40
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_LOGIC = re.compile(r"d\d+ ?[-:] ?d?\d+|(logic|digital|pod|bus) ?\d*|.*\bhex\b.*", re.IGNORECASE)


def read_text(path: Path, options: Options) -> Table:
    with open_text(path) as file:
        return read_lines(file, options, long=path.stat().st_size > LONG_BYTES)


def read_lines(file: TextIO, options: Options, long: bool = False) -> Table:
    blocks = _blocks(file)
    lines = next(blocks, "").lstrip("\ufeff").removesuffix("\n").split("\n")
    if any("\0" in line for line in lines):
        raise InputError("it is neither text nor in a binary format that can be read")
    head = lines[:_MOST_HEAD_LINES]
    if max(sum(map(line.count, ",;\t")) for line in head) > 4 * MOST_CHANNELS:
        raise InputError(
            f"it has lines of over {MOST_CHANNELS} values; "
            f"each channel must be a column, with a row for each sample"
        )
    decimal = options.decimal and _MARKS[choose("decimal mark", options.decimal, _MARKS)]
    first, shape = find_block(head, decimal)
    header = Header(lines[:first], lines[first : first + _SIDE_HEADER_ROWS], shape)
    _check_heading(header, shape, first + 1)
    wanted = {n: k for n, k in shape.columns.items() if not _LOGIC.fullmatch(header.label(n)[0])}
    rows = Rows(replace(shape, columns=wanted or shape.columns), first + 1)
    arrays = rows.read(chain(["\n".join(lines[first:]) + "\n"], blocks), long)
    places = rows.shape.columns.items()
    columns = [_column(header, *place, array) for place, array in zip(places, arrays, strict=True)]
    metadata = header.metadata
    table = Table(columns, metadata.interval(), metadata.start(), place=rows.place)
    table.readings = metadata.readings()
    _label_from_settings(table, header)
    _note_what_is_left_out(table, header, rows)
    table.notes += _doubts(lines[:first], header, shape)
    if metadata.has_volts_per_division() and not any(
        (c.values[:10_000] % 1).any() for c in columns
    ):
        table.notes.append("all values are whole numbers, so they may be the scope's raw codes")
        for column in columns:
            column.unit = ""
    if rows.repeated_header and not any(is_time(c.name) or c.unit == "s" for c in columns):
        raise InputError(
            f"line {rows.repeated_header}: a second recording starts here; split the file there"
        )
    return table


def _blocks(file: TextIO) -> Iterator[str]:
    while block := file.read(_BLOCK_CHARACTERS):
        rest = file.readline(_BLOCK_CHARACTERS)
        if len(rest) == _BLOCK_CHARACTERS:
            raise InputError(f"it has a line of over {_BLOCK_CHARACTERS} characters")
        yield block + rest


def _check_heading(header: Header, shape: Shape, line: int) -> None:
    """Names that do not match the cells below them would be put on the wrong columns."""
    named = max((n + 1 for n, label in enumerate(header.labels) if label), default=0)
    if named and named <= max(shape.columns) and shape.dialect.separator == ",":
        raise InputError(
            f"line {line} has {max(shape.columns) + 1} numbers under {named} names; name every "
            f"column or, if commas also mark the decimals, save the file with semicolons"
        )


def _column(header: Header, place: int, carries: str, values: Array) -> Column:
    name, unit = header.label(place)
    if carries != STAMP:
        return Column(name, carries or unit, values)
    midnights = np.cumsum(np.abs(np.diff(values, prepend=values[:1]) + DAY_S) < DAY_S / 24)
    return Column(name, "s", values + DAY_S * midnights - values[:1])


def _label_from_settings(table: Table, header: Header) -> None:
    """Fill in what the headings leave open from lines such as `Vertical Units,V,A`."""
    columns, metadata = table.columns, header.metadata
    units, names = metadata.units(), metadata.names()
    beside = not header.labels and len(columns) == 2 * len(units)  # a time before each channel
    for time in columns[::2] if beside else columns[:1]:
        if (beside or is_time(time.name)) and not time.unit and si_unit(metadata.time_unit()):
            time.unit = metadata.time_unit()
    timeless = [
        column for column in columns if not any(map(names_time, (column.name, column.unit)))
    ]
    with_time = [columns] if units and names_time(units[0]) else []
    for labels, attribute in ((units, "unit"), (names, "name")):
        fitting = [
            c for c in (timeless, columns[1:], columns[1::2], *with_time) if len(c) == len(labels)
        ]
        for column, label in zip(fitting[0] if fitting else (), labels, strict=False):
            setattr(column, attribute, getattr(column, attribute) or label)
    if units and not any(column.unit for column in timeless):
        table.notes.append(
            f"the header's units ({listed(units)}) match no column, and are not used"
        )


def _doubts(above: list[str], header: Header, shape: Shape) -> Iterator[str]:
    """A first row that is damaged past recognition would otherwise vanish into the header."""
    number, line = next(((n, s) for n, s in reversed([*enumerate(above, 1)]) if s.strip()), (0, ""))
    cells = shape.dialect.split(line)
    known = cells in (header.labels, header.units) or line.startswith(("#", "%"))
    if not known and sum(map(str.isdigit, line)) > len(line) / 3 and len(line) > 5:
        yield f"line {number}, just above the numbers, is left out: {line[:60]!r}"


def _note_what_is_left_out(table: Table, header: Header, rows: Rows) -> None:
    shape = rows.shape
    labels = enumerate(header.labels[: shape.width])
    unread = [label for n, label in labels if label and n not in shape.columns]
    if unread := [name for name in unread if name.lower() not in ("start", "x_value", "comment")]:
        table.notes.append(f"left out, holding no analog values: {listed(unread)}")
    if rows.count < (stated := header.metadata.length()) - 1:
        table.notes.append(f"the header states {stated:.0f} samples, but there are {rows.count}")
    if rows.footer:
        table.notes.append(f"the text from line {rows.footer[0]} on is left out")
