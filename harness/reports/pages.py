"""Fills the HTML templates. Whatever they are given is escaped."""

from datetime import UTC, datetime
from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from ...signals.units import format_quantity
from . import case_text
from .text import printable

_LONGEST_TEXT = 1200


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(values)


@cache
def environment(*packages: str) -> Environment:
    """With the reports' templates, and those of any other `packages`."""
    made = Environment(
        loader=ChoiceLoader([PackageLoader(name, "") for name in (*packages, str(__package__))]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    made.filters |= {"seconds": _seconds, "percent": _percent, "quantity": format_quantity}
    made.globals |= {"text": case_text}
    return made


def _shown(value: Any) -> Any:
    if hasattr(value, "__html__"):
        return value
    if isinstance(value, datetime):
        return value.astimezone(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    if isinstance(value, float):
        return f"{value:.5g}"
    text = "\u2013" if value is None else printable(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "\u2026"


def _seconds(value: float | None) -> str | None:
    return None if value is None else format_quantity(value, "s").replace(" ", "\u00a0")


def _percent(ratio: float | None) -> str | None:
    if ratio is None:
        return None
    # Rounding must not make one miss in many thousands look like perfection.
    return f"{min(100 * ratio, 100 if ratio == 1 else 99.9):.3g}\u00a0%"
