"""Finds the vectors in a tree of structures, each with its own name, unit and scale."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...capture import Array
from ...errors import InputError
from ..cells import Dialect
from ..choosing import one_record
from ..labels import folded, is_time, split_label
from ..libraries import seconds_of
from ..limits import limit_channels
from ..metadata import Metadata
from ..recording import Options
from ..table import Column
from ..time_column import mentions_time, runs_one_way

NAME_SUFFIX, UNIT_SUFFIX, READING_PREFIX = "_name", "_unit", "reading_"
DEEPEST = 12
# Fields by their folded names.
_SAMPLES = re.compile(r"values?|data|samples|y|ydata|(channel|memory|function|math)\d+data")
_NAME = re.compile(r"(signal|channel|long|waveform)?(name|label|source)|title")
_NAMES = re.compile(r"(col(umn)?|channel|signal|var(iable)?)?(names|labels)|col(umn)?s|channels")
_UNITS = re.compile(r"(col(umn)?|channel|signal|var(iable)?)?units")
_GAIN = re.compile(
    r"y(inc(r(ement)?)?|mult|scale|gain)|verticalgain|vresolution|scal(e|ing)(factor)?|gain"
)
_OFFSET = re.compile(r"y(org|origin|zero|offset)|(add|v)?offset")
_FILL = re.compile(r"fillvalue|missingvalue")
_ZERO_CODE = re.compile(r"y(ref(erence)?|off)")


class Unreadable:
    """Stands for an object whose content only its own program can open."""


@dataclass(frozen=True, eq=False)
class Scope:
    """One structure, and what its single values state."""

    path: tuple[str, ...]
    outer: "Scope | None"
    keys: tuple[str, ...]
    scalars: Mapping[str, Any]
    metadata: Metadata

    def chain(self) -> Iterator["Scope"]:
        scope = self
        while scope:
            yield scope
            scope = scope.outer

    def get(self, key: re.Pattern[str], kind: type = str) -> Any:
        values = (v for k, v in self.scalars.items() if key.fullmatch(folded(k)))
        return next((v for v in values if isinstance(v, kind) and v != ""), None)


@dataclass(eq=False)
class Vector:
    column: Column
    scope: Scope
    is_time: bool = False


@dataclass
class Tree:
    options: Options
    vectors: list[Vector] = field(default_factory=list)
    objects: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(self, node: Mapping[str, Any], path: tuple[str, ...], outer: Scope | None) -> None:
        if len(path) > DEEPEST:
            raise InputError(f"its structures nest deeper than the limit of {DEEPEST} levels")
        node = {key: _plain(value) for key, value in node.items()}
        scalars = {k: v for k, v in node.items() if isinstance(v, str | float)}
        rows = [(k.replace(READING_PREFIX, "reading ", 1), str(v)) for k, v in scalars.items()]
        scope = Scope(path, outer, tuple(node), scalars, Metadata(rows, Dialect()))
        for key, value in node.items():
            if isinstance(value, np.ndarray) and value.ndim <= 2:
                self._add_array(key, node, scope)
            elif isinstance(value, Unreadable | np.ndarray):
                self.objects.append(key)
            elif isinstance(value, dict):
                self.add(value, (*path, key), scope)
            elif isinstance(value, list):
                self._add_list(key, [_plain(item) for item in value], scope)

    def _add_list(self, key: str, items: list[Any], scope: Scope) -> None:
        records = len(items) > 1 and all(map(_is_a_record, items))
        if records and len({_scope_name(item) for item in items} - {""}) < len(items):
            number = one_record("record", len(items), self.options, self.notes)
            self.options = replace(self.options, sheet=None)
            self.add(items[number], (*scope.path, key), scope)
            return
        numbered = {
            f"{key}{n}": i for n, i in enumerate(items, 1) if not isinstance(i, str | float)
        }
        self.add(numbered, scope.path, scope)

    def _add_array(self, key: str, node: Mapping[str, Any], scope: Scope) -> None:
        array = node[key]
        # In a structure for one signal, the samples' own name says nothing.
        signal = bool(scope.path) and bool(_SAMPLES.fullmatch(folded(key)))
        name, unit = _label(key, node, scope, signal)
        if array.dtype.kind in "mM":
            array, unit = seconds_of(array), "s"
        if array.ndim == 1 and _is_time(name, unit):
            columns = [Column(name, unit, array.astype(float))]
        elif (values := self._scaled(key, name, array, scope, signal)).ndim == 1:
            columns = [Column(name, unit, values)]
        else:
            columns = _columns(values, node)
            # With no time beside it, the first column may be the time, and so stays unnamed.
            if signal and any(_names_time(k) for s in list(scope.chain())[:2] for k in s.keys):
                for n, column in enumerate(columns, 1):
                    column.name, column.unit = column.name or f"{name}_{n}", column.unit or unit
        for column in columns:
            rising = mentions_time(column) and runs_one_way(column.values)
            self.vectors.append(Vector(column, scope, rising or _is_time(column.name, column.unit)))
        limit_channels(len(self.vectors) // 10)  # most may yet prove to be settings

    def _scaled(self, key: str, name: str, array: Array, scope: Scope, signal: bool) -> Array:
        """Scopes state their converter's step even where they have saved volts, not codes."""
        values = array.astype(float)
        values[values == scope.get(_FILL, float)] = np.nan
        # Beside other arrays, `CH1_YInc` is the step of CH1 alone.
        own = {k[len(key) + 1 :]: v for k, v in scope.scalars.items() if k.startswith(f"{key}_")}
        scopes = [replace(scope, scalars=own), *list(scope.chain())[: 1 + signal]]
        if not (stating := next((s for s in scopes if s.get(_GAIN, float)), None)):
            return values
        factor = next(k for k in stating.scalars if _GAIN.fullmatch(folded(k)))
        if factor != "scale_factor" and np.nan_to_num(values % 1).any():
            return values
        if not (signal or stating is scopes[0]) and folded(factor).startswith(("gain", "scal")):
            self.notes.append(f"'{factor}' is not applied to the values; --scale does that")
            return values
        gain, offset, zero = (stating.get(k, float) or 0.0 for k in (_GAIN, _OFFSET, _ZERO_CODE))
        self.notes.append(f"'{name}' holds codes, which are scaled by its '{factor}'")
        return (values - zero) * gain + offset


