"""The files on either side of an observer's design: its specification, and its gains."""

from pathlib import Path
from typing import Any

from ...detectors.turbine.uio_gains import load_gains
from ...detectors.turbine.uio_specification import Specification
from ...signals.errors import InputError
from ..documents.problems import Problems
from ..documents.sources import Sources, merged


def read_specification(file: str | None, overrides: dict[str, Any]) -> Specification:
    sources = Sources()
    if file is not None and not Path(file).is_file():
        raise InputError(f"there is no file {file}")
    data = merged(sources.load(sources.find(file)), overrides) if file else overrides
    problems = Problems(data, "--set" if overrides or not file else file)
    spec = problems.parse(Specification, data)
    problems.raise_any()
    assert spec
    return spec


def require_room(path: Path) -> None:
    """Before the work, so that neither it nor some other file is lost."""
    try:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.exists() and path.stat().st_size:
            load_gains(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{path} holds something other than gains; name a new file") from None


def save(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
