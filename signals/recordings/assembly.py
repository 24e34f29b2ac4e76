"""From any format's table to a recording: units, time base, missing values and names."""

from collections.abc import Sequence

import numpy as np

from ..capture import Array, Channel
from ..errors import InputError
from ..units import format_quantity
from .alignment import with_one_time
from .curves import curve_roles
from .labels import listed
from .limits import limit_channels
from .recording import Clock, Options, Recording
from .table import OVERLOAD, Column, Table, present
from .time_column import take_time
from .time_units import join_parts
from .timebase import clock_of, even_clock, uneven_clock


def assemble(table: Table, options: Options) -> Recording:
    if not table.columns or len(table.columns[0].values) < 2:
        raise InputError("it holds fewer than two samples")
    limit_channels(len(table.columns) // 2 - 1)  # each may have a time column
    table.convert_units()
    if not table.timed and (options.time or "").lower() != "none":
        join_parts(table)
        table = with_one_time(table, options)
    time = None if table.timed else take_time(table, options)
    limit_channels(len(table.columns))
    _drop_empty(table, time)
    untimed = time is None and table.times is None and not table.dt and not options.rate
    roles = curve_roles(table, options.curve) if untimed else {}
    if untimed and not roles and not options.curve:
        raise InputError(
            "it has no time column and states no sample interval; "
            "give the sample rate with --rate, or name the time column with --time"
        )
    names = dict(zip(table.columns, _distinct(table.columns), strict=True))
    clock = None if untimed else (_sweep_clock if options.curve else _clock)(table, time, options)
    if clock is None and options.resample:
        _drop_broken_points(table)
    for column, name in names.items():
        _bridge(table, column, name, options)
    return Recording(
        {name: Channel(column.values, column.unit) for column, name in names.items()},
        clock,
        list(dict.fromkeys(table.notes)),
        {role: names[column] for role, column in roles.items()},
        table.readings,
    )


def _drop_empty(table: Table, time: Column | None) -> None:
    """Channels with no value at all, and rows at either end in which no channel has one."""
    held = {column: present(column.values) for column in table.columns}
    if empty := [column for column in table.columns if not held[column].any()]:
        table.notes.append(f"left out, having no values: {listed(c.name for c in empty)}")
    table.columns = [column for column in table.columns if column not in empty]
    if not table.columns:
        raise InputError("it has no channel with values in it")
    filled = np.logical_or.reduce(list(held.values()))
    first, last = int(filled.argmax()), len(filled) - int(filled[::-1].argmax())
    if last - first < 2:
        raise InputError("it holds fewer than two samples")
    if dropped := len(filled) - (last - first):
        table.notes.append(f"{dropped} empty rows at the start or end are left out")
        for column in filter(None, [time, *table.columns]):
            column.values = column.values[first:last]
        place = table.place
        table.place = lambda row: place(row + first)
        table.start += first * (table.dt or 0)
        table.times = None if table.times is None else table.times[first:last]


def _clock(table: Table, time: Column | None, options: Options) -> Clock:
    times = table.times if time is None else time.values
    if times is not None and times[-1] < times[0]:
        times = _turn_round(table, times)
    if options.rate and not (options.resample and (times is not None or table.dt)):
        if times is not None or table.dt:
            table.notes.append("--rate replaces the file's own time base")
        start = table.start if times is None else times[0]
        return Clock(1 / options.rate, float(start) if np.isfinite(start) else 0.0)
    if times is None:
        assert table.dt
        if not (0 < table.dt < OVERLOAD and abs(table.start) < OVERLOAD):
            raise InputError(f"its sample interval is {table.dt:g} s; give the rate with --rate")
        if not options.rate:
            return Clock(table.dt, table.start)
        times = table.start + table.dt * np.arange(len(table.columns[0].values))
    if not (known := present(times)).all():
        place = table.place(int(known.argmin()))
        raise InputError(f"{place}: the time is missing; correct it, or give --rate")
    if time is None and table.dt and not options.rate:  # the format declares each change of rate
        return even_clock(times) or uneven_clock(times, options, table.notes)
    clock = clock_of(times, options, table.place, table.notes, table.gapless)
    if options.rate and clock.times is None:
        return uneven_clock(clock.start + clock.dt * np.arange(len(times)), options, table.notes)
    if time and table.dt and clock.times is None:
        _compare_with_header(table, time, clock)
    return clock


def _sweep_clock(table: Table, time: Column | None, options: Options) -> Clock | None:
    """A curve's points stand whenever they were taken, so only even times are worth keeping."""
    times = table.times if time is None else time.values
    if times is None or options.rate or options.resample:
        return _clock(table, time, options)
    return even_clock(times)


def _turn_round(table: Table, times: Array) -> Array:
    if np.count_nonzero(times[1:] > times[:-1]) > np.count_nonzero(times[1:] < times[:-1]):
        return times  # it mostly rises, and the jump back is reported
    table.notes.append("time runs backwards, so the rows are read from the last")
    for column in table.columns:
        column.values = column.values[::-1]
    place = table.place
    table.place = lambda row: place(len(times) - 1 - row)
    return times[::-1]


def _compare_with_header(table: Table, time: Column, clock: Clock) -> None:
    assert table.dt
    if abs(clock.dt / table.dt - 1) < 0.02:
        return
    stated, found = format_quantity(table.dt, "s"), format_quantity(clock.dt, "s")
    message = f"the header states an interval of {stated}, but the time column steps by {found}"
    if not time.unit and not 0.002 < clock.dt / table.dt < 500:
        raise InputError(f"{message} if it is in seconds; give the sample rate with --rate")
    table.notes.append(f"{message}; the column is used")


def _drop_broken_points(table: Table) -> None:
    """A curve's points may be in any order, so a neighbouring row is nothing to go by."""
    whole = np.logical_and.reduce([present(column.values) for column in table.columns])
    if np.count_nonzero(whole) < 2:
        raise InputError("it holds fewer than two whole points")
    if not whole.all():
        table.notes.append(f"{np.count_nonzero(~whole)} points with a missing value are left out")
        for column in table.columns:
            column.values = column.values[whole]


def _bridge(table: Table, column: Column, name: str, options: Options) -> None:
    known = present(column.values)
    if not (holes := len(known) - int(np.count_nonzero(known))):
        return
    what = f"channel '{name}' has {holes} missing or out-of-range value{'s' * (holes > 1)}"
    if not options.resample:
        place = table.place(int(known.argmin()))
        raise InputError(f"{place}: {what}; give --resample to interpolate across the gap")
    table.notes.append(f"{what}, filled in by interpolation")
    rows = np.arange(len(known))
    column.values = np.interp(rows, rows[known], column.values[known])


def _distinct(columns: Sequence[Column]) -> list[str]:
    names: dict[str, None] = {}
    for number, column in enumerate(columns, 1):
        name = "".join(c if c.isprintable() else " " for c in column.name) or f"ch{number}"
        while name in names:
            name += f"_{number}"
        names[name] = None
    return list(names)
