"""Exports that load on first use, so that quick commands never pay for numpy or numba."""

import ast
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


def lazy_exports(package: str, init_file: str) -> Callable[[str], Any]:
    """A module `__getattr__` that performs the imports listed under `if TYPE_CHECKING`."""

    @cache
    def homes() -> dict[str, str]:
        tree = ast.parse(Path(init_file).read_text(encoding="utf-8"))
        return {
            alias.name: f".{node.module}"
            for block in tree.body
            if isinstance(block, ast.If)
            for node in block.body
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }

    @cache
    def load(name: str) -> Any:
        if name not in homes():
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes()[name], package), name)

    return load
