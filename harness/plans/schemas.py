"""JSON Schemas of plans and benches, for editors. `validate` has the last word."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from ...detectors import Detector
from .. import registry
from ..benches.bench import BenchFile, BuiltinEntry
from ..documents.sweeps import SHAPES
from ..judging.checks import Check
from ..judging.expectations import Expect
from .detectors import OWN_KINDS, Patience, own_type, timeout_key
from .plan import PlanFile

Schema = dict[str, Any]
_DIALECT = "http://json-schema.org/draft-07/schema#"
_SWEEP = {"$ref": "#/definitions/sweep"}
_OFF = {"enum": ["off", False, None]}


class _Generator(GenerateJsonSchema):
    """A default that JSON cannot hold is left out, without a warning."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}


def plan_schema() -> Schema:
    sweep = {
        "properties": {k: {"type": "array", "description": v} for k, v in SHAPES.items()},
        "type": "object",
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    definitions: Schema = {"sweep": sweep, "expect": _of(Expect, sweeps=True)}
    definitions["checks"] = _one_or_many(_of(Check, sweeps=True))
    definitions["detectors"] = _detectors()
    by_rig = []
    for name in registry.names("rig"):
        definitions[name] = {"properties": _sections(registry.load("rig", name))}
        sections = {"$ref": f"#/definitions/{name}"}
        by_rig.append(
            {
                "if": {"properties": {"rig": {"const": name}}, "required": ["rig"]},
                "then": {"allOf": [sections, {"properties": {"cases": {"items": sections}}}]},
            }
        )
    plan = _of(PlanFile)
    plan["properties"]["rig"] = {"enum": registry.names("rig")}
    plan["properties"]["include"] |= {"type": ["array", "string"]}
    for holder in (plan, plan["properties"]["cases"]["items"]):
        holder["properties"] |= {k: {"$ref": f"#/definitions/{k}"} for k in ("checks", "detectors")}
    head = {"$schema": _DIALECT, "title": "faultlab plan"}
    return head | plan | {"allOf": by_rig, "definitions": definitions}


def bench_schema() -> Schema:
    by_driver = []
    for name in registry.names("driver"):
        options = _of(registry.load("driver", name).options_type)
        options["properties"]["driver"] = {}
        named = {"properties": {"driver": {"const": name}}, "required": ["driver"]}
        by_driver.append({"if": named, "then": options})
    common = _of(BuiltinEntry)["properties"] | {"driver": {"enum": registry.names("driver")}}
    bench = _of(BenchFile)
    bench["properties"]["instruments"]["additionalProperties"] = {
        "properties": common,
        "allOf": by_driver,
    }
    return {"$schema": _DIALECT, "title": "faultlab bench"} | bench


def _sections(rig: Any) -> Schema:
    faults = []
    for kind in rig.fault_types:
        faults.append(fault := _of(kind, sweeps=True))
        fault["properties"]["fault"] = {"anyOf": [{"enum": list(kind.names)}, _SWEEP]}
    bare = {"enum": [name for kind in rig.fault_types for name in kind.names]}
    sections = {
        "setup": _of(rig.setup_type, sweeps=True),
        "capture": _of(rig.capture_type, sweeps=True),
        "inject": _one_or_many({"anyOf": [*faults, bare, _SWEEP]}),
    }
    if lab := rig.lab():
        sections["emulation"] = _of(lab.emulation_type, sweeps=True)
    if rig.generate_type:
        sections["generate"] = _of(rig.generate_type)
    return {
        name: {"anyOf": [schema, _SWEEP, {"type": "null"}]} for name, schema in sections.items()
    }


def _detectors() -> Schema:
    each = {name: _detector(registry.load("detector", name)) for name in registry.names("detector")}
    own = [_detector(own_type(kind)) | {"required": [kind]} for kind in OWN_KINDS]
    # A case may lay settings over a detector that the plan brings, without naming its kind again.
    laid_over = {"type": "object", "not": {"anyOf": [{"required": [kind]} for kind in OWN_KINDS]}}
    named = {name: {"anyOf": [schema, _OFF]} for name, schema in each.items()}
    mapping = {
        "type": "object",
        "properties": named | {"extends": {"type": "string"}},
        "additionalProperties": {"anyOf": [*own, laid_over, _OFF]},
    }
    return {"anyOf": [mapping, {"type": "array", "items": {"enum": list(each)}}, _SWEEP]}


def _detector(kind: type[Detector]) -> Schema:
    settings = _of(kind, sweeps=True)
    settings["properties"]["expect"] = {"anyOf": [{"$ref": "#/definitions/expect"}, _OFF]}
    settings["properties"][timeout_key(kind)] = _of(Patience, sweeps=True)["properties"]["timeout"]
    return settings


def _one_or_many(item: Schema) -> Schema:
    return {"if": {"type": "array"}, "then": {"items": item}, "else": item}


def _of(model: type[BaseModel], sweeps: bool = False) -> Schema:
    """pydantic's schema in one piece. Nothing is required, as another layer may supply it."""
    whole = model.model_json_schema(schema_generator=_Generator)

    def adapted(node: Any) -> Any:
        if not isinstance(node, dict):
            return [adapted(item) for item in node] if isinstance(node, list) else node
        if "$ref" in node:
            rest = {key: value for key, value in node.items() if key != "$ref"}
            return adapted(whole["$defs"][node["$ref"].rpartition("/")[2]] | rest)
        skipped = ("$defs", "title", "required", "properties", "default")
        result = {key: adapted(value) for key, value in node.items() if key not in skipped}
        if "prefixItems" in result:
            result["items"] = result.pop("prefixItems")
        if node.get("default") is not None:
            result["default"] = node["default"]
        if "properties" in node:
            fields = {name: adapted(field) for name, field in node["properties"].items()}
            if sweeps:
                fields = {name: _sweepable(field) for name, field in fields.items()}
            result["properties"] = fields | {"extends": {"type": "string"}}
        return result

    return adapted(whole)


def _sweepable(field: Schema) -> Schema:
    notes = {key: field.pop(key) for key in ("description", "default") if key in field}
    return notes | {"anyOf": [field, _SWEEP]}
