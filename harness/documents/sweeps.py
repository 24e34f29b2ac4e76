"""One entry of a plan becomes many cases: grids of values, and seeded random draws."""

import hashlib
import itertools
import json
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from ...signals.errors import InputError
from ...signals.units import format_quantity, split_quantity
from .parsing import Mapping, Place, Sequence, entries, place_of

MOST_CASES = 100_000
"""In one run."""
_GRIDS = ("each", "steps")
_DRAWS = {
    "choice": "a list of values",
    "uniform": "[low, high]",
    "log_uniform": "[low, high], both above zero",
    "normal": "[mean, standard deviation]",
}
SHAPES = {"each": "a list of values", "steps": "[first, last, how many]", **_DRAWS}


def derive_seed(*parts: object) -> int:
    """A seed that depends on `parts` alone, and that JSON can hold exactly."""
    return int.from_bytes(hashlib.sha256(repr(parts).encode()).digest()[:6], "big")


def is_sweep(node: Any) -> bool:
    return isinstance(node, dict) and len(node) == 1 and next(iter(node)) in SHAPES


def has_sweep(node: Any) -> bool:
    inner = entries(node) if isinstance(node, dict | list) else ()
    return is_sweep(node) or any(has_sweep(value) for _, value, _ in inner)


def misspelt_sweep(node: Any) -> str | None:
    """The kind of sweep that `node` was probably meant to be."""
    if not isinstance(node, dict) or len(node) != 1:
        return None
    return next(iter(get_close_matches(str(next(iter(node))), SHAPES, n=1)), None)


@dataclass(frozen=True)
class _Option:
    label: str
    value: Any
    place: Place | None


_Path = tuple[Any, ...]


class Sweep:
    """The combinations that the `each` and `steps` within `data` span."""

    def __init__(self, data: Any) -> None:
        self._data = data
        self._axes = dict(_axes(data, ()))
        # Counted without being built, so that one that is too large is refused at once.
        self._count = min(math.prod(map(_count, self._axes.values())), MOST_CASES + 1)

    def __len__(self) -> int:
        return self._count

    def points(self) -> Iterator[tuple[str, dict[_Path, _Option]]]:
        """Each combination, after the suffix that it gives a case's name."""
        axes = (
            _options(node, next((p for p in reversed(path) if isinstance(p, str)), ""))
            for path, node in self._axes.items()
        )
        for options in itertools.product(*axes):
            labels = ",".join(option.label for option in options)
            yield f"[{labels}]" if options else "", dict(zip(self._axes, options, strict=True))

    def fill(self, point: dict[_Path, _Option], seed: int) -> tuple[Any, dict[str, float | str]]:
        """The data at one combination with every draw made from `seed`, and what was filled in."""
        swept: dict[str, float | str] = {}

        def filled(node: Any, path: _Path, place: Place | None) -> tuple[Any, Any]:
            if is_sweep(node):
                if path in point and next(iter(node)) in _GRIDS:
                    value, step, place = point[path].value, "each", point[path].place or place
                else:
                    value, step = _draw(node, random.Random(derive_seed(seed, path))), "drawn"
                value, place = filled(value, (*path, step), place)
                swept[_field(path)] = _recorded(value)
                return value, place
            if not isinstance(node, dict | list):
                return node, place
            copy = Mapping() if isinstance(node, dict) else Sequence()
            for key, value, where in entries(node):
                copy.put(key, *filled(value, (*path, key), where))
            return copy, place

        return filled(self._data, (), None)[0], swept


def _field(path: _Path) -> str:
    """Such as `inject.at` for the first fault, in a list or not, and `inject[1].at`."""
    parts = (part for part in path if part not in ("each", "drawn", 0))
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts)[1:]


def _recorded(value: Any) -> float | str:
    try:
        return split_quantity(value)[0]
    except ValueError:
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _axes(node: Any, path: _Path) -> Iterator[tuple[_Path, Any]]:
    if is_sweep(node):
        if next(iter(node)) in _GRIDS:
            yield path, node
    elif isinstance(node, dict | list):
        for key, value, _ in entries(node):
            yield from _axes(value, (*path, key))


def _count(node: Any) -> int:
    kind, listed = _arguments(node)
    if kind != "steps":
        return len(listed)
    if len(listed) != 3 or not isinstance(listed[2], int) or listed[2] < 2:
        raise _misshapen(node)
    _pair(node, listed[:2])
    return listed[2]


def _options(node: Any, field: str) -> list[_Option]:
    kind, listed = _arguments(node)
    if kind == "steps":
        (first, last, unit), count = _pair(node, listed[:2]), listed[2]
        sizes = [first + (last - first) * step / (count - 1) for step in range(count)]
        labels = [format_quantity(size, unit) for size in sizes]
        if len(set(labels)) < count:
            labels = [_quantity(size, unit) for size in sizes]
        return [
            _Option(f"{field}={label}", _quantity(size, unit), None)
            for label, size in zip(labels, sizes, strict=True)
        ]
    return [_Option(_label(field, n, value), value, place) for n, value, place in entries(listed)]


def _label(field: str, index: int, value: Any) -> str:
    if isinstance(value, dict | list):
        return f"{field}={index + 1}"
    return str(value) if field in ("fault", "inject") else f"{field}={value}"


def _draw(node: Any, source: random.Random) -> Any:
    kind, listed = _arguments(node)
    if kind in _GRIDS:
        raise InputError(f"{place_of(node, kind)}: `{kind}` cannot lie within another sweep")
    if kind == "choice":
        return listed[int(source.random() * len(listed))]
    first, second, unit = _pair(node, listed)
    if kind == "normal" and second >= 0:
        return _quantity(source.gauss(first, second), unit)
    if kind == "uniform" and first <= second:
        return _quantity(source.uniform(first, second), unit)
    if kind == "log_uniform" and 0 < first <= second:
        return _quantity(first * (second / first) ** source.random(), unit)
    raise _misshapen(node)


def _arguments(node: Any) -> tuple[str, list[Any]]:
    [(kind, listed)] = node.items()
    if not isinstance(listed, list) or not listed:
        raise _misshapen(node)
    return kind, listed


def _pair(node: Any, listed: list[Any]) -> tuple[float, float, str]:
    if len(listed) != 2:
        raise _misshapen(node)
    try:
        (first, unit), (second, other) = map(split_quantity, listed)
    except ValueError as error:
        raise _misshapen(node, f": {error}") from None
    if None not in (unit, other) and unit != other:
        raise _misshapen(node, ", in the same unit")
    return first, second, unit or other or ""


def _quantity(size: float, unit: str) -> Any:
    return f"{size:.12g} {unit}" if unit else float(f"{size:.12g}")


def _misshapen(node: Any, detail: str = "") -> InputError:
    kind = next(iter(node))
    return InputError(f"{place_of(node, kind)}: `{kind}` takes {SHAPES[kind]}{detail}")
