"""Reads Parquet."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..cells import Dialect
from ..dates import Dates, settle_stamps
from ..labels import listed, split_label
from ..libraries import opening, optional, seconds_of
from ..limits import limit_bytes, limit_channels, limit_values
from ..metadata import Metadata
from ..recording import Options
from ..stamps import is_stamp, stamps
from ..table import Column, Table

_INDEX_NAME = "__index_level_0__"
"""What pandas calls an index that has no name."""


def read_parquet(path: Path, options: Options) -> Table:
    parquet = optional("pyarrow.parquet", "reading Parquet")
    with opening("a Parquet file"), path.open("rb") as raw:
        file = parquet.ParquetFile(raw)
        stated = file.metadata
        limit_channels(stated.num_columns // 2 - 1)
        groups = [stated.row_group(n) for n in range(stated.num_row_groups)]
        limit_values(sum(g.column(n).num_values for g in groups for n in range(g.num_columns)))
        limit_bytes(sum(group.total_byte_size for group in groups))
        content = file.read(use_threads=False)
        if content.num_rows < 2:
            raise InputError("it holds fewer than two samples")
        pairs = (content.schema.metadata or {}).items()
        rows = [(k.decode(), v.decode()) for k, v in pairs if len(v) < 100 and (k + v).isascii()]
        metadata = Metadata(rows, Dialect())
        table = Table([], metadata.interval(), metadata.start(), readings=metadata.readings())
        stamped, others, units = {}, [], _pandas_units(dict(pairs))
        for field, values in zip(content.schema, content.columns, strict=True):
            if not (found := _column(field, values)):
                others.append(field.name)
                continue
            column, dates = found
            column.unit = column.unit or str(units.get(field.name, ""))
            table.columns.insert(0 if field.name == _INDEX_NAME else len(table.columns), column)
            stamped |= {column: dates} if dates else {}
    if stamped:
        settle_stamps(table, stamped, options)
    if others:
        table.notes.append(f"left out, holding no analog values: {listed(others)}")
    return table


def _pandas_units(metadata: dict[bytes, bytes]) -> dict[str, Any]:
    """A frame's `attrs["units"]`, as `Capture.to_pandas` sets them."""
    units = json.loads(metadata.get(b"PANDAS_ATTRS", "{}")).get("units")
    return units if isinstance(units, dict) else {}


def _column(field: Any, values: Any) -> tuple[Column, Dates | None] | None:
    types = optional("pyarrow", "reading Parquet").types
    name, unit = ("", "") if field.name == _INDEX_NAME else split_label(field.name)
    said = {key.lower(): text for key, text in (field.metadata or {}).items()}
    if (stated := said.get(b"unit", said.get(b"units"))) is not None:
        name, unit = field.name, stated.decode(errors="replace")
    if types.is_timestamp(field.type) or types.is_duration(field.type) or types.is_date(field.type):
        return Column(name or "time", "s", seconds_of(values.to_numpy()), stamped=True), None
    numbers = types.is_integer, types.is_floating, types.is_boolean, types.is_decimal
    if any(is_such(field.type) for is_such in numbers):
        return Column(name, unit, values.cast("float64", safe=False).to_numpy()), None
    if field.type not in ("string", "large_string") and not types.is_time(field.type):
        return None
    texts = values.cast("string")
    if not is_stamp(first := texts[0].as_py() or ""):
        return None
    if not (read := stamps(np.array(texts.cast("binary").to_pylist(), "S64"))):
        raise InputError(f"the column '{name}' holds dates or times, and other text among them")
    return Column(name, unit, read[0]), Dates(read[1], first, field.name)
