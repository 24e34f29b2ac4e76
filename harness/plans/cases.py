"""One case: a plan's entry with every sweep filled in, checked against its rig."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...signals import Settings
from ...signals.errors import choose
from .. import registry
from ..documents.problems import Problems
from ..documents.sweeps import derive_seed
from ..judging.checks import Check
from ..judging.detection import DetectorEntry
from ..judging.expectations import Expect
from ..rigs.base import CaptureSettings, Fault, Rig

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
    emulation: Settings | None
    faults: tuple[Fault, ...]
    detectors: tuple[DetectorEntry, ...]
    checks: tuple[Check, ...]

    def new_rig(self) -> Rig:
        return registry.load("rig", self.rig)(self.setup, self.capture, self.faults)

    @cached_property
    def spec(self) -> dict[str, Any]:
        """Its sections as JSON, from which `build_case` makes the same case again."""
        return {
            "setup": _dump(self.setup),
            "capture": _dump(self.capture),
            "emulation": _dump(self.emulation) if self.emulation else {},
            "inject": [_dump(fault) for fault in self.faults],
            "detectors": {
                entry.name: _dump(entry.detector)
                | ({"expect": _dump(entry.expect)} if entry.expect else {})
                for entry in self.detectors
            },
            "checks": [_dump(check) for check in self.checks],
        }

    @cached_property
    def specimen_seed(self) -> int:
        """The same for all cases with the same settings, which therefore share a baseline."""
        settings = [self.spec[section] for section in ("setup", "capture", "emulation")]
        return derive_seed(self.run_seed, self.rig, json.dumps(settings, sort_keys=True))


def build_case(
    plan: str, name: str, rig: str, run_seed: int, data: Mapping[str, Any], problems: Problems
) -> Case:
    """Raises `InputError` listing all that is wrong with `data`, which holds the `SECTIONS`."""
    kind: type[Rig] = registry.load("rig", rig)
    setup = problems.parse(kind.setup_type, data.get("setup"), "setup")
    capture = problems.parse(kind.capture_type, data.get("capture"), "capture")
    lab, emulation = kind.lab(), None
    if lab:
        emulation = problems.parse(lab.emulation_type, data.get("emulation"), "emulation")
    faults = _faults(kind, data.get("inject"), problems)
    entries = parse_detectors(data.get("detectors"), problems)
    listed = enumerate(as_list(data.get("checks")))
    checks = tuple(filter(None, (problems.parse(Check, c, "checks", n) for n, c in listed)))
    problems.raise_any()
    assert setup and capture
    seed = derive_seed(run_seed, plan, name)
    case = Case(plan, name, rig, run_seed, seed, setup, capture, emulation, faults, entries, checks)
    _cross_check(case, problems)
    problems.raise_any()
    return case


def parse_detectors(listed: Any, problems: Problems) -> tuple[DetectorEntry, ...]:
    """The detectors that a `detectors` section names, less those that are `off`."""
    entries = []
    if not isinstance(listed, dict):
        listed = dict.fromkeys(map(str, as_list(listed)))
    for key, given in listed.items():
        with problems.at("detectors", key):
            name = registry.spelling("detector", key)
            if _is_off(given):
                continue
            settings, expect = dict(given) if isinstance(given, dict) else given, None
            if isinstance(settings, dict) and not _is_off(wish := settings.pop("expect", False)):
                expect = problems.parse(Expect, wish, "detectors", key, "expect")
            if detector := problems.parse(
                registry.load("detector", name), settings, "detectors", key
            ):
                entries.append(DetectorEntry(name, detector, expect))
    return tuple(entries)


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _is_off(value: Any) -> bool:
    return value is False or (isinstance(value, str) and value.lower() == "off")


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


def _cross_check(case: Case, problems: Problems) -> None:
    rig = case.new_rig()
    for field, message in rig.problems():
        problems.add(field, message)
    captured = rig.channels()
    for entry in case.detectors:
        if missing := [name for name in entry.detector.inputs().channels if name not in captured]:
            message = f"it reads {', '.join(missing)}, but this case captures {', '.join(captured)}"
            problems.add(("detectors", entry.name), message)
    for index, check in enumerate(case.checks):
        with problems.at("checks", index, "channel"):
            unit = check.unit(rig.units[choose("channel", check.channel, captured)])
            if wrong := check.units() - {unit}:
                message = f"its bounds must be in {unit or '%'}, not {wrong.pop() or '%'}"
                problems.add(("checks", index), message)
        end = case.capture.duration
        if not 0 <= (check.since or 0) < (end if check.until is None else check.until) <= end:
            problems.add(("checks", index), f"its window must lie within the capture's {end:g} s")


def _dump(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", by_alias=True)
