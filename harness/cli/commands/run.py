"""`run` and `resume`."""

from typing import Annotated

from typer import Option, Typer

from ....signals.errors import InputError
from ...documents.flags import seconds
from ...terminal import tell
from ..options import Bench, Db, Firmware, Jobs, Json, Junit, Plans, Report, RunName, Seed, Wait

Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run emulated cases on this Dask scheduler.")
]


def run(
    plans: Plans = None,
    bench: Bench = None,
    db: Db = None,
    seed: Seed = 0,
    only: Annotated[
        list[str] | None, Option(metavar="CASE", help="Run just these; * stands for any text.")
    ] = None,
    failed: Annotated[
        str | None, Option(metavar="RUN", help="Run what did not pass in RUN, with its seed.")
    ] = None,
    keep: Annotated[
        str, Option(metavar="all|failed|none", help="Which captures to store.")
    ] = "all",
    operator: Annotated[str, Option(help="Who ran it; the login name if left out.")] = "",
    dut: Annotated[str, Option(help="The serial number of the device under test.")] = "",
    firmware: Firmware = "",
    tag: Annotated[list[str] | None, Option(help="A label to find the run by.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    wait: Wait = "0",
    junit: Junit = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Run plans and record the verdicts. With no plan, runs the demo."""
    from ...running import requests
    from ...running.runner import Labels, RunOptions, carry_out
    from ..run_output import run_and_exit

    parent = None
    if failed:
        if seed or only:
            raise InputError("--failed chooses the cases and the seed; leave out --only and --seed")
        selection, stored = requests.failures_of(failed, db, plans or (), bench, keep)
        parent = stored.id
    else:
        selection = requests.from_files(plans or (), bench, seed, keep, only or ())
    labels = Labels(operator, dut, tag or (), parent, firmware)
    options = RunOptions(db, seconds("--wait", wait), jobs, scheduler)
    run_and_exit(
        lambda observer: carry_out(selection, labels, options, observer), json, junit, report
    )


def resume(
    run: RunName = "last",
    db: Db = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    wait: Wait = "0",
    junit: Junit = None,
    report: Report = None,
    json: Json = False,
) -> None:
    """Finish a run that was stopped or killed, from the plans stored with it."""
    from ...running import requests
    from ...running.runner import RunOptions, carry_out
    from ..run_output import run_and_exit

    selection, stored = requests.rest_of(run, db, tell)
    options = RunOptions(db, seconds("--wait", wait), jobs, scheduler)
    run_and_exit(
        lambda observer: carry_out(selection, stored, options, observer), json, junit, report
    )


def register(app: Typer) -> None:
    for command in (run, resume):
        app.command()(command)
