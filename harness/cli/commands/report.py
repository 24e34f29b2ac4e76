"""`report`."""

from typing import Annotated

from typer import Option, Typer

from ..options import Db, Junit, RunName


def report(
    run: RunName = "last",
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Default: report-RUN.html."),
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="CASE", help="Give the evidence of just these cases.")
    ] = None,
    db: Db = None,
    junit: Junit = None,
) -> None:
    """Write a stored run as one self-contained HTML file, and print that file's name."""
    from ...stored_runs import report

    print(report(run, output, db=db, only=only or (), junit=junit))


def register(app: Typer) -> None:
    app.command()(report)
