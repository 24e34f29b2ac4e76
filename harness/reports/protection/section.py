"""Turns a run's protection cases into a fragment of HTML."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from ....db import CaseResult, Results, Run
from ....signals import FaultlabError
from ...rigs.protection.levels import Level
from ...rigs.protection.limits import shown
from ...rigs.protection.setup import Setup
from ...rigs.protection.verdicts import UNCONFIRMED
from ..pages import render
from .charts import Chart, close_ups, curves
from .trials import StageResult, Trial, by_stage, margin

_MOST_RUNS_DRAWN = 5
"""Of each stage, the worst first."""


@dataclass(frozen=True)
class _Unit:
    """The cases that share a code and ratings."""

    setup: Setup
    trials: Sequence[Trial]

    def level(self, level: Level) -> str:
        if level.unit == "pu":
            return f"{level:.3f}\u00a0pu ({level * self.setup.volts:.1f}\u00a0V)"
        return f"{level:.2f}\u00a0{level.unit}"


def section(results: Results, run: Run, cases: Sequence[CaseResult]) -> Markup:
    groups: dict[str, list[Trial]] = {}
    for trial in filter(None, map(Trial.of, cases)):
        groups.setdefault(trial.setup.model_dump_json(exclude={"power"}), []).append(trial)

    def drawn(stage: StageResult) -> Iterator[tuple[Trial, list[Chart]]]:
        for trial in stage.trips[:_MOST_RUNS_DRAWN]:
            try:
                capture = results.capture(run.id, trial.case) if trial.timing else None
                yield trial, list(close_ups(trial, capture)) if capture else []
            except FaultlabError:  # the capture is damaged; the figures stand without it
                yield trial, []

    pages = (
        render(
            "protection/section.html",
            run=run,
            unit=_Unit(trials[0].setup, trials),
            stages=list(by_stage(trials[0].setup, trials)),
            curves=list(curves(trials[0].setup.rules, trials)),
            doubted={name for trial in trials for name in trial.unconfirmed},
            drawn=drawn,
            margin=margin,
            mark=UNCONFIRMED,
            shown=lambda *figure: shown(*figure).replace(" ", "\u00a0"),
        )
        for trials in groups.values()
    )
    return Markup("".join(pages))