def _plain(value: Any) -> Any:
    """A structure as a dict, several values as a list or an array, and one as a float or text."""
    if isinstance(value, np.ndarray | np.generic):
        array: Any = np.squeeze(value)
        if names := array.dtype.names:
            return {name: array[name] for name in names}
        if array.size == 1 and array.dtype.kind not in "mM":
            return _plain(array.item())
        if array.dtype.kind in "OUS":
            return [_plain(item) for item in array.ravel()] or ""
        return array if array.size > 1 and array.dtype.kind in "iufbmM" else None
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, str):
        return value.strip("\0 ")
    return float(value) if isinstance(value, int | float) else value


def _label(key: str, node: Mapping[str, Any], scope: Scope, signal: bool) -> tuple[str, str]:
    """An array's name and unit."""
    name, unit = split_label(key)
    if signal:
        name, unit = split_label(label := scope.get(_NAME) or _outer_name(scope))
        unit = "" if unit == label else unit  # a structure called `s` is no time
        stating = list(scope.chain())[: 1 + _is_bare(scope)]
        unit = next((each for s in stating for each in s.metadata.units()), unit)
        # dSPACE keeps its times in a structure X, beside the channels in Y.
        name = "time" if len(scope.path) > 1 and re.fullmatch(r"X\d*", scope.path[-1]) else name
    elif _names_time(key) or (key == "x" and "y" in node and scope.path):
        name, unit = "time" if key == "x" else name, unit or scope.metadata.time_unit()
    elif stated := scope.metadata.units():
        alike = (k for k, v in node.items() if getattr(v, "shape", ()) == node[key].shape)
        unit = stated[0] if sum(not _names_time(k) for k in alike) == 1 else unit
    said = scope.scalars
    return str(said.get(key + NAME_SUFFIX, name)), str(said.get(key + UNIT_SUFFIX, unit))


def _is_time(name: str, unit: str) -> bool:
    return is_time(name) or name == "t" or (unit == "s" and name.lower() in ("x", "index"))


def _names_time(label: str) -> bool:
    return _is_time(*split_label(label))


def _is_a_record(item: Any) -> bool:
    """A structure with several vectors, such as one curve's or one run's, and not one signal."""
    if not isinstance(item, dict):
        return False
    return sum(isinstance(_plain(value), np.ndarray) for value in item.values()) > 1


def _scope_name(item: Mapping[str, Any]) -> str:
    """The name of a signal that brings its own time."""
    signal = any(_SAMPLES.fullmatch(folded(key)) for key in item)
    names = (_plain(value) for key, value in item.items() if _NAME.fullmatch(folded(key)))
    return next((name for name in names if isinstance(name, str) and name and signal), "")


def _outer_name(scope: Scope) -> str:
    """Simulink calls every structure of samples `signals`, so its variable names it."""
    *outer, own = scope.path
    if outer and (found := re.fullmatch(r"signals(\d*)", own)):
        return f"{outer[-1]}_{found[1]}".rstrip("_")
    if _is_bare(scope) and scope.outer:
        return scope.outer.get(_NAME) or outer[-1]
    return own


def _is_bare(scope: Scope) -> bool:
    """An HDF5 dataset of samples that has attributes, within the group that describes it."""
    return len(scope.path) > 1 and bool(_SAMPLES.fullmatch(folded(scope.path[-1])))


def _columns(matrix: Array, node: Mapping[str, Any]) -> list[Column]:
    """Named by a list beside the matrix, if one has a name for each."""
    times = (v for k, v in node.items() if isinstance(v, np.ndarray) and _names_time(k))
    length = next((len(t) for t in times if len(t) in matrix.shape), max(matrix.shape))
    vectors = matrix.T if len(matrix) == length else matrix
    limit_channels(len(vectors) - 1)

    def listing(key: re.Pattern[str]) -> list[str]:
        lists = (v for k, v in node.items() if key.fullmatch(folded(k)) and isinstance(v, list))
        fitting = (each for each in lists if len(each) == len(vectors))
        return [str(_plain(item)) for item in next(fitting, [""] * len(vectors))]

    labels = [split_label(label) for label in listing(_NAMES)]
    return [
        Column(name, stated or unit, values)
        for (name, unit), stated, values in zip(labels, listing(_UNITS), vectors, strict=True)
    ]
