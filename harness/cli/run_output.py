"""What the commands that make a run share: progress, stopping, the summary and the exit."""

import contextlib
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, NoReturn

import typer

from ...db import Results
from ...signals.errors import FaultlabError, InputError
from ...signals.output import check_output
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
    if junit:
        check_output(junit, "junit")
    if report:
        check_output(report, "report")
    if junit and report and Path(junit).resolve() == Path(report).resolve():
        raise InputError(f"--junit and --report both name {junit}; give each its own file")
    with contextlib.closing(Progress()) as progress:
        outcome = Stopper(progress.tell).run(job(progress))
    progress.warn(outcome.message)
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
    lines = summary.lines(results, outcome)
    if outcome.stopped and "plans" in results.run(outcome.run).request:
        lines.insert(-1, f"`faultlab resume {outcome.run}` runs the rest")
    if not as_json:
        return print("\n".join(lines))
    tell("\n".join(lines))
    head = summary.head_json(results, outcome)
    return summary.print_json(head, map(summary.case_json, results.cases(outcome.run)))
