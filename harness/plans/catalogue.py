"""What plans and benches can name: rigs, faults, detectors, drivers and shipped plans."""

from collections.abc import Iterator
from typing import Any

from ...signals.errors import InputError
from .. import registry
from ..documents.sources import Sources, shipped_plans


def rows(kind: str) -> Iterator[dict[str, str]]:
    if kind == "plans":
        sources = Sources()
        for name in shipped_plans():
            plan = sources.load(sources.find(f"faultlab:{name}.yaml"))
            yield {"name": name, "description": plan.get("description", "").strip()}
    elif kind == "faults":
        for rig, rig_type in _classes("rig"):
            for fault in getattr(rig_type, "fault_types", ()):
                parameters = ", ".join(name for name in fault.model_fields if name != "fault")
                about = {"rig": rig, "parameters": parameters, "description": _about(fault)}
                yield from ({"name": name, **about} for name in fault.names)
    else:
        for name, found in _classes(kind[:-1]):
            yield {"name": name, "description": _about(found)}


def _classes(kind: Any) -> Iterator[tuple[str, Any]]:
    for name in registry.names(kind):
        try:
            yield name, registry.load(kind, name)
        except InputError as error:  # one broken plug-in must not hide the rest
            yield name, error


def _about(found: Any) -> str:
    return str(found) if isinstance(found, InputError) else (found.__doc__ or "").split("\n")[0]
