"""`validate`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, Typer

from ....signals.errors import InputError
from ...terminal import tell
from ..options import Bench, Json, Plans, Seed
from ..output import as_json, table

if TYPE_CHECKING:
    from ...running.selection import Selection


def validate(
    plans: Plans = None,
    bench: Bench = None,
    seed: Seed = 0,
    only: Annotated[
        list[str] | None, Option(metavar="CASE", help="Check just these; * stands for any text.")
    ] = None,
    listed: Annotated[
        bool, Option("--list", help="List the cases, and estimate their time on a real bench.")
    ] = False,
    json: Json = False,
) -> None:
    """Check plans, and that a bench can run them, without touching an instrument."""
    from ...plans.estimate import duration_text
    from ...running import requests
    from ...running.runner import count_valid
    from ...running.stopping import Stopper

    if not plans:
        raise InputError("name the plan to validate")
    selection = requests.from_files(plans, bench, seed, only=only or ())
    count = Stopper().run(count_valid(selection))
    for warning in selection.warnings:
        tell(warning)
    cases = list(_cases(selection)) if listed or json else []
    seconds = sum(case["bench_s"] for case in cases)
    if json:
        head = {"count": count, "bench_s": seconds, "warnings": selection.warnings}
        return print(as_json(head | {"cases": cases}))
    if listed:
        rows = (
            (
                f"{case['plan']}/{case['case']}",
                *(", ".join(case[key]) or None for key in ("faults", "judged")),
                duration_text(case["bench_s"]),
            )
            for case in cases
        )
        print(table(("case", "faults", "judged by", "time"), rows))
        print(f"estimated time on a real bench: about {duration_text(seconds)}")
    return print(f"valid: {count} case{'s' * (count != 1)}")


def _cases(selection: "Selection") -> Iterator[dict[str, Any]]:
    from ...plans.estimate import BenchTime
    from ...rigs.base import Rig

    time = BenchTime(selection.bench)
    for draft in selection.drafts():
        case = draft.build(selection.request.seed)
        judged = [entry.name for entry in case.detectors if entry.expect]
        judged += ["the rig"] * (type(case.new_rig()).judge is not Rig.judge)
        yield {
            "plan": case.plan,
            "case": case.name,
            "faults": [fault.fault for fault in case.faults],
            "judged": judged + ["checks"] * bool(case.checks),
            "swept": case.swept,
            "bench_s": time.add(case),
        }


def register(app: Typer) -> None:
    app.command()(validate)
