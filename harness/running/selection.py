"""Which cases a run is to carry out, validated in full before any instrument is touched."""

import asyncio
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from ...db import CaseResult, Results
from ...db.records import Keep
from ...signals import InputError
from ...signals.errors import unknown
from ..benches.bench import load_bench
from ..documents.problems import abridged, gathering, raise_all
from ..documents.sources import Sources
from ..plans.plan import Draft, Plan, load_plans
from ..plans.survey import Survey
from .bench_session import BenchSession

T = TypeVar("T")
_ENOUGH_PROBLEMS = 200
_NAMES_OFFERED = 2000


@dataclass(frozen=True)
class Request:
    """What was asked for. It is stored with the run, so that `resume` can ask again."""

    plans: tuple[str, ...]
    bench: str | None = None
    seed: int = 0
    keep: Keep = "all"
    only: tuple[str, ...] = ()
    """Case names, with or without `PLAN/` before them, in which `*` stands for any text."""
    cases: tuple[tuple[str, str], ...] | None = None
    """The exact (plan, case) pairs to run."""

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Request":
        cases = stored["cases"] and tuple(map(tuple, stored["cases"]))
        plans, only = tuple(stored["plans"]), tuple(stored["only"])
        return cls(plans, stored["bench"], stored["seed"], stored["keep"], only, cases)


class Selection:
    """A request with its files read."""

    def __init__(self, request: Request, sources: Sources) -> None:
        self.request, self.sources = request, sources
        messages: list[str] = []
        self.bench = gathering(messages, lambda: load_bench(sources, request.bench))
        emulated = not self.bench or self.bench.kind == "builtin"
        self.plans = gathering(messages, lambda: load_plans(sources, request.plans, emulated))
        raise_all(messages)
        self._exact = None if request.cases is None else set(request.cases)
        self.warnings: list[str] = []
        """What `validate` found to be allowed but doubtful."""
        self.code: dict[str, str] = {}
        """The SHA-256 of each detector that the plans bring, as `validate` found them."""

    @property
    def is_partial(self) -> bool:
        return bool(self.request.only) or self._exact is not None

    def drafts(self) -> Iterator[Draft]:
        every = (((plan.name, d.name), d) for plan in self.plans for d in plan.drafts())
        listed = (each for each in every if self._exact is None or each[0] in self._exact)
        return _picked(listed, self.request.only)

    def campaigns(self) -> list[tuple[Plan, str]]:
        """Each plan and detector with campaign limits, which hold only for whole plans."""
        whole = () if self.is_partial else self.plans
        return [(plan, detector) for plan in whole for detector in plan.campaign]

    async def validate(self, session: BenchSession) -> int:
        """Build every case and hold it against the bench. Returns how many there are."""
        problems: dict[str, str] = {}  # the same mistake in many cases is told once
        seen: set[int] = set()
        survey = Survey()
        for draft in self.drafts():
            await asyncio.sleep(0)  # lets Ctrl-C through
            messages: list[str] = []
            if (identity := hash((draft.plan.name, draft.name))) in seen:
                messages.append(f"{draft.place}: two cases are named '{draft.name}'; rename one")
            seen.add(identity)
            if case := gathering(messages, lambda d=draft: d.build(self.request.seed)):
                messages += await survey.add(draft, case)
                for why in await session.objections(case):
                    refusal = f"bench '{self.bench.name}' cannot run '{draft.name}'"
                    problems.setdefault(why, f"{draft.place}: {refusal}: {why}")
            problems |= {message: message for message in messages}
            if len(problems) > _ENOUGH_PROBLEMS:
                break
        raise_all(list(problems.values()))
        if gone := [f"{p}/{c}" for p, c in self.request.cases or () if hash((p, c)) not in seen]:
            raise InputError(
                f"no longer in the plan, so it cannot be run again: {', '.join(gone[:20])}"
                f"{', ...' * (len(gone) > 20)}; run the whole plan, or choose cases with --only"
            )
        for plan, detector in self.campaigns():
            survey.add_campaign(plan, detector)
        if not seen:
            raise InputError("there is no case to run")
        cautions = [*(each for plan in self.plans for each in plan.warnings), *survey.warnings]
        self.warnings = [f"warning: {each}" for each in abridged(cautions)]
        self.code = survey.code
        return len(seen)

    def require_same_code(self, stored: Mapping[str, str]) -> None:
        """Refuse to go on with a run whose detectors have been edited since."""
        for name, sha256 in self.code.items():
            if stored.get(name, sha256) != sha256:
                raise InputError(
                    f"the file of the detector '{name}' has changed since the run began; "
                    "put the old one back, or start a new run"
                )


def stored_cases(results: Results, run: int, only: Sequence[str]) -> Iterator[CaseResult]:
    """The cases of a stored run that `only` names, or all."""
    return _picked((((case.plan, case.case), case) for case in results.cases(run)), only)


def _picked(named: Iterable[tuple[tuple[str, str], T]], only: Sequence[str]) -> Iterator[T]:
    """The cases that `only` names, or all. Ends in an error if a name matches none."""
    # An entry's name also stands for its sweep and repeats.
    patterns = {
        text: re.compile(".*".join(map(re.escape, text.split("*"))) + r"([\[#].*)?", re.IGNORECASE)
        for text in only
    }
    unmatched, offered = list(patterns), []
    for (plan, name), case in named:
        spellings = (name, f"{plan}/{name}")
        matched = {text for text, each in patterns.items() if any(map(each.fullmatch, spellings))}
        unmatched = [text for text in unmatched if text not in matched]
        if unmatched and len(offered) < _NAMES_OFFERED:
            offered.append(name)
        if matched or not only:
            yield case
    if unmatched:
        raise InputError(f"--only: {unknown('case', unmatched[0], offered)}"[:500])
