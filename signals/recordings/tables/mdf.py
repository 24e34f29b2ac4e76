"""Reads ASAM MDF, versions 3 and 4, with each channel's conversion applied."""

import contextlib
import gc
import io
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...errors import InputError
from ..alignment import aligned
from ..labels import listed, pick
from ..libraries import opening, optional
from ..limits import limit_arrays, limit_channels, limit_values
from ..recording import Options
from ..table import Column, Table

_HEADER_AT = 64
_NOT_TIME = {2: "angle", 3: "distance", 4: "index"}


def read_mdf(path: Path, options: Options) -> Table:
    asammdf = optional("asammdf", "reading MDF")
    others: list[str] = []
    with _quiet(), opening("an MDF file"), path.open("rb") as raw:
        _refuse_circles(raw)
        parts = _groups(asammdf.MDF(raw, process_bus_logging=False), options, others)
    if not parts:
        raise InputError("it has no group with channels of numbers over time")
    table = aligned(parts, options, [part.columns[-1].name for part in parts])
    if others:
        table.notes.append(f"left out, being no analog values over time: {listed(others)}")
    return table


def _refuse_circles(raw: BinaryIO) -> None:
    """asammdf would follow a damaged list of blocks for ever. A block's first link is the next."""
    raw.seek(8)
    first, size = (24, 8) if raw.read(1) == b"4" else (4, 4)
    end, seen = raw.seek(0, io.SEEK_END), set()

    def link(block: int, number: int) -> int:
        raw.seek(block + first + size * number)
        return int.from_bytes(raw.read(size), "little")

    def listed_at(block: int) -> Iterator[int]:
        while 0 < block < end:
            if block in seen:
                raise InputError("it is damaged: its blocks link to each other in a circle")
            seen.add(block)
            limit_arrays(len(seen))
            yield block
            block = link(block, 0)

    for data_group in listed_at(link(_HEADER_AT, 0)):
        for group in listed_at(link(data_group, 1)):
            list(listed_at(link(group, 1)))  # its channels
    for number in (1, 3, 4) if size == 8 else ():  # history, attachments and events
        list(listed_at(link(_HEADER_AT, number)))
    raw.seek(0)


def _groups(file: Any, options: Options, others: list[str]) -> list[Table]:
    """Many groups have no name or share one, so each goes by that of its last channel."""
    with file:
        groups = {n: g for n, g in enumerate(file.groups) if g.channel_group.cycles_nr > 1}
        if options.sheet and groups:
            names = (group.channels[-1].name for group in groups.values())
            groups = dict([list(groups.items())[pick("group", options.sheet, names)]])
        limit_channels(sum(len(group.channels) - 1 for group in groups.values()))
        limit_values(sum(g.channel_group.cycles_nr * len(g.channels) for g in groups.values()))
        return [part for n in groups if (part := _table(file, n, others)).columns]


def _table(file: Any, number: int, others: list[str]) -> Table:
    group, master = file.groups[number], file.masters_db.get(number)
    places = [n for n in range(len(group.channels)) if n != master]
    table = Table([], timed=True)
    if master is not None and getattr(group.channels[master], "sync_type", 1) in _NOT_TIME:
        others += (group.channels[n].name for n in places)
        return table
    for signal in file.select([(None, number, n) for n in places], copy_master=False):
        if signal.samples.dtype.kind not in "iufb" or signal.samples.ndim != 1:
            others.append(signal.name)
            continue
        if len(signal.samples) != group.channel_group.cycles_nr:
            raise InputError(f"it is cut short or damaged: '{signal.name}' lacks samples")
        values = signal.samples.astype(float)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits)] = np.nan
        table.columns.append(Column(signal.name, signal.unit, values))
        table.times = None if master is None else signal.timestamps.astype(float)
    return table


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """On a damaged file asammdf prints, logs, and fails again as its objects are collected."""
    logger, hook = logging.getLogger("asammdf"), sys.unraisablehook
    disabled, logger.disabled, sys.unraisablehook = logger.disabled, True, lambda _: None
    failure = None
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            try:
                yield
            except (InputError, MemoryError) as error:
                failure = (InputError if isinstance(error, InputError) else MemoryError)(str(error))
                while error:  # which hold on to the half-made file
                    error.__traceback__, error = None, error.__context__
                gc.collect()
    finally:
        logger.disabled, sys.unraisablehook = disabled, hook
    if failure:
        raise failure
