"""The plan and bench files behind a run, read once and kept as text."""

import hashlib
import os
import re
import uuid
from collections.abc import Collection
from collections.abc import Mapping as AnyMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...signals.errors import InputError, unknown
from ...signals.text import decode, marked_encoding
from . import parsing
from .parsing import Mapping, Sequence, entries, place_of
from .sweeps import is_sweep

LARGEST_BYTES = 2**20
MOST_FILES = 10_000
MOST_EXTENDED = 1_000_000
"""Values in one file, with every `extends` filled in."""
_SHIPPED = "faultlab:"
_SHIPPED_FOLDER = Path(__file__).parents[2] / "testplans"


def shipped_plans() -> list[str]:
    return sorted(path.stem for path in _SHIPPED_FOLDER.glob("*.yaml"))


@dataclass
class _Size:
    values: int = 0
    depth: int = 0


class Sources:
    """Reads from disk or, to repeat a stored run, from its `stored` texts alone."""

    def __init__(self, stored: AnyMapping[str, str] | None = None) -> None:
        self.texts = dict(stored or {})
        self.reading = uuid.uuid4().hex
        """Tells this reading of the files from any other."""
        self._frozen = stored is not None
        self._loaded: dict[str, tuple[Mapping, _Size]] = {}
        self._digests: dict[Path, str] = {}
        self._holders: dict[str, set[str]] = {}

    def find(self, name: str | os.PathLike[str], beside: str = "") -> str:
        """The key of a file, named relative to the source `beside`, or of a shipped plan."""
        name = os.fspath(name)
        if name.startswith(_SHIPPED) and _is_file(self._path(name)):
            return name
        shipped = f"{_SHIPPED}{name.lower()}.yaml"
        local = os.path.abspath(self.folder(beside) / Path(name).expanduser())  # noqa: PTH100
        for key in [shipped] if beside.startswith(_SHIPPED) else [local, shipped]:
            if key in self.texts or (not self._frozen and _is_file(self._path(key))):
                return key
        if Path(name).suffix or len(Path(name).parts) > 1:
            raise InputError(f"there is no file {_shown(local)}")
        raise InputError(f"there is no such file, and {unknown('plan', name, shipped_plans())}")

    def find_bench(self, name: str | os.PathLike[str]) -> str:
        path = Path(name).expanduser().absolute()
        if not _is_file(path):
            raise InputError(f"there is no bench file {name}")
        return str(path)

    def folder(self, key: str) -> Path:
        return self._path(key).parent if key else Path()

    def load(self, key: str, chain: tuple[str, ...] = ()) -> Mapping:
        """A file's top mapping, with every `extends` in it filled in."""
        if key in chain:
            circle = " -> ".join(map(_shown, (*chain, key)))
            raise InputError(f"these files refer to each other in a circle: {circle}")
        if len(chain) > parsing.DEEPEST:
            raise InputError(
                f"{_shown(key)}: files include or extend one another deeper than the limit of "
                f"{parsing.DEEPEST}"
            )
        if key not in self._loaded:
            if len(self._loaded) >= MOST_FILES:
                raise InputError(f"{_shown(key)}: the run is over the limit of {MOST_FILES} files")
            parsed, size = parsing.parse(self._text(key), _shown(key)), _Size()
            if not isinstance(parsed, dict):
                raise InputError(f"{_shown(key)}:1: expected lines of `name: value`")
            self._loaded[key] = self._extended(parsed, (*chain, key), size, 1), size
        return self._loaded[key][0]

    def digest(self, path: Path) -> str:
        """The SHA-256 of a file that a plan names, as it was when first asked for."""
        if path not in self._digests:
            if not _is_file(path):
                raise InputError(f"there is no file {_shown(str(path))}")
            try:
                with path.open("rb") as file:
                    self._digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"cannot read {_shown(str(path))}: {error.strerror}") from None
        return self._digests[path]

    def keys_holding(self, inner: Collection[str]) -> set[str]:
        """The keys, in any file, above a mapping that has one of the keys `inner`."""
        return set().union(*(self._holders.get(key, ()) for key in inner))

    def _extended(self, node: Any, chain: tuple[str, ...], size: _Size, depth: int) -> Any:
        size.values, size.depth = size.values + 1, max(size.depth, depth)
        if not isinstance(node, Mapping | Sequence):
            return node
        copy = type(node)()
        for key, value, place in entries(node):
            if key != "extends":
                copy.put(key, self._extended(value, chain, size, depth + 1), place)
                for inner in _keys_in(copy[key]) if isinstance(node, Mapping) else ():
                    self._holders.setdefault(inner, set()).add(key)
        if not isinstance(node, Mapping) or "extends" not in node:
            return copy
        where = f"{place_of(node, 'extends')}: extends"
        try:
            key = self.find(str(node["extends"]), beside=chain[-1])
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        base, added = self.load(key, chain), self._loaded[key][1]
        size.values += added.values
        size.depth = max(size.depth, depth - 1 + added.depth)
        if size.values > MOST_EXTENDED:
            raise InputError(f"{where}: the file grows past the limit of {MOST_EXTENDED} values")
        if size.depth > parsing.DEEPEST:
            raise InputError(f"{where}: it nests deeper than the limit of {parsing.DEEPEST} levels")
        return merged(base, copy)

    def _text(self, key: str) -> str:
        if key not in self.texts:
            try:
                with self._path(key).open("rb") as file:
                    data = file.read(LARGEST_BYTES + 1)
            except OSError as error:
                raise InputError(f"cannot read {_shown(key)}: {error.strerror}") from None
            if len(data) > LARGEST_BYTES:
                raise InputError(
                    f"{_shown(key)} is over the limit of 1 MiB; use sweeps or includes"
                )
            _refuse_unknown_code_page(data, _shown(key))
            self.texts[key] = decode(data)
        return self.texts[key]

    def _path(self, key: str) -> Path:
        return (
            _SHIPPED_FOLDER / key.removeprefix(_SHIPPED) if key.startswith(_SHIPPED) else Path(key)
        )


def merged(base: Any, over: Any) -> Any:
    """`over` laid on `base`. Mappings merge key by key; anything else replaces."""
    if isinstance(base, dict) and over is None:
        return base
    if not (isinstance(base, dict) and isinstance(over, dict)) or is_sweep(base) or is_sweep(over):
        return over
    result = Mapping()
    for key, value, place in entries(base):
        result.put(key, value, place)
    for key, value, place in entries(over):
        result.put(key, merged(base.get(key), value), place)
    return result


def _keys_in(node: Any) -> set[str]:
    """A mapping's keys or, for a sweep, those of its options."""
    options = parsing.as_list(*node.values()) if is_sweep(node) else [node]
    return {key for option in options if isinstance(option, dict) for key in option}


def _refuse_unknown_code_page(data: bytes, file: str) -> None:
    """Windows-1252 is only a guess, which runs of high bytes outside comments show to be wrong."""
    if marked_encoding(data) or data.decode(errors="replace").encode() == data:
        return
    for number, line in enumerate(data.splitlines(), start=1):
        if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", line.partition(b"#")[0]):
            raise InputError(f"{file}:{number}: its encoding is unclear; save the file as UTF-8")


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113  (unlike Path.is_file, it never raises)


def _shown(key: str) -> str:
    return key.removeprefix(f"{Path.cwd()}{os.sep}")
