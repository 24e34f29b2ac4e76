"""Finds what a bench's `driver` names: a registered driver, or a YAML description."""

from pathlib import PurePath
from typing import Any

from ...drivers import Instrument
from ...signals import InputError
from ...signals.errors import choose
from .. import registry
from ..documents.parsing import Place
from ..documents.problems import Problems
from ..documents.sources import Sources

_SHIPPED = {"supply": "scpi-supply", "scope": "siglent-scope"}
"""For each `kind`, the shipped description, under whose name its driver is registered."""


def find_driver(
    given: object, sources: Sources, beside: str
) -> tuple[str, type[Instrument], dict[str, Any]]:
    """Its name, its class, and the options that it gets beyond those of its entry."""
    name = str(given)
    if PurePath(name).suffix.lower() in (".yaml", ".yml"):
        return name, *_described(sources, sources.find(name, beside))
    try:
        name = registry.spelling("driver", name)
    except InputError as error:
        remedy = "or describe the instrument in a .yaml file (see docs/described-instruments.md)"
        raise InputError(f"{str(error).rstrip('.')}; {remedy}".replace("?;", "?")) from None
    if name in _SHIPPED.values():
        return name, *_described(sources, sources.find(f"faultlab:instruments/{name}.yaml"))
    return name, registry.load("driver", name), {}


def _described(sources: Sources, key: str) -> tuple[type[Instrument], dict[str, Any]]:
    data = sources.load(key)
    problems, kind = Problems(data, next(iter(data.places.values()), Place(key, 1))), ""
    with problems.at("kind"):
        if "kind" not in data:
            raise InputError("is missing; give `kind: supply` or `kind: scope`")
        kind = choose("kind", data["kind"], _SHIPPED)
    problems.raise_any()
    driver = registry.load("driver", _SHIPPED[kind])
    description = problems.parse(driver.options_type.model_fields["description"].annotation, data)
    problems.raise_any()
    return driver, {"description": description}
