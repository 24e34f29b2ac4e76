"""The Python face of `faultlab run`, `resume`, `replay` and `validate`."""

import logging
from collections.abc import Callable, Coroutine, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from ..db import CaseResult
from ..db.storage.location import Location
from .benches.tasks import in_background
from .running import requests
from .running.outcome import Observer, Outcome
from .running.requests import PathName, PlanGiven
from .running.runner import Labels, RunOptions, carry_out, count_valid
from .running.stopping import Stopper

T = TypeVar("T")
_log = logging.getLogger("faultlab")


def run(
    *plans: PlanGiven,
    bench: PathName | None = None,
    db: Location = None,
    seed: int = 0,
    only: Sequence[str] = (),
    keep: str = "all",
    operator: str = "",
    dut: str = "",
    tags: Sequence[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    wait: float = 0.0,
    on_case: Callable[[CaseResult], object] | None = None,
    confirm: Callable[[str], bool] | None = None,
    firmware: str = "",
    detectors: Any = None,
) -> Outcome:
    """Run plans, record them, and return how they came out.

    A plan is a file, a shipped plan's name, or a dict. `detectors` is laid over each plan's section
    of that name, and may hold functions and `Detector` objects.

    Raises `InputError` for a bad plan or bench before anything is energised. `on_case` gets each
    result with its capture, and `confirm` each instruction for an operator. After Ctrl-C or
    SIGTERM the bench is made safe, and only then does the signal take its usual course.
    """
    selection = requests.from_files(plans, bench, seed, keep, _listed(only), detectors)
    labels = Labels(operator, dut, _listed(tags), firmware=firmware)
    options = RunOptions(db, wait, jobs, scheduler)
    return _finish(carry_out(selection, labels, options, _Callbacks(on_case, confirm)))


def resume(
    run: int | str = "last",
    *,
    db: Location = None,
    jobs: int = 1,
    wait: float = 0.0,
    on_case: Callable[[CaseResult], object] | None = None,
    confirm: Callable[[str], bool] | None = None,
) -> Outcome:
    """Finish a run that was stopped or killed."""
    selection, stored = requests.rest_of(run, db, _log.warning)
    return _finish(
        carry_out(selection, stored, RunOptions(db, wait, jobs), _Callbacks(on_case, confirm))
    )


def replay(
    run: int | str = "last",
    *,
    db: Location = None,
    detectors: Sequence[str] = (),
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    only: Sequence[str] = (),
    keep: str = "all",
    operator: str = "",
    tags: Sequence[str] = (),
    on_case: Callable[[CaseResult], object] | None = None,
) -> Outcome:
    """Judge a run's stored captures again, as a new run. `settings` are by detector."""
    from .analysis import replay as replaying

    changes = replaying.Changes(_listed(detectors), settings or {}, _listed(only))
    how = _Callbacks(on_case, None), requests.what_to_keep(keep), operator, _listed(tags)
    return _finish(replaying.replay(run, changes, db, *how))


def validate(
    *plans: PlanGiven, bench: PathName | None = None, seed: int = 0, detectors: Any = None
) -> int:
    """How many cases the plans hold. Raises `InputError` listing all that is wrong."""
    selection = requests.from_files(plans, bench, seed, detectors=detectors)
    count = _finish(count_valid(selection))
    for warning in selection.warnings:
        _log.warning(warning)
    return count


class _Callbacks(Observer):
    def __init__(self, on_case: Any, confirm: Any) -> None:
        self._on_case = on_case
        self.ask = confirm and (lambda instruction: in_background(partial(confirm, instruction)))

    def finished(self, case: CaseResult) -> None:
        if self._on_case:
            self._on_case(case)

    def tell(self, message: str) -> None:
        _log.warning(message)


def _listed(texts: Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts


def _finish(job: Coroutine[Any, Any, T]) -> T:
    stopper = Stopper()
    try:
        return stopper.run(job)
    finally:
        stopper.pass_on()
