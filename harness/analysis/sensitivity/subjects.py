"""Which faults of a plan a search varies, over what range, and the trials that it makes."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ....signals import InputError
from ....signals.errors import choose
from ...documents.parsing import as_list
from ...documents.problems import Problems
from ...judging.expectations import Expect
from ...plans.cases import Case, build_case
from ...plans.plan import Draft
from ...rigs.base import Fault
from ...running.selection import Selection
from .scale import Scale

MOST_SUBJECTS = 40


@dataclass(frozen=True)
class Subject:
    """One fault of one case, injected alone."""

    draft: Draft
    index: int
    """Its place under `inject`."""
    name: str
    fault: str
    scale: Scale
    mildest: float
    severest: float

    def trial(self, size: float | None, number: int, run_seed: int) -> Case:
        """The case with its own draws and noise, and nothing to judge. None means no fault."""
        plan, parameter = self.draft.plan, self.scale.parameter
        label = "healthy" if size is None else f"{parameter}={size:.15g}"
        name = f"{self.name}[{label}]#{number}"
        data = replace(self.draft, name=name).data(run_seed)
        listed = [] if size is None else _entries(data)[self.index : self.index + 1]
        inject = [entry | {parameter: size} for entry in listed]
        problems = Problems({}, f"{self.draft.place}: with {label}", plan.folder)
        sections = {**data, "inject": inject, "checks": None}
        # Under a name of their own, so that deliberate misses stay out of the plan's history.
        identity = f"{plan.name}:sensitivity", name, plan.rig, run_seed
        case = build_case(*identity, sections, problems, plan.sources, plan.emulated)
        entries = (replace(entry, expect=_unjudged(entry.expect)) for entry in case.detectors)
        swept = {} if size is None else {f"inject.{parameter}": size}
        return replace(case, detectors=tuple(entries), swept=swept)


def find_subjects(
    selection: Selection, parameter: str | None, first: str | None, last: str | None
) -> list[Subject]:
    """Faults that differ only in size and time make one subject, which is the severest of them."""
    subjects: dict[str, Subject] = {}
    offered: set[str] = set()
    for draft in selection.drafts():
        alike = replace(draft, name="")  # so that repeats make the same draws
        data, case = alike.data(selection.request.seed), alike.build(selection.request.seed)
        for index, fault in enumerate(case.faults if case.detectors else ()):
            offered.update(_numbers(fault))
            if (field := (parameter or fault.size_field).strip().lower()) not in _numbers(fault):
                continue
            scale = Scale.of(fault, field, case.setup)
            size = scale.parse("--to", last) if last else getattr(fault, field)
            if not last and size in (None, scale.neutral):
                continue
            rest = {k: v for k, v in _entries(data)[index].items() if k not in (field, "at")}
            likeness = [case.plan, size > scale.neutral, data | {"inject": rest, "checks": None}]
            key = json.dumps(likeness, sort_keys=True)
            known = subjects.get(key)
            if not known or abs(size - scale.neutral) > abs(known.severest - scale.neutral):
                name = draft.name + (f"/{index + 1}" if len(case.faults) > 1 else "")
                mildest = scale.parse("--from", first) if first else scale.mildest(size)
                subjects[key] = Subject(draft, index, name, fault.fault, scale, mildest, size)
        if len(subjects) > MOST_SUBJECTS:
            raise InputError(f"that is over {MOST_SUBJECTS} faults to search; choose with --only")
    if not subjects:
        if parameter and offered:
            choose("parameter", parameter, sorted(offered))
        hint = f"; --parameter and --to can vary {', '.join(sorted(offered))}" if offered else ""
        raise InputError(f"no chosen case has both a detector and a fault with a size{hint}")
    if first or last:
        _check_range(list(subjects.values()))
    return list(subjects.values())


def _check_range(subjects: list[Subject]) -> None:
    varied = sorted({subject.scale.parameter for subject in subjects})
    if len(varied) > 1:
        raise InputError(f"one range cannot suit {' and '.join(varied)}; choose with --only")
    if any(subject.mildest == subject.severest for subject in subjects):
        raise InputError(f"the range of {varied[0]} is empty; move --from or --to")


def _entries(data: Any) -> list[dict[str, Any]]:
    return [e if isinstance(e, dict) else {"fault": e} for e in as_list(data.get("inject"))]


def _numbers(fault: Fault) -> Iterator[str]:
    for name, value in fault:
        if name == fault.size_field or (name != "at" and type(value) in (int, float)):
            yield name


def _unjudged(expect: Expect | None) -> Expect | None:
    """Keeps only `early`, which decides whether a finding counts."""
    return expect and Expect(detects=False, false_alarms="any", early=expect.early)
