"""`compare`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Typer

from ..options import Db, Json
from ..output import ERROR, FAILED, PASSED, as_json, table

if TYPE_CHECKING:
    from ...analysis.comparison import Change, Comparison

_SECTIONS = {
    "new_failures": "NEW FAILURES",
    "lost": "MISSING OR NO LONGER JUDGED",
    "still_failing": "still failing",
    "fixed": "fixed",
    "added": "added",
}
_MOST_LISTED = 20


def compare(
    before: Annotated[
        str, Argument(metavar="A", help="A run's number, or `previous` for the last one like B.")
    ],
    after: Annotated[str, Argument(metavar="B", help="A run's number, or `last`.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """List new failures, fixes, and shifts in rates and latency. Exits 1 on a regression."""
    from ....db import Results
    from ...analysis.comparison import compare

    with Results(db) as results:
        found = compare(results, before, after)
    print(as_json(_json(found)) if json else "\n".join(_lines(found)))
    raise Exit(FAILED if found.regression else PASSED if _is_conclusive(found) else ERROR)


def _is_conclusive(found: "Comparison") -> bool:
    return found.after.status == "finished"


def _json(found: "Comparison") -> dict[str, Any]:
    return {
        "before": found.before.id,
        "after": found.after.id,
        "regression": found.regression,
        "common": found.common,
        **{name: list(map(vars, getattr(found, name))) for name in _SECTIONS},
        "shifts": [vars(shift) | {"regression": shift.regression} for shift in found.shifts],
        "warnings": found.warnings,
    }


def _lines(found: "Comparison") -> Iterator[str]:
    from ..listings import readable

    for name, title in _SECTIONS.items():
        if changes := getattr(found, name):
            yield f"{title} ({len(changes)})"
            yield from _change_lines(changes)
            yield ""
    if found.shifts:
        headings = ("shift", "plan", "detector", "measure", "before", "after", "cases", "p")
        rows = (
            (
                "WORSE" if shift.regression else "better",
                *(shift.plan, shift.detector, shift.measure),
                *(readable(shift.measure, value) for value in (shift.before, shift.after)),
                f"{shift.worse} worse, {shift.better} better of {shift.cases}",
                f"{shift.p_value:.2g}",
            )
            for shift in found.shifts
        )
        yield table(headings, rows) + "\n"
    yield from (f"WARNING: {warning}" for warning in found.warnings)
    calm = "no regression" if _is_conclusive(found) else "INCONCLUSIVE"
    yield (
        f"run {found.before.id} to run {found.after.id}: "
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
