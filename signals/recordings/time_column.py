"""Which column is time, and which merely count the rows."""

import re

import numpy as np

from ..capture import Array
from ..errors import InputError
from .curves import curve_roles
from .labels import is_index, is_time, listed, pick, quantity_of
from .recording import Options
from .table import Column, Table
from .time_units import to_seconds
from .timebase import even_clock

_MENTIONS_TIME = re.compile(r"(?<![a-z])(time(stamp)?|zeit)(?![a-z])|^[tx]_?(ch)?\d+$", re.I)
_SHORT_NAMES = ("t", "x", "date", "datum")


def take_time(table: Table, options: Options) -> Column | None:
    """Remove the time column from `table`, with its copies and any running index."""
    columns, wanted = table.columns, (options.time or "").strip()
    if wanted.lower() == "none":
        return None
    if wanted:
        found = [columns[pick("column for --time", wanted, (column.name for column in columns))]]
    else:
        found = _named_times(columns)
    counters = columns[:1] + [c for c in columns[1:2] if columns[0] in found and len(c.name) > 2]
    counters = [c for c in counters if c not in found and _counts_rows(c)]
    bare = not (found or columns[0].name or table.dt or options.rate)
    if bare and len(columns) == 2 and _is_a_curve(table):
        return None  # though its voltage may rise in steps of 1, as an index does
    columns = table.columns = [c for c in columns if c not in counters] or columns
    if not found and (options.curve or not (found := _unnamed_time(table, options))):
        return None
    time, read = found[0], found[0].values
    table.notes += filter(None, [to_seconds(column, options) for column in found][:1])
    spans = [np.fmax.reduce(c.values) - np.fmin.reduce(c.values) for c in found]
    if len(found) > 1 and not np.allclose(spans, spans[0], rtol=1e-3, atol=0):
        names = listed(column.name for column in found)
        raise InputError(f"any of the columns {names} could be time; choose one with --time")
    others = [column for column in columns if column is not time]
    copies = [c for c in others if _may_be_a_copy(c) and np.array_equal(c.values, read)]
    spare = [c for c in others if c not in copies and _says_time(c) and runs_one_way(c.values)]
    if spare:
        table.notes.append(f"'{time.name}' is the time, and not {listed(c.name for c in spare)}")
    table.columns = [column for column in others if column not in copies + spare]
    return time


def mentions_time(column: Column) -> bool:
    """Also true of `Time CH2` and `t2`, which need not be the time of the whole table."""
    return _says_time(column) or (not column.unit and bool(_MENTIONS_TIME.search(column.name)))


def runs_one_way(values: Array) -> bool:
    rises, falls = (values[1:] > values[:-1]).any(), (values[1:] < values[:-1]).any()
    return bool(rises != falls)


def _says_time(column: Column) -> bool:
    return column.unit == "s" or is_time(column.name)


def _may_be_a_copy(column: Column) -> bool:
    return mentions_time(column) or column.name.lower() in ("", "t", "x")


def _named_times(columns: list[Column]) -> list[Column]:
    def is_short(column: Column) -> bool:
        return column.name.lower() in _SHORT_NAMES and not column.unit and not _counts_rows(column)

    for named in (_says_time, is_short):
        if found := [c for c in columns if named(c) and runs_one_way(c.values)]:
            return found
    # A column that is plainly time, but out of order, must not pass for a channel.
    first = columns[0]
    broken = first.unit == "s" or (first.name == "t" and not first.unit)
    return [c for c in columns if is_time(c.name) or c.stamped or (c is first and broken)][:1]


def _unnamed_time(table: Table, options: Options) -> list[Column]:
    """The first column, if nothing says that it is something else and it moves as time does."""
    first = table.columns[0]
    if len(table.columns) < 2 or quantity_of(first.name, first.unit) or len(first.values) < 3:
        return []
    steps = np.diff(first.values)
    usual = np.median(steps)
    mostly_even = usual != 0 and np.mean(np.abs(steps - usual) <= 0.1 * abs(usual)) > 0.9
    # A sawtooth has equal steps too, but keeps going back.
    ramp = mostly_even and np.count_nonzero(steps * usual < 0) < 2
    # A simulator's times always rise, though by varying steps.
    no_other = not (options.rate or table.dt)
    hinted = mentions_time(first) or (not first.name and len(steps) > 100)
    simulated = no_other and hinted and usual > 0 and steps.min() >= 0
    if (steps == 1).all() or not (ramp or simulated or even_clock(first.values)):
        return []
    if no_other and not mentions_time(first) and _is_a_curve(table):
        return []
    called = f" '{first.name}'" if first.name else ""
    table.notes.append(f"the first column{called} is taken as time")
    return [first]


def _is_a_curve(table: Table) -> bool:
    return bool(curve_roles(Table(table.columns), expected=False))


def _counts_rows(column: Column) -> bool:
    values = column.values
    if column.unit or not is_index(column.name) or len(values) < 2 or values[1] - values[0] != 1:
        return False
    return bool((np.diff(values) == 1).all())
