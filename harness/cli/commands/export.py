"""`export`."""

from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from ...terminal import tell
from ..options import Db, Json, RunName
from ..output import as_json


def export(
    run: RunName = "last",
    kind: Annotated[str, Option("--format", metavar="csv|comtrade|mat|npz|parquet")] = "csv",
    out: Annotated[
        str | None, Option("--output", "-o", metavar="FOLDER", help="Default: run-N, for run N.")
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="CASE", help="Just these; * stands for any text.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace files that exist.")] = False,
    db: Db = None,
    json: Json = False,
) -> None:
    """Write a run's captures, and their healthy references, as files."""
    from ....db import Results
    from ...analysis import exporting

    with Results(db) as results:
        number = results.run(run).id
        folder = Path(out or f"run-{number}").expanduser()
        cases = exporting.export(results, number, only or (), kind, folder, force)
    if absent := sum(case.file is None for case in cases):
        tell(f"note: {absent} of {len(cases)} cases have no stored capture")
    if json:
        print(as_json({"run": number, "cases": [vars(case) for case in cases]}))
    else:
        files = (file for case in cases for file in (case.file, *case.references) if file)
        print("\n".join(dict.fromkeys(files)))


def register(app: Typer) -> None:
    app.command()(export)
