"""Stored protection cases, sorted by the stage or the rule that each one tests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ....db import CaseResult
from ....db.records import Limit, Verdict, worst
from ....signals import InputError
from ...rigs.protection.codes import Stage
from ...rigs.protection.demands import Demand, Shape, demand, unconfirmed
from ...rigs.protection.faults import Excursion, GridEvent
from ...rigs.protection.levels import Level, in_per_unit
from ...rigs.protection.rig import Protection
from ...rigs.protection.setup import Setup
from ...rigs.protection.verdicts import CLEARING_TIME, LATCH_TIME

_FAULTS = {name: kind for kind in Protection.fault_types for name in kind.names}


@dataclass(frozen=True)
class Trial:
    """One case, told by its last event."""

    case: CaseResult
    setup: Setup
    event: GridEvent
    demand: Demand | None

    @classmethod
    def of(cls, case: CaseResult) -> "Trial | None":
        """None for a case that this version cannot read. No file that it names is opened."""
        try:
            given, last = case.spec["setup"], case.spec["inject"][-1]
            setup = Setup.model_validate(given | {"code": dict(given["code"])})
            event: Any = in_per_unit(_FAULTS[last["fault"]].model_validate(last), setup.volts)
            asked = demand(setup.rules, event) if isinstance(event, Excursion) else None
        except (InputError, LookupError, TypeError, ValueError):
            return None
        return cls(case, setup, event, asked)

    @property
    def must(self) -> str:
        return self.demand.must if self.demand else ""

    @property
    def stage(self) -> str:
        named = self.demand.stage if self.demand else ""
        return named if named in self.setup.rules.stages else ""

    @property
    def shape(self) -> Shape | None:
        return Shape.of(self.event) if isinstance(self.event, Excursion) else None

    @property
    def level(self) -> Level | None:
        """As it was measured; None if the event was never proven."""
        size = self.case.injections[-1].size if self.case.injections else None
        return Level(size, self.shape.level.unit) if self.shape and size is not None else None

    @property
    def checks(self) -> list[Limit]:
        """A detector's limits are no part of the code, so they show only where they decide."""
        detectors = {score.detector for score in self.case.scores}
        return [x for x in self.case.limits if x.subject not in detectors or x.verdict != "pass"]

    @property
    def timing(self) -> Limit | None:
        timed = (each for each in self.case.limits if each.name in (CLEARING_TIME, LATCH_TIME))
        return next(timed, None)

    @property
    def unconfirmed(self) -> list[str]:
        return unconfirmed(self.setup.rules, self.event)


def margin(limit: Limit | None) -> float | None:
    """How far the value lies inside its nearer bound, less its uncertainty."""
    if limit is None or limit.value is None:
        return None
    below = math.inf if limit.low is None else limit.value - limit.low
    above = math.inf if limit.high is None else limit.high - limit.value
    return min(below, above) - (limit.uncertainty or 0.0)


@dataclass(frozen=True)
class StageResult:
    name: str
    stage: Stage
    trials: Sequence[Trial]
    own_settings: Sequence[tuple[Level, float]]
    """The level and time that the unit's registers give for it."""

    @property
    def verdict(self) -> Verdict:
        """A stage passes only if its trip was seen."""
        found = worst(trial.case.verdict for trial in self.trials)
        return "skipped" if found == "pass" and not self.trips else found

    @property
    def trips(self) -> list[Trial]:
        """The runs that time its trip, the worst first. A latch counts where nothing else can."""
        timed = self._that_must("trip") or self._that_must("latch")
        return sorted(timed, key=lambda t: -math.inf if (m := margin(t.timing)) is None else m)

    @property
    def others(self) -> list[Trial]:
        timed = {id(trial) for trial in self.trips}
        return [trial for trial in self.trials if id(trial) not in timed]

    def _that_must(self, must: str) -> list[Trial]:
        return [trial for trial in self.trials if trial.must == must]


def by_stage(setup: Setup, trials: Sequence[Trial]) -> Iterator[StageResult]:
    """From the highest voltage to the lowest, and then the same for the frequency."""
    order = ("voltage", "frequency", "rocof")
    stages = setup.rules.stages
    for name in sorted(
        stages, key=lambda n: (order.index(stages[n].level.quantity), -stages[n].level)
    ):
        own = [trial for trial in trials if trial.stage == name]
        yield StageResult(name, stages[name], own, _own_settings(setup, stages[name], trials))


def _own_settings(setup: Setup, stage: Stage, trials: Sequence[Trial]) -> list[tuple[Level, float]]:
    """Paired with the code's stages by level or, if their number differs, all of its kind."""
    prefix, claims = f"setting.{stage.kind}.", set[tuple[float, float]]()
    for readings in (trial.case.readings for trial in trials):
        levels = (name for name in readings if name.startswith(prefix) and name.endswith(".level"))
        claims |= {
            (readings[n], readings.get(n.removesuffix("level") + "time", math.nan)) for n in levels
        }
    kin = sorted(each.level for each in setup.rules.stages.values() if each.kind == stage.kind)
    listed = [(Level(level, stage.level.unit), time) for level, time in sorted(claims)]
    return [listed[kin.index(stage.level)]] if len(listed) == len(kin) else listed
