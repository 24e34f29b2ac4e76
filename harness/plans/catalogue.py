"""What plans and benches can name: rigs, faults, detectors, drivers and shipped plans."""

import contextlib
import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from ...detectors.own.alarms import Alarm
from ...signals.errors import InputError
from ...signals.settings import units_of
from ...signals.units import format_quantity
from .. import registry
from ..documents.sources import Sources, shipped_plans
from .detectors import OWN_KINDS, own_type

Row = dict[str, Any]


def rows(kind: str, rig: str | None = None) -> Iterator[Row]:
    """All of one kind, or those that suit a rig."""
    rig = rig and registry.spelling("rig", rig)
    for row in _LISTERS[kind]():
        if not rig or rig in row["rigs"]:
            yield row


def own_detectors(rig: str | None = None) -> Iterator[Row]:
    """The kinds of detector that a plan can bring, by the key that marks each."""
    rigs = registry.names("rig")
    wired = [name for name in rigs if registry.load("rig", name).extras]
    for key in OWN_KINDS:
        suited = wired if issubclass(kind := own_type(key), Alarm) else rigs
        if not rig or registry.spelling("rig", rig) in suited:
            yield _row(key, kind, suited, settings_of(kind))


def settings_of(model: type[BaseModel], prefix: str = "") -> list[Row]:
    """Each field with its unit, its default in SI units, and that default as one would type it."""
    units, found = units_of(model), []
    for name, field in model.model_fields.items():
        name, kind = field.alias or name, field.annotation
        if field.exclude:
            continue
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            found += settings_of(kind, f"{prefix}{name}.")
            continue
        value = None if field.is_required() else field.get_default(call_default_factory=True)
        default = to_jsonable_python(value, fallback=str)
        found.append(
            {
                "name": prefix + name,
                "unit": units.get(name),
                "default": default,
                "typed": _typed(default, units.get(name)),
                "required": field.is_required(),
                "choices": _choices(kind),
                "description": " ".join((field.description or "").split()),
            }
        )
    return found


def _typed(value: Any, unit: str | None) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_typed(each, unit) for each in value)}]"
    if isinstance(value, float):
        return format_quantity(value, unit) if unit else f"{value:g}"
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _choices(hint: Any) -> list[str]:
    inner = getattr(hint, "__args__", ())
    return [word for each in inner for word in ([each] if type(each) is str else _choices(each))]


def _plans() -> Iterator[Row]:
    sources = Sources()
    for name in shipped_plans():
        plan = sources.load(sources.find(f"faultlab:{name}.yaml"))
        rigs = [plan["rig"]] if "rig" in plan else []
        about = (plan.get("description") or "").strip()
        yield {"name": name, "description": about, "rigs": rigs, "settings": []}


def _rigs() -> Iterator[Row]:
    for name, rig in _classes("rig"):
        if isinstance(rig, InputError):
            yield _row(name, rig, [name], [])
            continue
        lab = rig.lab()
        sections = {
            "setup": rig.setup_type,
            "capture": rig.capture_type,
            "emulation": lab and lab.emulation_type,
            "generate": rig.generate_type,
        }
        listed = (settings_of(model, f"{key}.") for key, model in sections.items() if model)
        settings = [setting for section in listed for setting in section]
        yield _row(name, rig, [name], settings) | {"channels": {**rig.units, **rig.extras}}


def _faults() -> Iterator[Row]:
    for rig, rig_type in _classes("rig"):
        for fault in getattr(rig_type, "fault_types", ()):
            settings = [each for each in settings_of(fault) if each["name"] != "fault"]
            parameters = ", ".join(name for name in fault.model_fields if name != "fault")
            for name in fault.names:
                yield _row(name, fault, [rig], settings) | {"rig": rig, "parameters": parameters}


def _detectors() -> Iterator[Row]:
    for name, kind in _classes("detector"):
        channels: dict[str, str] = {}
        with contextlib.suppress(Exception):  # it is broken, or what it reads has no default
            inputs = kind.model_construct().inputs()
            channels = {channel: inputs.unit(channel) for channel in inputs.channels}
        rigs = [
            rig_name
            for rig_name, rig in _classes("rig")
            if set(channels) <= {*getattr(rig, "units", ()), *getattr(rig, "extras", ())}
        ]
        settings = [] if isinstance(kind, InputError) else settings_of(kind)
        yield _row(name, kind, rigs, settings) | {"channels": channels}


def _drivers() -> Iterator[Row]:
    for name, driver in _classes("driver"):
        if isinstance(driver, InputError):
            yield _row(name, driver, [], [])
            continue
        every = registry.names("rig")
        # One that no rig asks for by itself, such as a relay box, may serve any.
        rigs = [rig for rig in every if issubclass(driver, _capabilities(rig))] or every
        yield _row(name, driver, rigs, settings_of(driver.options_type))


@cache
def _capabilities(name: str) -> tuple[type, ...]:
    try:
        rig = registry.load("rig", name)
        needs = rig(rig.setup_type(), rig.capture_type(), ()).needs()
        return tuple(need.capability for need in needs.values())
    except Exception:  # it is broken, or has settings with no default
        return ()


def _row(name: str, found: Any, rigs: list[str], settings: list[Row]) -> Row:
    about = str(found) if isinstance(found, InputError) else (found.__doc__ or "").split("\n")[0]
    return {"name": name, "description": about, "rigs": rigs, "settings": settings}


def _classes(kind: Any) -> Iterator[tuple[str, Any]]:
    for name in registry.names(kind):
        try:
            yield name, registry.load(kind, name)
        except InputError as error:  # one broken plug-in must not hide the rest
            yield name, error


_LISTERS = {
    "rigs": _rigs,
    "faults": _faults,
    "detectors": _detectors,
    "drivers": _drivers,
    "plans": _plans,
}
