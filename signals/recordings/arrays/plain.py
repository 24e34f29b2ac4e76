"""Reads NumPy's files and JSON."""

import json
import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import InputError
from ...text import decode
from ..libraries import limit_archive, opening
from ..limits import limit_arrays, limit_bytes
from ..recording import Options
from ..table import Table
from .variables import table_of

_LARGEST_JSON = 2**27


def read_numpy(path: Path, options: Options) -> Table:
    with opening("a NumPy file"), path.open("rb") as file:
        if file.read(2) == b"PK":
            limit_archive(path)
            with zipfile.ZipFile(path) as archive:
                limit_arrays(len(names := archive.namelist()))
                limit_bytes(sum(_size(archive.open(n)) for n in names if n.endswith(".npy")))
        else:
            file.seek(0)
            limit_bytes(_size(file))
        file.seek(0)
        loaded = np.load(file, allow_pickle=False)
        variables = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    return table_of(variables, options)


def _size(file: IO[bytes]) -> int:
    """The bytes that an array takes once its numbers are floats."""
    form = np.lib.format
    old = form.read_magic(file) == (1, 0)
    shape, _, kind = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(file)
    return math.prod(shape) * max(kind.itemsize, 8 * len(kind.names or " "))


def read_json(path: Path, options: Options) -> Table:
    if path.stat().st_size > _LARGEST_JSON:
        raise InputError(
            f"it is over the limit of {_LARGEST_JSON >> 20} MiB for JSON; save it as CSV"
        )
    with opening("JSON"):
        content = _arrays(json.loads(decode(path.read_bytes())))
    return table_of(content if isinstance(content, dict) else {"": content}, options)


def _arrays(node: Any) -> Any:
    """Lists of numbers as arrays, and a list with an object for each sample as its columns."""
    if isinstance(node, dict):
        return {key: _arrays(value) for key, value in node.items()}
    if not isinstance(node, list):
        return node
    objects = bool(node) and all(isinstance(item, dict) for item in node)
    if objects and not any(isinstance(value, dict | list) for value in node[0].values()):
        return {key: _arrays([item.get(key) for item in node]) for key in node[0]}
    try:
        return np.array(node, float)
    except (TypeError, ValueError):
        return [_arrays(item) for item in node]
