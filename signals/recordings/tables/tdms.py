"""Reads one group of a TDMS file, as LabVIEW and DIAdem write them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError
from ..alignment import joined
from ..choosing import one_part
from ..libraries import opening, optional, seconds_of
from ..limits import limit_channels, limit_values
from ..recording import Options
from ..table import Column, Table


def read_tdms(path: Path, options: Options) -> Table:
    nptdms = optional("nptdms", "reading TDMS")
    parts: dict[tuple[int, float, float], Table] = {}
    with opening("a TDMS file"), _refusing_on_warning(), path.open("rb") as raw:
        groups = {
            group.name: analog
            for group in nptdms.TdmsFile.open(raw).groups()
            if (analog := [c for c in group.channels() if len(c) > 1 and c.dtype.kind in "iufM"])
        }
        channels = one_part("group", groups, options)
        limit_channels(len(channels) // 2 - 1)
        limit_values(sum(map(len, channels)))
        stated = next((c.properties for c in channels if "wf_increment" in c.properties), {})
        for channel in channels:
            values, said = channel[:], {**stated, **channel.properties}
            if values.dtype.kind == "M":
                column = Column(channel.name, "s", seconds_of(values))
            else:
                unit = str(channel.properties.get("unit_string", ""))
                column = Column(channel.name, unit, values.astype(float))
            dt, start = float(said.get("wf_increment", 1)), float(said.get("wf_start_offset", 0))
            # LabVIEW writes an increment of 1 where it knows none.
            part = parts.setdefault(
                (len(values), dt, start), Table([], None if dt == 1 else dt, start)
            )
            part.columns.append(column)
    return joined(list(parts.values()), options, "save them in separate groups")


@contextmanager
def _refusing_on_warning() -> Iterator[None]:
    """npTDMS only logs that a file is cut short, and returns what there is."""

    def refuse(record: logging.LogRecord) -> bool:
        # Text in a Windows code page draws a warning too, but does no harm.
        if record.levelno >= logging.WARNING and record.name != "nptdms.types":
            raise InputError(f"it is cut short or damaged: {record.getMessage()[:200]}")
        return False

    loggers = [logging.getLogger(f"nptdms.{name}") for name in ("reader", "tdms_segment", "types")]
    for logger in loggers:
        logger.addFilter(refuse)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(refuse)
