"""`sensitivity`."""

from contextlib import closing
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from ....signals.errors import InputError
from ....signals.units import parse_quantity
from ...documents.flags import seconds
from ...terminal import tell
from ..options import Bench, Db, Firmware, Json, Seed, Wait
from ..output import ERROR, as_json, table


def sensitivity(
    plan: Annotated[str, Argument(metavar="PLAN", help="A plan file, or a shipped plan's name.")],
    only: Annotated[
        list[str] | None, Option(metavar="CASE", help="Search just these; * stands for any text.")
    ] = None,
    parameter: Annotated[
        str | None, Option(metavar="NAME", help="The parameter to vary, if not the fault's size.")
    ] = None,
    mildest: Annotated[
        str | None, Option("--from", metavar="SIZE", help="The mild end of the range.")
    ] = None,
    severest: Annotated[
        str | None, Option("--to", metavar="SIZE", help="The severe end; the plan's if left out.")
    ] = None,
    probability: Annotated[
        str, Option(metavar="SHARE", help="How often the fault must be found.")
    ] = "90%",
    trials: Annotated[int, Option(min=1, max=10_000, help="Trials at each size.")] = 20,
    steps: Annotated[int, Option(min=2, max=100, help="Sizes to try before narrowing down.")] = 6,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="For the curves. Default: sensitivity-RUN.png.")
    ] = None,
    bench: Bench = None,
    db: Db = None,
    seed: Seed = 0,
    dut: Annotated[str, Option(help="The serial number of the device under test.")] = "",
    firmware: Firmware = "",
    wait: Wait = "0",
    json: Json = False,
) -> None:
    """Find the smallest fault that each detector finds with a given probability."""
    from ....db.recorder import store_answer
    from ...analysis.sensitivity.output import draw_curves, results
    from ...analysis.sensitivity.search import Search, search_sizes
    from ...reports import drawing
    from ...running import requests
    from ...running.runner import Labels, RunOptions
    from ...running.stopping import Stopper
    from ..progress import Progress

    share = _probability(probability)
    if plot:
        drawing.check_name(plot)
    selection = requests.from_files([plan], bench, seed, "none", only or ())
    search = Search(share, trials, steps, parameter, mildest, severest)
    labels = Labels(dut=dut, tags=["sensitivity"], firmware=firmware)
    options = RunOptions(db, seconds("--wait", wait))
    with closing(Progress()) as progress:
        done = Stopper(progress.tell).run(
            search_sizes(selection, search, labels, options, progress)
        )
    if done.stopped:
        progress.warn(done.stopped)
    plot, found = plot or f"sensitivity-{done.run}.png", list(results(done.studies, share))
    store_answer(db, done.run, {"probability": share, "results": found})
    if json:
        head = {"run": done.run, "probability": share, "seed": seed, "plot": plot}
        print(as_json(head | {"message": done.stopped, "results": found}))
    else:
        print(_table(found, share))
    drawing.save(draw_curves(done.studies, share), plot)
    tell(f"run {done.run} holds the trials, and {plot} the curves")
    if done.stopped or any(curve.errors for s in done.studies for curve in s.curves.values()):
        raise Exit(ERROR)


def _probability(text: str) -> float:
    try:
        if 0 < (share := parse_quantity(text, "")) <= 1:
            return share
    except ValueError:
        pass
    raise InputError(f"--probability takes a share such as 0.9 or 90%, not '{text}'")


def _table(found: list[dict[str, Any]], share: float) -> str:
    from ...analysis.sensitivity.scale import shown

    rows = (
        (
            f"{each['plan']}/{each['case']}",
            each["parameter"],
            each["detector"],
            None if each["size"] is None else shown(each["size"], each["unit"]),
            each["message"],
        )
        for each in found
    )
    return table(("case", "varied", "detector", f"size at {100 * share:g} %", "found"), rows)


def register(app: Typer) -> None:
    app.command()(sensitivity)
