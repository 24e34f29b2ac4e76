"""`init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer


def init(
    rig: Annotated[str, Argument(metavar="RIG", help="One from `faultlab list rigs`.")],
    folder: Annotated[str, Argument(metavar="FOLDER", help="Where to write the files.")] = ".",
    c_example: Annotated[
        bool, Option("--c-example", help="Also write the header and an example of a C detector.")
    ] = False,
) -> None:
    """Write a commented plan and bench to start from. Overwrites nothing."""
    from ...plans.starter import write_starter

    plan, bench, *others = write_starter(rig, Path(folder), c_example)
    print(f"wrote {', '.join(map(str, (plan, bench, *others)))}")
    print(f"try them on the emulators: faultlab run {plan} --bench {bench}")


def register(app: Typer) -> None:
    app.command()(init)
