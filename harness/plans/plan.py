"""Plan files, and the cases that they stand for."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...db.records import Limit
from ...signals import InputError, Settings
from .. import registry
from ..documents.parsing import Mapping, Place, Sequence, entries
from ..documents.problems import Problems, gathering, raise_all
from ..documents.sources import Sources, merged
from ..documents.sweeps import MOST_CASES, Sweep, derive_seed, is_sweep
from ..judging.campaign import Targets
from ..judging.tally import Tallies
from .cases import SECTIONS, Case, as_list, build_case

Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


class _Sections(Settings):
    setup: Any = None
    """The rig's operating point."""
    capture: Any = None
    emulation: Any = None
    """The hardware that the built-in bench pretends to be. Other benches ignore it."""
    inject: Any = None
    detectors: Any = None
    checks: Any = None
    description: str = ""


class CaseEntry(_Sections):
    """Its sections are laid over the plan's, and its checks are added to the plan's."""

    name: Name
    repeat: int = Field(default=1, ge=1, le=MOST_CASES)
    """How many times to run it, each with its own seed."""


class PlanFile(_Sections):
    name: Name | None = None
    """The file's name if left out."""
    include: Annotated[tuple[str, ...], BeforeValidator(as_list)] = ()
    """Other plans to run first: files, or the names of shipped plans."""
    rig: str | None = None
    cases: tuple[CaseEntry, ...] = ()
    campaign: dict[str, Targets] = Field(default_factory=dict)
    """Limits on each detector's rates over all of this plan's cases."""


@dataclass(frozen=True)
class _Entry:
    name: str
    repeat: int
    place: Place | str
    sweep: Sweep


@dataclass(frozen=True)
class Plan:
    name: str
    rig: str
    description: str
    folder: Path
    campaign: dict[str, Targets]
    _entries: tuple[_Entry, ...]

    def __len__(self) -> int:
        return sum(len(entry.sweep) * entry.repeat for entry in self._entries)

    def judge_campaign(self, detector: str, tallies: Tallies) -> list[Limit]:
        subject, tally = f"{self.name}/{detector}", tallies[self.name, detector]
        return list(self.campaign[detector].judge(subject, tally))

    def drafts(self) -> Iterator["Draft"]:
        for entry in self._entries:
            for suffix, point in entry.sweep.points():
                for number in range(1, entry.repeat + 1):
                    name = entry.name + suffix + (f"#{number}" if entry.repeat > 1 else "")
                    yield Draft(self, name, entry, point)


@dataclass(frozen=True)
class Draft:
    """A case that is named but not yet built, so that long runs hold few in memory."""

    plan: Plan
    name: str
    _entry: _Entry
    _point: Any

    @property
    def place(self) -> Place | str:
        return self._entry.place

    def data(self, run_seed: int) -> Any:
        """Its sections, with the sweeps and draws filled in."""
        return self._entry.sweep.fill(self._point, derive_seed(run_seed, self.plan.name, self.name))

    def build(self, run_seed: int) -> Case:
        plan, data = self.plan, self.data(run_seed)
        problems = Problems(data, self.place, plan.folder)
        return build_case(plan.name, self.name, plan.rig, run_seed, data, problems)


def load_plans(sources: Sources, keys: Iterable[str]) -> list[Plan]:
    """The plans in these sources and all that they include, each once."""
    plans: dict[str, Plan | None] = {}
    messages: list[str] = []

    def visit(key: str, chain: tuple[str, ...]) -> None:
        if key in plans:
            return
        data = sources.load(key, chain)
        problems = Problems(data, next(iter(data.places.values()), key), sources.folder(key))
        file = problems.parse(PlanFile, data)
        problems.raise_any()
        assert file
        included = []
        for index, name in enumerate(file.include):
            with problems.at("include", index):
                included.append(sources.find(name, beside=key))
        problems.raise_any()
        for other in included:
            visit(other, (*chain, key))
        plans[key] = _plan(file, data, key, sources.folder(key), problems)

    for key in keys:
        gathering(messages, lambda key=key: visit(key, ()))
    raise_all(messages)
    found = [plan for plan in plans.values() if plan is not None]
    if sum(map(len, found)) > MOST_CASES:
        raise InputError(f"the plans expand to more than the limit of {MOST_CASES} cases in a run")
    names = [plan.name for plan in found]
    raise_all([f"two plans are named '{n}'; rename one" for n in names if names.count(n) > 1])
    return found


def _plan(file: PlanFile, data: Any, key: str, folder: Path, problems: Problems) -> Plan | None:
    if file.include and not file.cases:
        for unused in {*SECTIONS, "rig", "campaign"}.intersection(data):
            problems.add((unused,), "has no effect on included plans; use `extends` to alter one")
        problems.raise_any()
        return None
    rig, campaign = "", {}
    for needed in ("rig", "cases"):
        if not getattr(file, needed):
            problems.add((needed,), "is missing")
    with problems.at("rig"):
        rig = registry.spelling("rig", file.rig) if file.rig else ""
    for detector, targets in file.campaign.items():
        with problems.at("campaign", detector):
            campaign[registry.spelling("detector", detector)] = targets
    problems.raise_any()
    listed = tuple(
        _Entry(entry.name, entry.repeat, problems.place(("cases", n)), Sweep(_laid_over(data, own)))
        for n, (entry, own) in enumerate(zip(file.cases, data["cases"], strict=True))
    )
    name = file.name or Path(key.rpartition(":")[2]).stem
    return Plan(name, rig, file.description, folder, campaign, listed)


def _laid_over(plan: Any, case: Any) -> Mapping:
    sections = merged(_sections(plan), _sections(case))
    if plan.get("checks") and "checks" in case:
        sections["checks"] = Sequence()
        for checks in (plan["checks"], case["checks"]):
            for _, check, place in entries(as_list(checks)):
                sections["checks"].put(None, check, place)
    return sections


def _sections(data: Any) -> Mapping:
    sections = Mapping()
    for key, value, place in entries(data):
        if key == "detectors" and value and not isinstance(value, dict) and not is_sweep(value):
            value = dict.fromkeys(str(name).lower() for name in as_list(value))
        if key in SECTIONS:
            sections.put(key, value, place)
    return sections
