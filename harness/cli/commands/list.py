"""`list`."""

from typing import Annotated

from typer import Argument, Typer

from ....signals.errors import choose
from ..options import Json
from ..output import as_json, table

_KINDS = ("rigs", "faults", "detectors", "drivers", "plans")


def listing(
    kind: Annotated[str | None, Argument(metavar="KIND", help=" | ".join(_KINDS))] = None,
    json: Json = False,
) -> None:
    """List the rigs, faults, detectors, drivers and shipped plans."""
    from ...plans import catalogue

    kinds = [choose("kind", kind, _KINDS)] if kind else _KINDS
    found = {each: list(catalogue.rows(each)) for each in kinds}
    if json:
        return print(as_json(found))
    tables = (
        table([each, *list(rows[0])[1:]], (list(row.values()) for row in rows))
        for each, rows in found.items()
    )
    return print("\n\n".join(tables))


def register(app: Typer) -> None:
    app.command("list")(listing)
