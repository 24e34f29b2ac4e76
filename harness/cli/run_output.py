"""What the commands that make a run share: progress, stopping, the summary and the exit."""

import contextlib
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, NoReturn

import typer

from ...db import Results
from ...signals.errors import FaultlabError, InputError
from ..running.outcome import Observer, Outcome
from ..running.stopping import Stopper
from ..terminal import tell
from . import summary
from .output import ERROR, exit_status
from .progress import Progress


def run_and_exit(
    job: Callable[[Observer], Coroutine[Any, Any, Outcome]],
    as_json: bool,
    junit: str | None = None,
    report: str | None = None,
) -> NoReturn:
    for path in filter(None, (junit, report)):
        if Path(path).is_dir() or not Path(path).parent.is_dir():
            raise InputError(f"cannot write {path}: name a file in a folder that exists")
    with contextlib.closing(Progress()) as progress:
        outcome = Stopper(progress.tell).run(job(progress))
    if outcome.message:
        tell(outcome.message)
    try:
        with Results(outcome.db) as results:
            _write_files(results, outcome.run, junit, report)
            _print(results, outcome, as_json)
    except (OSError, FaultlabError) as error:
        tell(f"error: {error}")
        raise typer.Exit(ERROR) from None
    raise typer.Exit(exit_status(outcome.verdict))


def _write_files(results: Results, run: int, junit: str | None, report: str | None) -> None:
    if junit:
        from ..reports.junit import write_junit

        write_junit(results, run, Path(junit))
    if report:
        from ..reports.run_report import write_report

        write_report(results, run, Path(report))


def _print(results: Results, outcome: Outcome, as_json: bool) -> None:
    lines = [summary.rates_table(outcome.tallies)] if outcome.tallies else []
    lines += summary.explanations(results.cases(outcome.run), outcome.limits)
    lines.append(summary.headline(outcome.run, outcome.verdict, outcome.counts, outcome.planned))
    if outcome.stopped and "plans" in results.run(outcome.run).request:
        lines.append(f"`faultlab resume {outcome.run}` runs the rest")
    if not as_json:
        return print("\n".join(lines))
    tell("\n".join(lines))
    head = {
        "run": outcome.run,
        "verdict": outcome.verdict,
        "message": outcome.message,
        "planned": outcome.planned,
        "limits": [vars(limit) for limit in outcome.limits],
        "rates": summary.rates_json(outcome.tallies),
    }
    return summary.print_json(head, map(summary.case_json, results.cases(outcome.run)))
