"""Reads COMTRADE: a .cfg with its .dat, or the two in one .cff."""

import re
from pathlib import Path

import numpy as np

from ..capture import Array
from ..errors import InputError
from ..text import decode, marked_encoding, open_text
from .cells import Dialect
from .comtrade_config import Analog, Config, parse_config
from .limits import limit_channels, limit_values
from .metadata import Metadata
from .recording import LARGEST_BYTES, Options
from .rows import Rows, Shape
from .table import Column, Table

_SECTION = re.compile(
    rb"--- *file type: *([a-z]+)[^\r\n:]{0,40}(?:: *(\d{1,12}))? *---[ \t]*", re.I
)
_BLOCK = re.compile(r"(?:.*\n){1,20000}|.+")
_LONGEST_REMARKS = 2**14
_GAP_MARKS = {"": (99999, 999999), "<i2": (-(2**15), -1), "<i4": (-(2**31),), "<f4": ()}
"""The 1991 revision has the second of each."""


def partner(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and `suffix`, in any letter case."""
    for exact in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if exact.is_file():
            return exact
    name = path.with_suffix(suffix).name.lower()
    return next((p for p in path.parent.iterdir() if p.name.lower() == name and p.is_file()), None)


def read_pair(path: Path, options: Options) -> Table:
    config = parse_config(decode(path.read_bytes()))
    if not (data := partner(path, ".dat")):
        raise InputError(f"its data file {path.with_suffix('.dat').name} must lie beside it")
    if data.stat().st_size > LARGEST_BYTES:
        raise InputError(f"{data.name} is over the limit of {LARGEST_BYTES >> 30} GiB")
    try:
        table = _table(config, data.read_bytes(), options)
    except InputError as error:
        raise InputError(f"in {data.name}, {error}") from None
    if remarks := partner(path, ".hdr"):
        _add_remarks(table, remarks)
    return table


def read_combined(path: Path, options: Options) -> Table:
    content = path.read_bytes()
    if marked_encoding(content) not in (None, "utf-8-sig"):
        content = decode(content).encode()
    config, opened = None, None
    for mark in _SECTION.finditer(content):
        if opened and opened[1].upper() == b"CFG":
            config = parse_config(decode(content[opened.end() : mark.start()]))
        if config and mark[1].upper() == b"DAT":
            data = content[mark.end() :].removeprefix(b"\r").removeprefix(b"\n")
            binary_size = int(mark[2]) if mark[2] and config.sample_type else None
            return _table(config, data[:binary_size], options)
        opened = mark
    raise InputError("a .cff file needs a `--- file type: CFG ---` section and then a DAT section")


def _add_remarks(table: Table, path: Path) -> None:
    """What `export` keeps in the free-form header, since COMTRADE has no field for it."""
    with open_text(path) as file:
        metadata = Metadata([[line] for line in file.read(_LONGEST_REMARKS).split("\n")], Dialect())
    table.readings, table.start = metadata.readings(), metadata.start()
    table.times = None if table.times is None else table.times + table.start


def _table(config: Config, data: bytes, options: Options) -> Table:
    limit_channels(len(config.analogs))
    numbers, stamps, *codes = (_binary if config.sample_type else _ascii)(config, data)
    columns = [_column(a, raw, config) for a, raw in zip(config.analogs, codes, strict=True)]
    table = Table(columns, timed=True)
    if len(numbers) < 2:
        return table
    steps = np.diff(numbers.astype(float)) % 2**16  # some recorders count in 16 bits
    if (steps == 0).all():
        steps += 1
    if not (steps == 1).all() and not (options.resample and (steps >= 1).all()):
        row = int(np.argmax(steps != 1))
        raise InputError(
            f"sample number {numbers[row + 1]:.0f} follows {numbers[row]:.0f}: the file does not "
            f"match its configuration, or has a gap, across which --resample interpolates"
        )
    positions = np.concatenate([[0], np.cumsum(steps)])
    if config.rates and (stated := config.rates[-1][1]) not in (0, count := int(positions[-1]) + 1):
        message = f"there are {count} samples where the configuration states {stated}"
        if count < stated - 1:
            raise InputError(f"{message}; the file is cut short")
        table.notes.append(message)
    if not config.rates or not all(rate for rate, _ in config.rates):
        table.times = (stamps - float(stamps[0])) * config.stamp_s
        return table
    rates, lasts = np.array(config.rates).T
    table.dt = float(1 / rates[0])
    if len(set(rates)) > 1 or positions[-1] >= len(positions):
        section = np.searchsorted(lasts, positions[1:] + 1).clip(max=len(rates) - 1)
        table.times = np.concatenate([[0], np.cumsum(steps / rates[section])])
    return table


def _column(analog: Analog, codes: Array, config: Config) -> Column:
    values = codes.astype(float) * analog.gain + analog.offset
    # Many recorders declare a range that ends on the mark, so only one well inside it is a value.
    for mark in _GAP_MARKS[config.sample_type]:
        unsigned = analog.lowest >= 0 < analog.highest and codes.min(initial=0) >= -1
        if unsigned if mark == -1 else not analog.lowest < mark < analog.highest:
            values[codes == mark] = np.nan
    if analog.unit in ("MV", "MA"):  # here the letter case is the standard's, so this is mega
        return Column(analog.name, analog.unit[1], values * 1e6)
    return Column(analog.name, analog.unit, values)


def _binary(config: Config, data: bytes) -> list[Array]:
    record = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", config.sample_type, (len(config.analogs),)),
            ("status", "<u2", (-(-config.digitals // 16),)),
        ]
    )
    count, spare = divmod(len(data), record.itemsize)
    if spare and data[-spare:].strip(b"\x1a\r\n\0"):
        raise InputError(
            f"{len(data)} bytes are no whole number of {record.itemsize}-byte samples; "
            f"the file is cut short or does not match its configuration"
        )
    while count and data.endswith(b"\x1a" * record.itemsize, 0, count * record.itemsize):
        count -= 1  # padding up to a whole disk block
    limit_values(count * len(config.analogs))
    samples = np.frombuffer(data, record, count)
    stamps = samples["stamp"].astype(np.int64)
    # Counting in differences copes with stamps that are negative or wrap round.
    steps = (np.diff(stamps, prepend=stamps[:1]) + 2**31) % 2**32 - 2**31
    return [samples["number"], np.cumsum(steps), *samples["analog"].T]


def _ascii(config: Config, data: bytes) -> list[Array]:
    text, read = decode(data), 2 + len(config.analogs)
    rows = Rows(Shape(Dialect(), read + config.digitals, dict.fromkeys(range(read), "")))
    columns = rows.read(block[0] for block in _BLOCK.finditer(text))
    if rows.footer:
        raise InputError(f"line {rows.footer[0]}: {rows.footer[1][:40]!r} is not a sample")
    return columns
