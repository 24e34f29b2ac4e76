"""Finds and reads a grid code: a shipped one by its name, or a lab's own file."""

from functools import lru_cache
from pathlib import Path

from ....signals import InputError
from ....signals.errors import unknown
from ...documents.problems import Problems
from ...documents.sources import Sources
from .codes import GridCode

_SHIPPED = Path(__file__).parents[3] / "testplans" / "grid_codes"


def shipped_codes() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def read_code(name: str, folder: Path = Path()) -> GridCode:
    """`name` is relative to `folder` unless it is that of a shipped code."""
    if name.strip().lower() in shipped_codes():
        return _shipped(name.strip().lower())
    path = (folder / Path(name).expanduser()).absolute()
    if not Path(name).suffix.lower().endswith((".yaml", ".yml")):
        raise InputError(f"{unknown('grid code', name, shipped_codes())} (or name a YAML file)")
    return _read(path)


@lru_cache
def _shipped(name: str) -> GridCode:
    return _read(_SHIPPED / f"{name}.yaml")


def _read(path: Path) -> GridCode:
    data = Sources().load(str(path))
    problems = Problems(data, next(iter(data.places.values()), str(path)), path.parent)
    code = problems.parse(GridCode, data)
    problems.raise_any()
    assert code
    return code
