"""`design`."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option, Typer

from ....signals.errors import choose
from ...documents.flags import settings
from ...terminal import tell
from ..options import Json, Seed
from ..output import as_json, table


def design(
    file: Annotated[
        str | None, Argument(help="YAML describing the turbine; the paper's if left out.")
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="Where to save the gains.")
    ] = Path("gains.json"),
    method: Annotated[str, Option(help="ga, hinf or hinf-weighted.")] = "ga",
    values: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Overrides FILE: rate=1kHz.")
    ] = None,
    seed: Seed = 0,
    restarts: Annotated[int, Option(min=1, max=100, help="Runs of the genetic algorithm.")] = 4,
    generations: Annotated[int, Option(min=1, max=10_000, help="In each run.")] = 100,
    json: Json = False,
) -> None:
    """Compute gains for the turbine's unknown-input observer, `uio`."""
    from ....detectors.turbine import uio_design
    from ...analysis.observer_design import read_specification, require_room, save

    chosen: Any = choose("method", method, get_args(uio_design.Method))
    spec = read_specification(file, settings("--set", values))
    require_room(output)
    with _progress_bar(f"designing by {chosen}") as on_progress:
        gains = uio_design.design(spec, chosen, seed, restarts, generations, on_progress)
    save(output, gains.text())
    poles = sorted(gains.poles().tolist(), key=lambda pole: -pole.real)
    if json:
        listed = [[pole.real, pole.imag] for pole in poles]
        print(as_json({"gains": str(output), **gains.design, "poles": listed}))
        return
    checks = [(name, f"rank {rank} of {full}") for name, (rank, full) in spec.ranks().items()]
    checks.append(("stable", f"poles' real parts from {poles[-1].real:.3g} to {poles[0].real:.3g}"))
    if "delta" in gains.design:
        checks.append(("delta", gains.design["delta"]))
    print(table(("check", "result"), checks))
    tell(f"saved {output}; name it in a plan as the `gains` of the detector `uio`")


@contextlib.contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich import console, progress

    terminal = sys.stderr.isatty()
    if not terminal:
        tell(label)
    screen = console.Console(stderr=True, quiet=not terminal)
    with progress.Progress(console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)


def register(app: Typer) -> None:
    app.command()(design)
