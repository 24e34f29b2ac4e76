"""Reads text exports by their structure: a block of numbers, and whatever describes it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TextIO

from ..capture import Array
from ..errors import InputError, choose
from ..text import open_text
from .dates import Dates, settle_stamps
from .header import Header
from .labels import folded, is_time, listed, names_time, si_unit
from .layout import NoNumbersError, find_block
from .limits import limit_channels
from .recording import Options
from .rows import STAMP, UNIT_OF, Rows, Shape
from .table import Column, Table

LONG_BYTES = 2**25
"""From this size, compiled code saves more time than it takes to load."""
_BLOCK_CHARACTERS = 2**18
_MOST_HEAD_LINES = 1500
_TELLING_ROWS = 150
_LONG_HEADER = (
    f"no table of numbers begins within the limit of {_MOST_HEAD_LINES} lines or "
    f"{_BLOCK_CHARACTERS >> 10} kB for a header; remove some of the lines above the numbers"
)
_SIDE_HEADER_ROWS = 40
_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_LOGIC = re.compile(r"d\d+ ?[-:] ?d?\d+|(logic|digital|pod|bus) ?\d*|.*\bhex\b.*", re.IGNORECASE)


def read_text(path: Path, options: Options) -> Table:
    with open_text(path) as file:
        return read_lines(file, options, long=path.stat().st_size > LONG_BYTES)


def read_lines(file: TextIO, options: Options, long: bool = False) -> Table:
    blocks = _blocks(file)
    opening = next(blocks, "").lstrip("\ufeff")
    if "\0" in opening:
        raise InputError(
            "it is neither text nor in a binary format that can be read; export it as CSV"
        )
    lines = opening.removesuffix("\n").split("\n")
    head = lines[: _MOST_HEAD_LINES + _TELLING_ROWS]
    goes_on = len(lines) > _MOST_HEAD_LINES or len(opening) >= _BLOCK_CHARACTERS
    limit_channels(max(sum(map(line.count, ",;\t")) for line in head) // 4)
    decimal = options.decimal and _MARKS[choose("decimal mark", options.decimal, _MARKS)]
    try:
        first, shape = find_block(head, decimal)
    except NoNumbersError:
        raise InputError(_LONG_HEADER) if goes_on else NoNumbersError from None
    if first > _MOST_HEAD_LINES:
        raise InputError(_LONG_HEADER)
    limit_channels(len(shape.columns) // 2 - 1)
    header = Header(lines[:first], lines[first : first + _SIDE_HEADER_ROWS], shape)
    _check_heading(header, shape, first + 1)
    example = shape.dialect.split(lines[first]) + [""] * shape.width
    rows = Rows(replace(shape, columns=_wanted(header, shape, example)), first + 1)
    try:
        arrays = rows.read(chain(["\n".join(lines[first:]) + "\n"], blocks), long)
    except InputError:
        if goes_on and rows.count + first >= len(head) and _are_settings(head[-20:], shape):
            raise InputError(_LONG_HEADER) from None
        raise
    metadata = header.metadata
    table = Table([], metadata.interval(), metadata.start(), place=rows.place)
    _fill(table, header, rows.shape, arrays, example, options)
    columns = table.columns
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
            raise InputError(f"it has a line over the limit of {_BLOCK_CHARACTERS} characters")
        yield block + rest


def _check_heading(header: Header, shape: Shape, line: int) -> None:
    """Names that do not match the cells below them would be put on the wrong columns."""
    named = max((n + 1 for n, label in enumerate(header.labels) if label), default=0)
    if named and named <= max(shape.columns) and shape.dialect.separator == ",":
        raise InputError(
            f"line {line} has {max(shape.columns) + 1} numbers under {named} names; name every "
            f"column or, if commas also mark the decimals, save the file with semicolons"
        )


def _are_settings(lines: list[str], shape: Shape) -> bool:
    """Whether what passed for rows of numbers has another word at the start of each line."""
    return 0 not in shape.columns and len({(*shape.dialect.split(s), "")[0] for s in lines}) > 1


def _wanted(header: Header, shape: Shape, example: list[str]) -> dict[int, str]:
    """The analog columns, and those that give the unit of each number beside them."""
    wanted = {n: k for n, k in shape.columns.items() if not _LOGIC.fullmatch(header.label(n)[0])}
    for n in [n + 1 for n, carries in wanted.items() if not carries and n + 1 not in wanted]:
        if folded(header.label(n)[0]) in ("unit", "units") and (unit := si_unit(example[n])):
            wanted[n] = UNIT_OF + unit[0]
    return dict(sorted(wanted.items())) or dict(shape.columns)


def _fill(
    table: Table,
    header: Header,
    shape: Shape,
    arrays: list[Array],
    example: list[str],
    options: Options,
) -> None:
    if len(arrays[0]) < 2:
        raise InputError("it holds fewer than two samples")
    codes, stamped = iter(arrays[len(shape.columns) :]), {}
    for (place, carries), values in zip(shape.columns.items(), arrays, strict=False):
        name, unit = header.label(place)
        if carries.startswith(UNIT_OF):
            table.columns[-1].values *= values
            table.columns[-1].unit = carries.removeprefix(UNIT_OF)
            continue
        table.columns.append(Column(name, carries or unit, values))
        if carries == STAMP:
            stamped[table.columns[-1]] = Dates(next(codes), example[place], name + unit)
    if stamped:
        settle_stamps(table, stamped, options)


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
    known = any(row and cells[: len(row)] == row for row in (header.labels, header.units))
    known |= line.startswith(("#", "%"))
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
