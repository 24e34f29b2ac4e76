"""Makes a table of named arrays and scalars, giving each channel the time that belongs to it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from os.path import commonprefix
from typing import Any

from ...errors import InputError
from ..alignment import aligned
from ..labels import is_time, listed, si_unit
from ..packed import require_time
from ..recording import Options
from ..table import Table
from .tree import Scope, Tree, Vector

_X_INDEX, _PATH = re.compile("xindex"), re.compile("path|blockname")
_X_STEP = re.compile("xinc(r(ement)?)?|d[tx]|delta[tx]|hresolution")
"""Intervals that are in the unit of the time axis."""
_Base = Vector | tuple[float, float] | None
"""A vector of times, a stated interval and start, or nothing."""


def table_of(variables: Mapping[str, Any], options: Options) -> Table:
    tree = Tree(options)
    tree.add(variables, (), None)
    times = [vector for vector in tree.vectors if vector.is_time]
    if not (channels := [vector for vector in tree.vectors if not vector.is_time]):
        objects = (
            f"; {listed(tree.objects)} cannot be read, so save the times and values of a "
            f"timeseries, table or dataset as plain arrays"
        )
        raise InputError(
            f"it holds no vector or matrix of real numbers{objects * bool(tree.objects)}"
        )
    groups = _groups(channels, times)
    kept = [vector for vectors in groups.values() for vector in vectors]
    _name_apart(kept)
    parts = [_table(base, vectors, times, groups) for base, vectors in groups.items()]
    used = {column for part in parts for column in part.columns}
    table = aligned(parts, tree.options, [vectors[0].column.name for vectors in groups.values()])
    table.notes += tree.notes
    if left := [vector.column.name for vector in tree.vectors if vector.column not in used]:
        table.notes.append(f"left out, having another length or no time: {listed(left)}")
    if tree.objects:
        table.notes.append(f"left out, being no vector or matrix: {listed(tree.objects)}")
    return table


def _length(vector: Vector) -> int:
    return len(vector.column.values)


def _groups(channels: list[Vector], times: list[Vector]) -> dict[_Base, list[Vector]]:
    """The channels on each time base. A shorter vector in the same structure is a setting."""
    longest: dict[Scope, int] = Counter()
    for vector in channels:
        longest[vector.scope] = max(longest[vector.scope], _length(vector))
    groups: dict[_Base, list[Vector]] = {}
    for vector in channels:
        base = _base(vector, times)
        if isinstance(base, Vector) or _length(vector) == longest[vector.scope]:
            groups.setdefault(base, []).append(vector)
    for base, vectors in groups.items():
        length = max(map(_length, vectors))
        groups[base] = [vector for vector in vectors if _length(vector) == length]
    if untimed := groups.get(None):
        length = _length(untimed[0])
        if any(_length(t) < length and t.scope in untimed[0].scope.chain() for t in times):
            raise InputError(f"its time has fewer values than the {length} of its longest channel")
        timed = [vectors for base, vectors in groups.items() if base]
        if times and not timed and length > 2:
            raise InputError(f"its time has more values than the {length} of its longest channel")
        if timed and length <= max(_length(vectors[0]) for vectors in timed):
            del groups[None]
    return groups


def _base(vector: Vector, times: Sequence[Vector]) -> _Base:
    def kinship(time: Vector) -> tuple[int, ...]:
        index = vector.scope.get(_X_INDEX, float)
        indexed = bool(index) and time.scope.path[-1:] == (f"X{index:g}",)
        shared = len(commonprefix([time.scope.path, vector.scope.path]))  # pyright: ignore
        names = (each.column.name for each in (time, vector))
        own, other = (set(re.findall(r"[a-z]+|\d+", name.lower())) for name in names)
        return (
            indexed,
            shared,
            time.scope in vector.scope.chain(),
            len(own & other),
            is_time(time.column.name),
        )

    fitting = [time for time in times if _length(time) == _length(vector)]
    time = max(fitting, key=kinship, default=None)
    for scope in vector.scope.chain():
        if time and scope in time.scope.chain():
            break
        if dt := scope.metadata.interval():
            unit, factor = si_unit(stated := scope.metadata.time_unit() or "s") or (stated, 1.0)
            require_time(unit)
            factor = factor if scope.get(_X_STEP, float) else 1.0
            return dt * factor, scope.metadata.start() * factor
    return time


def _table(
    base: _Base, vectors: list[Vector], times: list[Vector], groups: Mapping[_Base, Any]
) -> Table:
    scopes = list(vectors[0].scope.chain())
    table = Table([vector.column for vector in vectors], readings=scopes[-1].metadata.readings())
    if isinstance(base, Vector):
        # Other times of this length are offered too, so that --time can choose among them.
        spare = [t for t in times if t not in groups and _length(t) == _length(base)]
        table.columns[:0] = [time.column for time in (base, *spare * (len(groups) == 1))]
        table.dt = base.scope.metadata.interval()
    elif base:
        table.dt, table.start = base
    return table


def _name_apart(vectors: list[Vector]) -> None:
    """Channels of one name, such as every block's `Out1`, also get that of their place."""
    counts = Counter(vector.column.name for vector in vectors)
    for vector in vectors:
        column, scope = vector.column, vector.scope
        place = (scope.get(_PATH) or "").rpartition("/")[2] or "".join(scope.path[-1:])
        if column.name and counts[column.name] > 1 and place not in ("", column.name):
            column.name = f"{place}/{column.name}"
