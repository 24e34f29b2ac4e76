"""The values of command-line flags, for any front end. It imports little, to start quickly."""

from collections.abc import Sequence
from typing import Any

from ...signals.errors import InputError
from ...signals.units import parse_quantity


def seconds(flag: str, text: str) -> float:
    try:
        return parse_quantity(text, "s")
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def pairs(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """The values of a repeated `KEY=VALUE` flag, by key in lower case."""
    found = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise InputError(f"{flag} takes KEY=VALUE, not '{text}'")
        if found.setdefault(key.lower(), value) != value:
            raise InputError(f"{flag} gives '{key}' twice")
    return found


def settings(flag: str, texts: Sequence[str] | None) -> dict[str, Any]:
    """Like `pairs`, but each value is YAML, and `a.b=1` stands for `a: {b: 1}`."""
    from .parsing import parse
    from .sources import merged

    tree: Any = {}
    for key, text in pairs(flag, texts).items():
        value = parse(text, f"{flag} {key}")
        for part in reversed(key.split(".")):
            value = {part: value}
        tree = merged(tree, value)
    return tree
