"""Makes a table of named arrays and scalars, as MATLAB and NumPy files hold them."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..capture import Array
from ..errors import InputError
from .cells import Dialect
from .labels import is_time, listed, split_label
from .metadata import Metadata
from .recording import MOST_CHANNELS
from .table import Column, Table

NAME_SUFFIX, UNIT_SUFFIX, READING_PREFIX = "_name", "_unit", "reading_"
_DEEPEST = 4


def table_of(variables: Mapping[str, Any]) -> Table:
    leaves = list(_leaves(variables, _DEEPEST))
    scalars = [(name, str(array.item())) for name, array in leaves if array.size == 1]
    arrays = [(n, a) for n, a in leaves if a.size > 1 and a.dtype.kind in "iufb" and a.ndim <= 2]
    if not arrays:
        raise InputError("it holds no vector or matrix of real numbers")
    length = max(max(array.shape) for _, array in arrays)
    columns = [c for name, a in arrays if length in a.shape for c in _columns(name, a, length)]
    metadata = Metadata(
        [(n.replace(READING_PREFIX, "reading ", 1), v) for n, v in scalars], Dialect()
    )
    texts, channels = dict(scalars), [c for c in columns if not is_time(c.name)]
    for column in columns:
        common = metadata.time_unit() if is_time(column.name) else "".join(metadata.units()[:1])
        shared = is_time(column.name) or len(channels) == 1
        column.unit = texts.get(column.name + UNIT_SUFFIX, column.unit or common * shared)
        column.name = texts.get(column.name + NAME_SUFFIX, column.name)
    table = Table(columns, metadata.interval(), metadata.start(), readings=metadata.readings())
    shorter = [name for name, array in arrays if length not in array.shape]
    if any(is_time(name) or name == "t" for name in shorter):
        raise InputError(f"its time has fewer values than the {length} of its longest channel")
    if shorter:
        table.notes.append(f"left out, having fewer than {length} values: {listed(shorter)}")
    return table


def _leaves(variables: Mapping[str, Any], depth: int) -> Iterator[tuple[str, Array]]:
    """Each array by its own name, from within structures too."""
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, dict):
            inner = list(_leaves(value, depth - 1)) if depth else []
            # Simulink calls every signal's samples `values`.
            label = str(value.get("label", "")) or name
            yield from ((label if key in ("values", "Data") else key, a) for key, a in inner)
        elif isinstance(value, list):
            if len(value) > MOST_CHANNELS or not depth:
                raise InputError(f"'{name}' holds {len(value)} records; save the one to be read")
            yield from _leaves({f"{name}{n}": item for n, item in enumerate(value, 1)}, depth - 1)
        elif isinstance(value, np.ndarray | np.generic | str | int | float):
            yield name, np.squeeze(value)


def _columns(label: str, array: Array, length: int) -> list[Column]:
    if array.ndim == 1:
        return [Column(*split_label(label), array.astype(float))]
    vectors = array.T if len(array) == length else array
    return [Column("", "", vector.astype(float)) for vector in vectors[: MOST_CHANNELS + 1]]
