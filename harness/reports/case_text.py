"""A stored case in words and units, for reports, the web view and `show` alike."""

import contextlib
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from ...db import CaseResult, Run, Score
from ...db.records import Limit
from ...signals.errors import FaultlabError
from ...signals.events import Finding
from ...signals.settings import units_of
from ...signals.units import format_quantity
from .. import registry
from ..documents.sources import Sources

Pairs = list[tuple[str, str]]
_YES_OR_NO = {"detects": ("found", "missed"), "names_fault": ("the right name", "another name")}
_EXPECT_UNITS = {"within": "s", "early": "s", "timeout": "s"}


@dataclass(frozen=True)
class Requirement:
    """A limit as an auditor reads it. The margin is negative where it was broken."""

    required: str
    measured: str | None
    margin: str | None

    @classmethod
    def of(cls, limit: Limit) -> "Requirement":
        def shown(value: float) -> str:
            if not limit.unit and (limit.name.endswith("_rate") or limit.name.startswith("thd")):
                return f"{100 * value:.4g} %"
            return format_quantity(value, limit.unit)

        low, high, value = limit.low, limit.high, limit.value
        if limit.name in _YES_OR_NO and high is None:
            met, broken = _YES_OR_NO[limit.name]
            return cls(met, met if limit.verdict == "pass" else broken, None)
        if low is not None and high is not None:
            required = f"{shown(low)} to {shown(high)}"
        elif low is not None:
            required = f"at least {shown(low)}"
        elif high is not None:
            required = f"at most {shown(high)}"
        else:
            required = ""
        if value is None:
            return cls(required, None, None)
        doubt = limit.uncertainty or 0.0
        room = [value - low] if low is not None else []
        room += [high - value] if high is not None else []
        measured = shown(value) + f" +/- {shown(doubt)}" * bool(doubt)
        return cls(required, measured, shown(min(room) - doubt) if room else None)


def settings(run: Run, case: CaseResult) -> dict[str, Pairs]:
    """Each section of the case that applied on its bench."""
    models: dict[str, Any] = {}
    with contextlib.suppress(FaultlabError):  # its rig may no longer be installed
        rig = registry.load("rig", case.rig)
        models = {"setup": rig.setup_type, "capture": rig.capture_type}
        models |= {name: kind for kind in rig.fault_types for name in kind.names}
        if run.emulated and (lab := rig.lab()):
            models["emulation"] = lab.emulation_type
    names = ["setup", "capture"] + ["emulation"] * run.emulated
    found = {name: _pairs(case.spec.get(name, {}), _units(models.get(name))) for name in names}
    for number, fault in enumerate(case.spec.get("inject", ()), start=1):
        found[f"fault {number}"] = _pairs(fault, _units(models.get(fault.get("fault"))))
    return {name: pairs for name, pairs in found.items() if pairs}


def detector_settings(case: CaseResult, detector: str) -> Pairs:
    given = case.spec.get("detectors", {}).get(detector) or {}
    model = None
    if not given.keys() & {"python", "library", "device"}:
        with contextlib.suppress(FaultlabError):
            model = registry.load("detector", detector)
    return _pairs(given, _EXPECT_UNITS | _units(model))


def metrics(score: Score) -> Pairs:
    return [
        (name, format_quantity(v, score.units.get(name, ""))) for name, v in score.metrics.items()
    ]


def finding_text(finding: Finding) -> str:
    said = f"{finding.fault} from {format_quantity(finding.time, 's')}"
    if finding.decided is not None:
        said += f", decided at {format_quantity(finding.decided, 's')}"
    size = None if finding.size is None else f"size {finding.size:.4g}"
    return "; ".join(filter(None, [said, finding.residual, size, finding.note]))


def command(run: Run, case: CaseResult) -> str:
    """The command that carries this case out again, with the same draws."""
    request, only = run.request, ["--only", f"{case.plan}/{case.case}"]
    if run.is_replay:
        words = ["replay", str(run.parent), *only]
        words += [word for name in request.get("detectors", ()) for word in ("--detector", name)]
        changes = _pairs(request.get("set", {}), {})
        words += [word for name, value in changes for word in ("--set", f"{name}={value}")]
        return shlex.join(["faultlab", *words])
    asked = request.get("sensitivity", request)
    plans = [_as_typed(plan) for plan in asked.get("plans", ())]
    if not plans or any(plan.endswith(")") for plan in plans):
        return ""  # its plan was given in Python
    words = ["run", *plans, *only] if asked is request else ["sensitivity", *plans]
    words += ["--bench", asked["bench"]] if asked.get("bench") else []
    return shlex.join(["faultlab", *words, "--seed", str(run.seed)])


def descriptions(run: Run) -> dict[str, str]:
    """What each plan says of itself, from the texts stored with the run."""
    found, sources = {}, Sources(run.sources)
    for key in (key for key, text in run.sources.items() if "description" in text.lower()):
        with contextlib.suppress(FaultlabError):
            data = sources.load(key)
            if data.get("description") and "instruments" not in data:
                name = data.get("name") or PurePath(_as_typed(key)).stem
                found[str(name)] = str(data["description"]).strip()
    return found


def _as_typed(key: str) -> str:
    shipped = key.removeprefix("faultlab:")
    return key if shipped == key else shipped.removesuffix(".yaml")


def _units(model: Any) -> dict[str, str]:
    return units_of(model) if model else {}


def _pairs(section: Mapping[str, Any], units: Mapping[str, str]) -> Pairs:
    def walk(node: Any, path: str) -> Iterator[tuple[str, str]]:
        if isinstance(node, list) and not any(isinstance(each, Mapping) for each in node):
            yield from [(path, ", ".join(map(str, node)))] * bool(node)
        elif path and isinstance(node, Mapping) and "name" in node:  # such as a whole grid code
            yield path, str(node["name"])
        elif isinstance(node, Mapping | list):
            for key, value in node.items() if isinstance(node, Mapping) else enumerate(node, 1):
                yield from walk(value, f"{path}.{key}" if path else str(key))
        elif isinstance(node, float):
            unit = units.get(path, units.get(path.rpartition(".")[2], ""))
            yield path, format_quantity(node, unit) if unit else f"{node:.6g}"
        elif node not in (None, ""):
            yield path, str(node).lower() if isinstance(node, bool) else str(node)

    return list(walk(section, ""))
