"""Reads HDF5, and MATLAB 7.3, which is HDF5 with a class on each variable."""

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..libraries import opening, optional
from ..limits import limit_arrays, limit_bytes
from ..recording import Options
from ..table import Table
from .tree import DEEPEST, Unreadable
from .variables import table_of

_MATLAB_ONLY = {"MATLAB_object_decode", "MATLAB_sparse"}


def read_hdf5(path: Path, options: Options) -> Table:
    h5py = optional("h5py", "reading HDF5 and MATLAB 7.3")
    with opening("HDF5 or MATLAB 7.3"), path.open("rb") as raw, h5py.File(raw) as file:
        _Walk(h5py, file, load=False).node(file, 0)
        variables = _Walk(h5py, file, load=True).node(file, 0)
    return table_of(variables, options)


class _Walk:
    """Gives groups and attributes as dicts. Without `load` it only checks the limits."""

    def __init__(self, h5py: Any, file: Any, load: bool) -> None:
        self._h5py, self._file, self._load = h5py, file, load
        self._arrays = self._bytes = 0

    def node(self, node: Any, depth: int) -> Any:
        self._arrays += 1
        limit_arrays(self._arrays)
        if depth > 2 * DEEPEST:
            raise InputError(f"its groups nest deeper than the limit of {DEEPEST} levels")
        if _MATLAB_ONLY & set(node.attrs):
            return Unreadable()
        if isinstance(node, self._h5py.Group):
            return self._group(node, depth)
        if not isinstance(node, self._h5py.Dataset) or not node.size:
            return None
        if node.external or node.is_virtual:  # its values lie in other files
            return Unreadable()
        self._bytes += node.size * max(node.dtype.itemsize, 8 * len(node.dtype.names or " "))
        limit_bytes(self._bytes)
        if self._h5py.check_ref_dtype(node.dtype):
            limit_arrays(self._arrays + node.size)
            return [self.node(self._file[each], depth + 1) for each in np.ravel(node[()]) if each]
        return self._dataset(node) if self._load else None

    def _group(self, group: Any, depth: int) -> Any:
        # A link to another file would read what the user did not name.
        links = {n: group.get(n, getlink=True) for n in group if not n.startswith("#")}
        members = {n: group[n] for n, link in links.items() if type(link) is self._h5py.HardLink}
        fields = {name: self.node(member, depth + 1) for name, member in members.items()}
        if "MATLAB_class" not in group.attrs:
            return self._attributes(group) | fields
        # An array of structures has, for each field, a list that bears no class.
        if members and not any("MATLAB_class" in member.attrs for member in members.values()):
            items = zip(*fields.values(), strict=True)
            records = [dict(zip(fields, item, strict=True)) for item in items]
            return records[0] if len(records) == 1 else records
        return fields

    def _dataset(self, dataset: Any) -> Any:
        values = dataset[()]
        if (kind := dataset.attrs.get("MATLAB_class")) is not None:
            if dataset.attrs.get("MATLAB_empty"):
                return ""
            if kind in (b"char", "char"):
                rows = np.atleast_2d(values.T).astype("<u2")
                return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
            return Unreadable() if values.dtype.names else values.T
        if not (attributes := self._attributes(dataset)) or np.size(values) < 2:
            return values
        if names := values.dtype.names:
            return attributes | {name: values[name] for name in names}
        return attributes | {"values": values}

    def _attributes(self, node: Any) -> dict[str, Any]:
        """Single values and lists of words. Several numbers, such as a range, are no channel."""
        values = {name: np.asarray(node.attrs[name]) for name in node.attrs} if self._load else {}
        return {n: v for n, v in values.items() if v.size == 1 or v.dtype.kind in "OUS"}
