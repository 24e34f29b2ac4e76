"""Writing users' files. One is replaced only by another of its kind, and only whole."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from .errors import InputError

Kind = Literal["report", "junit", "plot", "parquet"]
_HEAD_BYTES = 4096
# What each kind is called, and how such a file begins.
_KINDS: dict[Kind, tuple[str, bytes]] = {
    "report": ("a faultlab report", rb"(?is)\s*<!doctype html>.*<title>faultlab"),
    "junit": ("a JUnit file", rb"(?s)\s*(<\?xml.*?\?>\s*)?<testsuites?\b"),
    "plot": ("a plot", rb"(?s)(\x89PNG|<\?xml|%PDF).*Matplotlib"),
    "parquet": ("a Parquet file", rb"PAR1"),
}
_SUFFIXES: dict[Kind, tuple[str, ...]] = {
    "report": (".html", ".htm"),
    "junit": (".xml",),
    "plot": (".png", ".svg", ".pdf"),
    "parquet": (".parquet",),
}


def check_output(path: str | os.PathLike[str], kind: Kind) -> None:
    """Raise `InputError` unless a file of `kind` can be written there with nothing lost."""
    path = Path(path)
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"cannot write {path}: name a file in a folder that exists")
        if path.is_file() and path.stat().st_size and not _is_a(path, kind):
            raise InputError(
                f"cannot write {path}: it exists and is not {_KINDS[kind][0]}; "
                f"name another file, such as {path.stem}-{kind}{_SUFFIXES[kind][0]}"
            )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: str | os.PathLike[str], kind: Kind) -> Iterator[Path]:
    """Gives a file to fill, which takes the place of `path` once that has gone well."""
    check_output(path, kind)
    target = Path(path).resolve()
    is_device = Path(path).exists() and not Path(path).is_file()  # such as /dev/stdout
    draft = Path(path) if is_device else target.with_name(f".{os.getpid()}{target.suffix}")
    try:
        yield draft
        if not is_device:
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_device and draft.exists():
            draft.unlink()


def _is_a(path: Path, kind: Kind) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"%PDF"):  # which names its maker near the end
            file.seek(max(path.stat().st_size - 2**20, 0))
            head += file.read()
    return bool(re.match(_KINDS[kind][1], head))
