"""YAML read into plain values that remember their lines."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from ...signals.errors import InputError

DEEPEST = 32
MOST_VALUES = 200_000
"""Counted with every alias expanded."""
_TOO_MANY = f"it expands to more than the limit of {MOST_VALUES} values"
_LONG = 2**14
"""Characters."""

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]{1,2})?")


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Mapping(dict[str, Any]):
    """Its keys are in lower case, and `places` says where each was written."""

    def __init__(self) -> None:
        self.places: dict[Any, Place] = {}

    def put(self, key: str, value: Any, place: Place | None) -> None:
        self[key] = value
        if place:
            self.places[key] = place


class Sequence(list[Any]):
    def __init__(self) -> None:
        self.places: dict[Any, Place] = {}

    def put(self, _: Any, value: Any, place: Place | None) -> None:
        if place:
            self.places[len(self)] = place
        self.append(value)


def place_of(container: Any, key: Any) -> Place | None:
    return getattr(container, "places", {}).get(key)


def entries(container: Any) -> Iterator[tuple[Any, Any, Place | None]]:
    """Each key or index of a mapping or list, with its value and place."""
    for key, value in container.items() if isinstance(container, dict) else enumerate(container):
        yield key, value, place_of(container, key)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def parse(text: str, file: str) -> Any:
    """The one document in `text`, by YAML 1.2: `off` is text and `1e-3` a number."""
    text = text.replace("\u00a0", " ")
    if len(text) > _LONG:
        import yaml

        # libyaml is ten times as quick, but says less of a mistake, so that is read again.
        with suppress(yaml.YAMLError):
            loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
            if len(text) > MOST_VALUES:  # counting is quicker than building
                values = (e for e in yaml.parse(text, loader) if isinstance(e, yaml.NodeEvent))
                if extra := next(islice(values, MOST_VALUES, None), None):
                    raise InputError(f"{file}:{extra.start_mark.line + 1}: {_TOO_MANY}")
            return _Builder(yaml.parse(text, loader), file, yaml.events).document()
    try:
        return _Builder(iter(YAML(typ="safe", pure=True).parse(text)), file, events).document()
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
        problem = getattr(error, "problem", None) or "it holds a control character; is it text?"
        if "'\\t'" in problem:
            problem = "it holds a tab; indent with spaces"
        if (context := getattr(error, "context_mark", None)) and context.line != line:
            problem += f" (in what begins on line {context.line + 1})"
        raise InputError(f"{file}:{line + 1}: not valid YAML: {problem}") from None


class _Builder:
    def __init__(self, stream: Iterator[Any], file: str, kinds: Any) -> None:
        self._stream, self._file, self._count = stream, file, 0
        self._kinds = kinds
        """The parser's module of event classes."""
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._deepest = 0

    def document(self) -> Any:
        documents = []
        for event in self._stream:
            if isinstance(event, self._kinds.DocumentStartEvent):
                if (value := self._value(next(self._stream), 1)) is not None:
                    documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second document begins; give it its own file")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int, key: str = "") -> Any:
        if isinstance(event, self._kinds.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"no anchor &{event.anchor} ends before this alias")
            value, size, height = self._anchors[event.anchor]
            self._grow(event, size, depth + height)
            return value
        if event.tag:
            raise self._error(event, "YAML tags are not supported; quote text that starts with !")
        before, outer, self._deepest = self._count, self._deepest, 0
        self._grow(event, 1, depth)
        if isinstance(event, self._kinds.ScalarEvent):
            value = event.value if event.style else _scalar(event.value)
        elif isinstance(event, self._kinds.SequenceStartEvent):
            value, items = Sequence(), []
            while not isinstance(item := next(self._stream), self._kinds.SequenceEndEvent):
                value.put(None, self._value(item, depth + 1), self._place(item))
                items.append(item)
            self._refuse_decimal_commas(items, key)
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        self._deepest = max(outer, self._deepest)
        return value

    def _mapping(self, depth: int) -> Mapping:
        mapping, before = Mapping(), None
        while not isinstance(event := next(self._stream), self._kinds.MappingEndEvent):
            if not isinstance(event, self._kinds.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key = event.value.strip().lower()
            if key in mapping:
                first = mapping.places[key].line
                raise self._error(event, f"'{key}' was already given on line {first}; remove one")
            if _joined_by_a_comma(before, event):
                raise self._ambiguous(before, event)
            before = next(self._stream)
            mapping.put(key, self._value(before, depth + 1, key), self._place(event))
        place, bases = mapping.places.get("<<"), mapping.pop("<<", [])
        for base in bases if isinstance(bases, list) else [bases]:
            if not isinstance(base, dict):
                raise InputError(f"{place}: only a mapping can be merged with <<")
            for key, value, where in entries(base):
                if key not in mapping:
                    mapping.put(key, value, where)
        return mapping

    def _refuse_decimal_commas(self, items: list[Any], key: str) -> None:
        """`[1,2,3]` is plain, and so is `[0,5 V]` where a pair is due. `[1,50 V, 3 V]` is not."""
        if len(items) == 2 and key not in ("each", "choice"):
            return
        pairs = list(pairwise(items))
        spaced = any(after.start_mark.index > one.end_mark.index + 1 for one, after in pairs)
        for one, after in pairs:
            if _joined_by_a_comma(one, after) and (spaced or isinstance(_scalar(after.value), str)):
                raise self._ambiguous(one, after)

    def _ambiguous(self, one: Any, after: Any) -> InputError:
        first, rest = one.value, after.value
        return self._error(
            one,
            f"'{first},{rest}' is ambiguous within brackets; write {first}.{rest} for one value, "
            "or put a space after the comma for two",
        )

    def _grow(self, event: Any, values: int, depth: int) -> None:
        self._count, self._deepest = self._count + values, max(self._deepest, depth)
        if depth > DEEPEST:
            raise self._error(event, f"it nests deeper than the limit of {DEEPEST} levels")
        if self._count > MOST_VALUES:
            raise self._error(event, _TOO_MANY)

    def _place(self, event: Any) -> Place:
        return Place(self._file, event.start_mark.line + 1)

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._place(event)}: {message}")


def _joined_by_a_comma(one: Any, after: Any) -> bool:
    """Whether the two could be one number with a decimal comma."""
    return (
        all(hasattr(each, "value") and not each.style for each in (one, after))
        and after.start_mark.index == one.end_mark.index + 1
        and bool(re.fullmatch(r"[-+]?[0-9]+,[0-9]+([^0-9.].*)?", f"{one.value},{after.value}"))
    )


def _scalar(text: str) -> Any:
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text
