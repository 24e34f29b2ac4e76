"""Plan files, and the cases that they stand for."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ...db.records import Limit
from ...signals import InputError, Settings
from .. import registry
from ..documents.parsing import Mapping, Place, Sequence, as_list, entries
from ..documents.problems import Problems, gathering, raise_all
from ..documents.sources import Sources, merged
from ..documents.sweeps import MOST_CASES, Sweep, derive_seed, has_sweep, is_sweep
from ..judging.campaign import Targets
from ..judging.tally import Tallies
from . import detectors
from .cases import SECTIONS, Case, build_case
from .cautions import empty_limits

Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
_TOO_MANY = f"the plans expand to more than the limit of {MOST_CASES} cases in a run"


class _Sections(Settings):
    setup: Any = None
    """The rig's operating point."""
    capture: Any = None
    emulation: Any = None
    """The hardware that the built-in bench pretends to be. Other benches ignore it."""
    inject: Any = None
    detectors: Any = None
    checks: Any = None
    description: Annotated[str, BeforeValidator(lambda text: "" if text is None else text)] = ""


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
    generate: Any = None
    """For a rig that makes its own cases, such as from a grid code: which, and how."""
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
    sources: Sources = field(compare=False, repr=False)
    emulated: bool = True
    """False for a bench that ignores `emulation`, which is then left out of every case."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return sum(len(entry.sweep) * entry.repeat for entry in self._entries)

    def judge_campaign(self, detector: str, tallies: Tallies) -> list[Limit]:
        subject, tally = f"{self.name}/{detector}", tallies[self.name, detector]
        return list(self.campaign[detector].judge(subject, tally))

    def timed(self, case: Case) -> Case:
        """The case, with the detectors marked whose latency the campaign limits."""
        limited = {name for name, targets in self.campaign.items() if targets.latency}
        marked = (replace(e, timed=True) if e.name in limited else e for e in case.detectors)
        return replace(case, detectors=tuple(marked)) if limited else case

    def drafts(self) -> Iterator["Draft"]:
        for entry in self._entries:
            for suffix, point in entry.sweep.points():
                repeats: list[tuple[Any, Case]] = []
                for number in range(1, entry.repeat + 1):
                    name = entry.name + suffix + (f"#{number}" if entry.repeat > 1 else "")
                    yield Draft(self, name, entry, point, repeats)


@dataclass(frozen=True)
class Draft:
    """A case that is named but not yet built, so that long runs hold few in memory."""

    plan: Plan
    name: str
    _entry: _Entry
    _point: Any
    _latest: list[tuple[Any, Case]] = field(compare=False, repr=False)
    """The last that was built among its repeats, which serves again if no draw differs."""

    @property
    def place(self) -> Place | str:
        return self._entry.place

    def data(self, run_seed: int) -> Any:
        """Its sections, with the sweeps and draws filled in."""
        return self._filled(run_seed)[0]

    def build(self, run_seed: int) -> Case:
        plan, (data, swept) = self.plan, self._filled(run_seed)
        for source, case in self._latest:
            if source == (run_seed, data):
                return replace(
                    case, name=self.name, seed=derive_seed(run_seed, plan.name, self.name)
                )
        problems = Problems(data, self.place, plan.folder)
        case = build_case(
            plan.name, self.name, plan.rig, run_seed, data, problems, plan.sources, plan.emulated
        )
        case = plan.timed(replace(case, swept=swept))
        self._latest[:] = [((run_seed, data), case)]
        return case

    def _filled(self, run_seed: int) -> tuple[Any, dict[str, float | str]]:
        return self._entry.sweep.fill(self._point, derive_seed(run_seed, self.plan.name, self.name))


def load_plans(sources: Sources, keys: Iterable[str], emulated: bool = True) -> list[Plan]:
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
        plans[key] = _plan(file, data, key, sources, problems, emulated)

    for key in keys:
        gathering(messages, lambda key=key: visit(key, ()))
    raise_all(messages)
    found = [plan for plan in plans.values() if plan is not None]
    if sum(map(len, found)) > MOST_CASES:
        raise InputError(_TOO_MANY)
    names = Counter(plan.name for plan in found)
    raise_all([f"two plans are named '{n}'; rename one" for n in names if names[n] > 1])
    return found


def _plan(
    file: PlanFile, data: Any, key: str, sources: Sources, problems: Problems, emulated: bool
) -> Plan | None:
    if file.include and not file.cases and "generate" not in data:
        for unused in {*SECTIONS, "rig", "campaign"}.intersection(data):
            problems.add((unused,), "has no effect on included plans; use `extends` to alter one")
        problems.raise_any()
        return None
    rig, cases = "", []
    if not file.rig:
        problems.add(("rig",), "is missing")
    with problems.at("rig"):
        rig = registry.spelling("rig", file.rig) if file.rig else ""
        cases = list(_generated(registry.load("rig", rig), data, problems)) if rig else []
    places = (problems.place(("cases", n)) for n in range(len(file.cases)))
    cases += zip(file.cases, data.get("cases", ()), places, strict=True)
    if not cases and not problems.messages:
        problems.add(("cases",), "is missing")
    problems.raise_any()
    warnings = [f"{place}: {message}" for place, message in empty_limits(data)]
    listed, count = [], 0
    for entry, own, place in cases:
        sections = _laid_over(data, own)
        if not emulated and sections.pop("emulation", None):
            warnings.append(
                f"{sections.places.get('emulation', place)}: only the built-in bench follows "
                "`emulation`, so it is left out; a sweep over it makes one case"
            )
        listed.append(_Entry(entry.name, entry.repeat, place, Sweep(sections)))
        if (count := count + len(listed[-1].sweep) * entry.repeat) > MOST_CASES:
            raise InputError(f"{place}: {_TOO_MANY}")
    name = file.name or Path(key.rpartition(":")[2]).stem
    campaign = {detectors.spelling(each): targets for each, targets in file.campaign.items()}
    about = name, rig, file.description, sources.folder(key), campaign
    return Plan(*about, tuple(listed), sources, emulated, tuple(dict.fromkeys(warnings)))


def _generated(rig: Any, data: Any, problems: Problems) -> Iterator[tuple[CaseEntry, Any, Any]]:
    """The cases that the rig makes, if the plan has `generate` or lists none of its own."""
    kind = rig.generate_type
    if kind is None and "generate" in data:
        problems.add(("generate",), "this rig generates no cases; list them under `cases`")
    if kind is None or ("generate" not in data and data.get("cases")):
        return
    if has_sweep(data.get("setup")):
        problems.add(("setup",), "cannot be swept, as the cases are generated from it")
        return
    setup = problems.parse(rig.setup_type, data.get("setup"), "setup")
    wishes = problems.parse(kind, data.get("generate"), "generate")
    with problems.at("setup"):
        for case in rig.generated_cases(setup, wishes) if setup and wishes else ():
            if entry := problems.parse(CaseEntry, case, "generate"):
                yield entry, case, problems.place(("generate",))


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
            value = detectors.as_mapping(value)
        if key == "detectors" and isinstance(value, dict):
            value = detectors.spelt_out(value)
        if key in SECTIONS:
            sections.put(key, value, place)
    return sections
