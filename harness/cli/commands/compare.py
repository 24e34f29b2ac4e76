"""`compare`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Typer

from ..options import Db, Json
from ..output import ERROR, FAILED, PASSED, as_json, fitted_table

if TYPE_CHECKING:
    from ...analysis.comparison import Change, Comparison

_MOST_LISTED = 20


def compare(
    before: Annotated[
        str, Argument(metavar="A", help="A run, tag or firmware version, or `previous`.")
    ],
    after: Annotated[str, Argument(metavar="B", help="A run, tag or firmware version, or `last`.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """List new failures, fixes, and shifts in rates and latency. Exits 1 on a regression."""
    from ...stored_runs import compare

    found = compare(before, after, db=db)
    print(as_json(_json(found)) if json else "\n".join(_lines(found)))
    raise Exit(FAILED if found.regression else PASSED if found.is_conclusive else ERROR)


def _json(found: "Comparison") -> dict[str, Any]:
    from ...analysis.comparison import SECTIONS

    return {
        "before": found.before.latest.id,
        "after": found.after.latest.id,
        "before_runs": [run.id for run in found.before.runs],
        "after_runs": [run.id for run in found.after.runs],
        "regression": found.regression,
        "common": found.common,
        **{name: list(map(vars, getattr(found, name))) for name in SECTIONS},
        "shifts": [vars(shift) | {"regression": shift.regression} for shift in found.shifts],
        "warnings": found.warnings,
    }


def _lines(found: "Comparison") -> Iterator[str]:
    from ...analysis.comparison import SECTIONS
    from ..listings import readable

    for name, title in SECTIONS.items():
        if changes := getattr(found, name):
            yield f"{title} ({len(changes)})"
            yield from _change_lines(changes)
            yield ""
    if found.shifts:
        headings = ("shift", "detector", "measure", "before", "after", "worse", "better")
        rows = (
            (
                "WORSE" if shift.regression else "better",
                *(f"{shift.plan}/{shift.detector}", shift.measure),
                *(readable(shift.measure, value) for value in (shift.before, shift.after)),
                *(f"{count}/{shift.cases}" for count in (shift.worse, shift.better)),
            )
            for shift in found.shifts
        )
        yield fitted_table(headings, rows) + "\n"
    yield from (f"WARNING: {warning}" for warning in found.warnings)
    calm = "no regression" if found.is_conclusive else "INCONCLUSIVE"
    yield (
        f"{found.before.name} to {found.after.name}: "
        f"{'REGRESSION' if found.regression else calm} (cases in common: {found.common})"
    )


def _change_lines(changes: Sequence["Change"]) -> Iterator[str]:
    for change in changes[:_MOST_LISTED]:
        before, after = change.before or "absent", change.after or "absent"
        yield f"  {change.plan}/{change.case}: {before} -> {after}"
        yield from (f"    {reason}" for reason in change.reasons)
    if len(changes) > _MOST_LISTED:
        yield "  ... --json lists them all"


def register(app: Typer) -> None:
    app.command()(compare)
