"""`replay`."""

from typing import Annotated, Any

from typer import Option, Typer

from ....signals.errors import choose
from ...documents.flags import settings
from ..options import Db, Json, Junit, Report, RunName


def replay(
    run: RunName = "last",
    detector: Annotated[
        list[str] | None, Option(metavar="NAME", help="Just these; the run's own if left out.")
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="DETECTOR.KEY=VALUE", help="A setting: rms.threshold=5%."),
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="CASE", help="Just these; * stands for any text.")
    ] = None,
    db: Db = None,
    keep: Annotated[
        str, Option(metavar="all|failed|none", help="Which captures to store again.")
    ] = "all",
    operator: Annotated[str, Option(help="Who ran it; the login name if left out.")] = "",
    tag: Annotated[list[str] | None, Option(help="A label to find the run by.")] = None,
    junit: Junit = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Judge a run's stored captures again, with no bench, as a new run."""
    from ...analysis import replay
    from ..run_output import run_and_exit

    changes = replay.Changes(detector or (), settings("--set", set_), only or ())
    kept: Any = choose("value for keep", keep, ("all", "failed", "none"))
    run_and_exit(
        lambda observer: replay.replay(run, changes, db, observer, kept, operator, tag or ()),
        json,
        junit,
        report,
    )


def register(app: Typer) -> None:
    app.command()(replay)
