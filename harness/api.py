"""The Python face of `faultlab run`, `resume` and `validate`."""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, TypeVar

from ..db import CaseResult
from ..db.storage.location import Location
from .running import requests
from .running.outcome import Observer, Outcome
from .running.requests import PathName
from .running.runner import Labels, RunOptions, carry_out, count_valid
from .running.stopping import Stopper

T = TypeVar("T")


def run(
    *plans: PathName,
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
) -> Outcome:
    """Run plans (files, or shipped plans by name), record them, and return how they came out.

    Raises `InputError` for a bad plan or bench before anything is energised. `on_case` gets each
    result with its capture, and `confirm` each instruction for an operator. After Ctrl-C or
    SIGTERM the bench is made safe, and only then does the signal take its usual course.
    """
    selection = requests.from_files(plans, bench, seed, keep, _listed(only))
    labels, options = Labels(operator, dut, _listed(tags)), RunOptions(db, wait, jobs, scheduler)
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
    selection, stored = requests.rest_of(run, db)
    return _finish(
        carry_out(selection, stored, RunOptions(db, wait, jobs), _Callbacks(on_case, confirm))
    )


def validate(*plans: PathName, bench: PathName | None = None, seed: int = 0) -> int:
    """How many cases the plans hold. Raises `InputError` listing all that is wrong."""
    return _finish(count_valid(requests.from_files(plans, bench, seed)))


class _Callbacks(Observer):
    def __init__(self, on_case: Any, confirm: Any) -> None:
        self._on_case = on_case
        self.ask = confirm and (lambda instruction: asyncio.to_thread(confirm, instruction))

    def finished(self, case: CaseResult) -> None:
        if self._on_case:
            self._on_case(case)


def _listed(texts: Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts


def _finish(job: Coroutine[Any, Any, T]) -> T:
    stopper = Stopper()
    try:
        return stopper.run(job)
    finally:
        stopper.pass_on()
