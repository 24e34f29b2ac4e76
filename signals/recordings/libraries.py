"""What the readers that rest on a library share."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..capture import Array
from ..errors import InputError
from .limits import limit_bytes


def optional(module: str, purpose: str, extra: str = "formats") -> Any:
    """A module that only an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}; install it with "
            f"`pip install 'faultlab[{extra}]'`, or `pip install '.[{extra}]'` in a checkout"
        ) from None


@contextmanager
def opening(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all manner of errors on a damaged file
        why = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"it cannot be read as {kind}, and may be damaged: {why}") from None


def limit_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        limit_bytes(sum(member.file_size for member in archive.infolist()))


def seconds_of(moments: Array) -> Array:
    """NumPy's dates from the first of them, or its durations."""
    origin = moments[np.isnat(moments).argmin()] if moments.dtype.kind == "M" else 0
    return (moments - origin) / np.timedelta64(1, "s")
