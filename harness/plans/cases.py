"""One case: a plan's entry with every sweep filled in, checked against its rig."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...detectors.own.alarms import DeviceAlarm
from ...detectors.own.library import LibraryDetector
from ...signals import Settings
from ...signals.errors import choose, unknown
from ...signals.units import conversion
from .. import registry
from ..documents.parsing import as_list
from ..documents.problems import Problems
from ..documents.sources import Sources
from ..documents.sweeps import derive_seed
from ..judging.checks import Check
from ..judging.detection import DetectorEntry
from ..rigs.base import CaptureSettings, Fault, Rig
from .detectors import parse_detectors, timeout_key

SECTIONS = ("setup", "capture", "emulation", "inject", "detectors", "checks")


@dataclass(frozen=True)
class Case:
    plan: str
    name: str
    rig: str
    run_seed: int
    seed: int
    setup: Settings
    capture: CaptureSettings
    emulation: Any
    """The settings of the rig's emulated lab, or None on any other bench."""
    faults: tuple[Fault, ...]
    detectors: tuple[DetectorEntry, ...]
    checks: tuple[Check, ...]
    swept: Mapping[str, float | str] = field(default_factory=dict)
    """What each sweep or draw gave it, by field."""

    def new_rig(self) -> Rig:
        rig: Rig = registry.load("rig", self.rig)(self.setup, self.capture, self.faults)
        read = (entry.detector.inputs() for entry in self.detectors)
        names = [name for inputs in read for name in (*inputs.channels, *inputs.readings)]
        rig.watch([*names, *(check.channel for check in self.checks)])
        return rig

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Its sections as JSON, from which `build_case` makes the same case again."""
        return {
            "setup": _dump(self.setup),
            "capture": _dump(self.capture),
            "emulation": _dump(self.emulation) if self.emulation else {},
            "inject": [_dump(fault) for fault in self.faults],
            "detectors": {entry.name: _dump_entry(entry) for entry in self.detectors},
            "checks": [_dump(check) for check in self.checks],
        }

    @cached_property
    def specimen_seed(self) -> int:
        """The same for all cases with the same settings, which therefore share a baseline."""
        settings = [self.spec[section] for section in ("setup", "capture", "emulation")]
        return derive_seed(self.run_seed, self.rig, json.dumps(settings, sort_keys=True))


def build_case(
    plan: str,
    name: str,
    rig: str,
    run_seed: int,
    data: Mapping[str, Any],
    problems: Problems,
    sources: Sources | None = None,
    emulated: bool = True,
) -> Case:
    """Raises `InputError` listing all that is wrong with `data`, which holds the `SECTIONS`.

    A plan's own code needs its `sources`. Only the built-in bench is `emulated` as a case says.
    """
    kind: type[Rig] = registry.load("rig", rig)
    setup = problems.parse(kind.setup_type, data.get("setup"), "setup")
    capture = problems.parse(kind.capture_type, data.get("capture"), "capture")
    emulation = None
    if emulated and (lab := kind.lab()):
        wished = data.get("emulation")
        if setup and isinstance(wished, dict | None):
            wished = {**kind.emulation_for(setup), **(wished or {})}
        emulation = problems.parse(lab.emulation_type, wished, "emulation")
    faults = _faults(kind, data.get("inject"), problems)
    entries = parse_detectors(data.get("detectors"), problems, sources)
    listed = enumerate(as_list(data.get("checks")))
    checks = tuple(filter(None, (problems.parse(Check, c, "checks", n) for n, c in listed)))
    problems.raise_any()
    assert setup and capture
    seed = derive_seed(run_seed, plan, name)
    case = Case(plan, name, rig, run_seed, seed, setup, capture, emulation, faults, entries, checks)
    _cross_check(case, problems)
    problems.raise_any()
    return case


def _faults(kind: type[Rig], listed: Any, problems: Problems) -> tuple[Fault, ...]:
    types = {name: fault_type for fault_type in kind.fault_types for name in fault_type.names}
    faults = []
    for index, entry in enumerate(as_list(listed)):
        where = ("inject", index) if isinstance(listed, list) else ("inject",)
        entry = entry if isinstance(entry, dict) else {"fault": entry}
        if "fault" not in entry:
            problems.add((*where, "fault"), "is missing")
            continue
        with problems.at(*where, "fault"):
            name = choose("fault", entry["fault"], types)
            faults.append(problems.parse(types[name], {**entry, "fault": name}, *where))
    return tuple(filter(None, faults))


def unfit(entry: DetectorEntry, case: Case, rig: Rig) -> str:
    """Why the case's capture cannot serve a detector, if so."""
    inputs, captured = entry.detector.inputs(), rig.channels()
    if missing := [name for name in inputs.channels if name not in captured]:
        if isinstance(entry.detector, DeviceAlarm):
            polled = [name.removesuffix("_state") for name in rig.extras if name.endswith("_state")]
            if not polled:
                return "this rig polls no device; use another kind of detector"
            return unknown("device", entry.detector.device, polled)
        known = [*rig.units, *rig.extras]
        remedy = "add it to capture.channels"
        if missing[0] not in known:
            remedy = unknown("channel", missing[0], known)
        elif "channels" not in type(rig.capture).model_fields:
            remedy = "change `setup`, or what the detector reads"
        reads = ", ".join(missing)
        return f"it reads {reads}, but this case captures {', '.join(captured)}; {remedy}"
    for name, unit in inputs.units.items():
        try:
            if unit and name in captured and rig.unit(name):
                conversion(rig.unit(name), unit)
        except ValueError as error:
            return f"channel '{name}': {error}"
    if isinstance(entry.detector, LibraryDetector):
        return entry.detector.too_fast(case.capture.rate)
    return ""


def _cross_check(case: Case, problems: Problems) -> None:
    rig = case.new_rig()
    for where, message in rig.problems():
        problems.add(where, message)
    for entry in case.detectors:
        if why := unfit(entry, case, rig):
            problems.add(("detectors", entry.name), why)
    for index, check in enumerate(case.checks):
        with problems.at("checks", index, "channel"):
            unit = check.unit(rig.unit(choose("channel", check.channel, rig.channels())))
            try:
                check.converted(unit)
            except ValueError as error:
                problems.add(("checks", index), str(error))
        end = case.capture.duration
        if not 0 <= (check.since or 0) < (end if check.until is None else check.until) <= end:
            problems.add(("checks", index), f"its window must lie within the capture's {end:g} s")


def _dump_entry(entry: DetectorEntry) -> dict[str, Any]:
    dumped = _dump(entry.detector) | ({"expect": _dump(entry.expect)} if entry.expect else {})
    return dumped | ({timeout_key(type(entry.detector)): entry.timeout} if entry.timeout else {})


def _dump(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", by_alias=True)
