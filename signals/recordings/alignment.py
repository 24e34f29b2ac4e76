"""Brings channels that have time bases of their own onto one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..capture import Array
from ..errors import InputError
from ..units import format_quantity
from .labels import folded, listed, pick
from .recording import MOST_RESAMPLED, Options
from .table import Column, Table, present
from .time_column import mentions_time, runs_one_way, take_time
from .timebase import clock_of

_SAME = 0.01
"""Of an interval. Times that agree this well are one time base."""


def aligned(parts: list[Table], options: Options, names: Sequence[str]) -> Table:
    """The part that `--sheet` names, or else all of them."""
    if options.sheet and len(parts) > 1:
        return parts[pick("group", options.sheet, names)]
    return joined(parts, options, f"choose one of {listed(names)} with --sheet")


def with_one_time(table: Table, options: Options) -> Table:
    """`table` itself, unless its channels have time columns of their own that differ."""
    columns = table.columns
    times = [c for c in columns if mentions_time(c) and runs_one_way(c.values)]
    if options.time or len(times) < 2 or all(_equal(c.values, times[0].values) for c in times):
        return table
    trailing = columns[-1] is times[-1] and columns[0] is not times[0]
    groups: dict[Column, list[Column]] = {time: [] for time in times}
    owner = times[-1] if trailing else times[0]
    for column in columns[::-1] if trailing else columns:
        if column in groups:
            owner = column
        else:
            groups[owner].append(column)
    headed_alike = len({re.sub(r"\d", "", folded(time.name)) for time in times}) == 1
    paired = len({len(channels) for channels in groups.values()}) == 1
    if not all(groups.values()) or not (headed_alike or (paired and _overlap(times))):
        return table
    parts = [
        Table([replace(time, name="time"), *channels], place=table.place)
        for time, channels in groups.items()
    ]
    one = joined(parts[::-1] if trailing else parts, options, "name one for all with --time")
    one.columns.sort(key=columns.index)
    return replace(one, notes=table.notes + one.notes, readings=table.readings)


def _equal(one: Array, other: Array) -> bool:
    return np.array_equal(one, other, equal_nan=True)


def _overlap(times: list[Column]) -> bool:
    return max(np.nanmin(c.values) for c in times) < min(np.nanmax(c.values) for c in times)


def joined(parts: list[Table], options: Options, remedy: str) -> Table:
    """All the parts on the finest of their time bases."""
    if len(parts) == 1:
        return parts[0]
    times = [_times(part, options, remedy) for part in parts]
    steps = [float(each[-1] - each[0]) / (len(each) - 1) for each in times]
    finest = next(n for n, step in enumerate(steps) if step <= (1 + _SAME) * min(steps))
    base, notes = times[finest], [note for part in parts for note in part.notes]
    if uncovered := _uncovered(parts, times, steps):
        start, end = max(each[0] for each in times), min(each[-1] for each in times)
        base = base[(base >= start - _SAME * min(steps)) & (base <= end + _SAME * min(steps))]
        if len(base) < 2 or not options.resample:
            shared = "give --resample to keep the time that they share, or " * (len(base) > 1)
            raise InputError(f"its channels differ in time base: {uncovered}; {shared}{remedy}")
        notes.append(f"{uncovered}, so only the time that all the channels share is kept")
    moved = {
        column: each
        for part, each in zip(parts, times, strict=True)
        if len(each) != len(base) or np.abs(each - base).max() > _SAME * min(steps)
        for column in part.columns
    }
    if len(moved) * len(base) > MOST_RESAMPLED:
        raise InputError(
            f"on one time base it is over the limit of {MOST_RESAMPLED} values; {remedy}"
        )
    for column, own in moved.items():
        column.values = np.interp(
            base, own, np.where(present(column.values), column.values, np.nan)
        )
    if others := [column.name for column in moved if column not in parts[finest].columns]:
        notes.append(f"interpolated onto the times of {_name(parts[finest])}: {listed(others)}")
    readings = {name: value for part in parts for name, value in part.readings.items()}
    columns = [column for part in parts for column in part.columns]
    return Table(columns, times=base, timed=True, gapless=True, notes=notes, readings=readings)


def _uncovered(parts: list[Table], times: list[Array], steps: list[float]) -> str:
    """Names a part that misses more than one interval at either end."""
    for edge, sign, verb in ((0, 1, "starts {} later"), (-1, -1, "ends {} sooner")):
        widest = int(np.argmin([sign * each[edge] for each in times]))
        for part, each, step in zip(parts, times, steps, strict=True):
            short = float(abs(each[edge] - times[widest][edge]))
            if short > (1 + _SAME) * max(step, steps[widest]):
                how = verb.format(format_quantity(short, "s"))
                return f"{_name(part)} {how} than {_name(parts[widest])}"
    return ""


def _name(part: Table) -> str:
    return listed(column.name for column in part.columns[:1])


def _times(part: Table, options: Options, remedy: str) -> Array:
    """Each sample's time, once the part is checked for gaps as a whole file would be."""
    part.convert_units()
    time = None if part.timed else take_time(part, replace(options, time=None))
    times = part.times if time is None else time.values
    if not part.columns or (times is None and not part.dt):
        raise InputError(f"its channels differ in time base; {remedy}")
    if times is None:
        times = part.start + (part.dt or 0) * np.arange(len(part.columns[0].values))
    if len(times) < 2:
        raise InputError(f"{_name(part)} holds fewer than two samples")
    known = present(times)
    count = len(times) - int(known[::-1].argmax())  # a shorter channel leaves empty cells below
    if count < 2 or not known[:count].all():
        raise InputError(f"the time of {_name(part)} has missing values; {remedy}")
    for column in part.columns:
        column.values = column.values[:count]
    try:
        clock = clock_of(times[:count], replace(options, rate=None), part.place, [], part.gapless)
    except InputError as error:
        raise InputError(f"for {_name(part)}, {error}") from None
    return clock.start + clock.dt * np.arange(count) if clock.times is None else clock.times
