"""`list`."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ....signals.errors import choose
from ..options import Json
from ..output import as_json, table

_KINDS = ("rigs", "faults", "detectors", "drivers", "plans")
Rows = list[dict[str, Any]]


def listing(
    kind: Annotated[str | None, Argument(metavar="KIND", help=" | ".join(_KINDS))] = None,
    name: Annotated[str | None, Argument(metavar="NAME", help="Just this one.")] = None,
    rig: Annotated[
        str | None, Option("--rig", metavar="RIG", help="Just those that suit this rig.")
    ] = None,
    json: Json = False,
) -> None:
    """List the rigs, faults, detectors, drivers and plans; with KIND, their settings too."""
    from ...plans import catalogue

    kinds = [choose("kind", kind, _KINDS)] if kind else _KINDS
    found = {each: list(catalogue.rows(each, rig)) for each in kinds}
    if "detectors" in found:
        found["own_detectors"] = list(catalogue.own_detectors(rig))
    if name:
        name = choose(kinds[0][:-1], name, (row["name"] for rows in found.values() for row in rows))
        found = {each: [row for row in rows if row["name"] == name] for each, rows in found.items()}
    if json:
        return print(as_json(found))
    detailed = (kind or rig) and kinds != ["plans"]
    parts = (
        "\n\n".join(_details(each, rows)) if detailed and each != "plans" else _overview(each, rows)
        for each, rows in found.items()
        if rows and (detailed or each in _KINDS)
    )
    print("\n\n".join(parts))
    if not kind and not rig:
        print("\n`faultlab list KIND [NAME] [--rig RIG]` gives the settings, units and defaults.")
    return None


def _overview(kind: str, rows: Rows) -> str:
    if kind in ("faults", "detectors"):
        cells = ((row["name"], ", ".join(row["rigs"]), row["description"]) for row in rows)
        return table((kind, "rig", "description"), cells)
    return table((kind, "description"), ((row["name"], row["description"]) for row in rows))


def _details(kind: str, rows: Rows) -> Iterator[str]:
    """Names that share their settings, as a rig's faults often do, share an entry."""
    label = "your own detector, with" if kind == "own_detectors" else kind[:-1]
    for _, alike in groupby(rows, lambda row: (row["rigs"], row["description"], row["settings"])):
        first, *rest = alike
        where = f" ({', '.join(first['rigs'])})" * (kind in ("faults", "detectors", "drivers"))
        names = ", ".join(row["name"] for row in (first, *rest))
        lines = [first["description"]]
        if channels := first.get("channels"):
            listed = (f"{name} ({unit})" if unit else name for name, unit in channels.items())
            lines.append(f"channels: {', '.join(listed)}")
        if first["settings"]:
            lines.append(table(("setting", "unit", "default", ""), map(_cells, first["settings"])))
        yield f"{label} {names}{where}\n" + textwrap.indent("\n".join(filter(None, lines)), "  ")


def _cells(setting: dict[str, Any]) -> tuple[str, ...]:
    unit = "ratio" if setting["unit"] == "" else setting["unit"] or ""
    default = "(required)" if setting["required"] else setting["typed"] or "-"
    choices = f"[{' | '.join(setting['choices'])}]" * bool(setting["choices"])
    return setting["name"], unit, default, f"{setting['description']} {choices}".strip()


def register(app: Typer) -> None:
    app.command("list")(listing)
