"""Searches for the smallest fault that each detector finds with a given probability."""

import asyncio
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

from ....db import CaseResult
from ....signals import FaultlabError, InputError
from ...documents.problems import raise_all
from ...documents.sweeps import MOST_CASES
from ...plans.cases import Case
from ...running.outcome import Observer
from ...running.runner import Labels, Runner, RunOptions, new_run
from ...running.selection import Selection
from .curve import Answer, Curve
from .subjects import Subject, find_subjects

_HALVINGS = 3
"""How often the gap in which a detector's answer lies is halved."""


@dataclass(frozen=True)
class Search:
    """What to look for, and how hard."""

    probability: float = 0.9
    trials: int = 20
    """At each size, and with no fault."""
    steps: int = 6
    """The sizes tried first, from one end of the range to the other."""
    parameter: str | None = None
    mildest: str | None = None
    severest: str | None = None


@dataclass
class Study:
    """What the trials of one subject have shown."""

    subject: Subject
    curves: dict[str, Curve] = field(default_factory=dict)
    complete: bool = False

    def answer(self, detector: str, probability: float) -> Answer:
        return self.curves[detector].answer(probability) if self.complete else Answer("incomplete")


@dataclass(frozen=True)
class Searched:
    run: int
    studies: Sequence[Study]
    stopped: str
    """Why the search ended early, if it did."""


async def search_sizes(
    selection: Selection, search: Search, labels: Labels, options: RunOptions, observer: Observer
) -> Searched:
    """Record the trials as one run. They are scored but not judged, as misses are the point."""
    if selection.bench.kind == "hardware" and not (search.mildest and search.severest):
        raise InputError("on a real bench, say which sizes may be injected with --from and --to")
    async with Runner(selection, options, observer) as run:
        await run.validate()
        subjects = find_subjects(selection, search.parameter, search.mildest, search.severest)
        trials = _Trials(search, run, observer)
        ladders = [[None, *s.scale.ladder(s.mildest, s.severest, search.steps)] for s in subjects]
        planned = search.trials * sum(map(len, ladders))
        if planned > MOST_CASES:
            raise InputError(f"that is {planned} trials, over the limit of {MOST_CASES} in a run")
        for subject, ladder in zip(subjects, ladders, strict=True):
            for size in ladder:
                await trials.validated(subject, size)
                await asyncio.sleep(0)  # lets Ctrl-C in
        asked = {"sensitivity": selection.request.as_json() | asdict(search)}
        await run.begin(replace(new_run(selection, labels, planned), request=asked))
        kind = "real" if selection.bench.kind == "hardware" else "emulated"
        observer.tell(
            f"run {run.outcome.run}: {planned} trials on the {kind} bench "
            f"'{selection.bench.name}', and more near each answer"
        )
        for warning in selection.warnings:
            observer.tell(warning)
        studies = [Study(subject) for subject in subjects]
        try:
            for study, ladder in zip(studies, ladders, strict=True):
                await trials.explore(study, ladder)
        except FaultlabError as error:
            run.outcome.stop("error", str(error))
        run.conclude(unjudged="these are the trials of a sensitivity search, which judges nothing")
    return Searched(run.outcome.run, studies, run.outcome.message if run.outcome.stopped else "")


@dataclass
class _Trials:
    search: Search
    run: Runner
    observer: Observer

    async def validated(self, subject: Subject, size: float | None) -> list[Case]:
        seed, numbers = self.run.selection.request.seed, range(1, self.search.trials + 1)
        cases = [subject.trial(size, number, seed) for number in numbers]
        for case in cases:
            refusal = f"bench '{self.run.selection.bench.name}' cannot run '{case.name}'"
            raise_all([f"{refusal}: {why}" for why in await self.run.session.objections(case)])
        return cases

    async def explore(self, study: Study, ladder: Sequence[float | None]) -> None:
        for size in ladder:
            await self._measure(study, size)
        for _ in range(_HALVINGS):
            for size in self._middles(study) if not self.run.outcome.stopped else ():
                self.run.outcome.planned += self.search.trials
                await self._measure(study, size)
        study.complete = not self.run.outcome.stopped

    def _middles(self, study: Study) -> list[float]:
        """The sizes, not yet tried, that halve each detector's bracket."""
        middles = set()
        for curve in study.curves.values():
            answer = curve.answer(self.search.probability)
            if answer.size is not None and answer.missed is not None:
                middle = study.subject.scale.between(answer.missed, answer.size, 0.5)
                if (middle - answer.missed) * (answer.size - middle) > 0:
                    middles.add(middle)
        return sorted(middles)

    async def _measure(self, study: Study, size: float | None) -> None:
        if self.run.outcome.stopped:
            return
        subject, cases = study.subject, await self.validated(study.subject, size)
        counter = _Counter(study, size, cases)
        await self.run.perform(cases, counter)
        what = (
            "no fault" if size is None else f"{subject.scale.parameter} {subject.scale.shown(size)}"
        )
        points = {
            name: curve.healthy if size is None else curve.points.get(size)
            for name, curve in study.curves.items()
        }
        seen = ", ".join(f"{name} {p.alarms}/{p.trials}" for name, p in points.items() if p)
        self.observer.tell(f"{subject.name}, {what}: {seen or 'no trial ended'}")


class _Counter(Observer):
    """Adds trials at one size to the curves. A trial without an answer counts as a miss."""

    def __init__(self, study: Study, size: float | None, cases: Sequence[Case]) -> None:
        self._study, self._size = study, size
        self._entries = {case.name: case.detectors for case in cases}

    def finished(self, case: CaseResult) -> None:
        scores = {score.detector: score for score in case.scores if not score.error}
        for entry in self._entries[case.case] if case.final else ():
            new = Curve(entry.name, self._study.subject.mildest)
            curve, score = self._study.curves.setdefault(entry.name, new), scores.get(entry.name)
            point = curve.healthy if self._size is None else curve.points[self._size]
            point.trials += 1
            if score is None:
                point.errors += 1
            elif self._size is None:
                point.alarms += bool(score.false_alarms)
            else:
                point.alarms += any(match.finding is not None for match in score.matches)
