"""`show`."""

from typing import Annotated

from typer import Argument, Option, Typer

from ..options import Db, Json, RunName


def show(
    run: RunName = "last",
    case: Annotated[str | None, Argument(help="One case, in full.")] = None,
    db: Db = None,
    sources: Annotated[bool, Option("--sources", help="Print its plan and bench files.")] = False,
    transcript: Annotated[
        bool, Option("--transcript", help="Add what crossed the wires in a case that did not pass.")
    ] = False,
    json: Json = False,
) -> None:
    """Show a stored run: where it came from, its verdicts, and why any case did not pass."""
    from ....db import Results
    from .. import run_text, summary

    with Results(db) as results:
        stored = results.run(run)
        cases = results.cases_named(stored.id, case) if case else results.cases(stored.id)
        if json:
            head = {"run": stored.id} | {k: v for k, v in vars(stored).items() if k != "id"}
            head |= {
                key: list(map(vars, getattr(stored, key))) for key in ("instruments", "limits")
            }
            details = (
                {"seed": c.seed, "spec": c.spec, "transcript": c.transcript} | summary.case_json(c)
                for c in cases
            )
            summary.print_json(head, details)
        elif sources:
            print("\n".join(f"# {name}\n{text}" for name, text in stored.sources.items()))
        elif case:
            for each in cases:
                print("\n".join(run_text.case_lines(stored, each, transcript)))
        else:
            print("\n".join(run_text.run_lines(results, stored, transcript)))


def register(app: Typer) -> None:
    app.command()(show)
