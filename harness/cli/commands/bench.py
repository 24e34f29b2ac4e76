"""`bench check`, `bench safe` and `bench conform`."""

from collections import Counter
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

from ....signals.errors import FaultlabError, InputError
from ...benches.default import default_bench
from ...documents.flags import seconds
from ...terminal import tell
from ..options import Json, Wait
from ..output import ERROR, FAILED, PASSED, as_json, table

File = Annotated[str | None, Argument(help="The bench file. Default: FAULTLAB_BENCH.")]
Flag = Annotated[str | None, Option("--bench", metavar="FILE", help="The same, as for `run`.")]


def check(file: File = None, bench: Flag = None, wait: Wait = "0", json: Json = False) -> None:
    """Connect to every instrument, identify it, switch it off, and list all problems at once."""
    from ..prompt import ask

    _secure(file or bench, seconds("--wait", wait), json, ask=ask)


def safe(
    file: File = None,
    bench: Flag = None,
    wait: Wait = "0",
    force: Annotated[bool, Option("--force", help="Also stop a run that holds the bench.")] = False,
    json: Json = False,
) -> None:
    """Switch every output off, in order, and confirm it."""
    _secure(file or bench, seconds("--wait", wait), json, force=force)


def conform(
    file: File = None,
    bench: Flag = None,
    role: Annotated[
        list[str] | None, Option("--role", help="Check only this instrument; may be repeated.")
    ] = None,
    energise: Annotated[
        bool, Option("--energise", help="Also switch outputs on, one at a time, at 24 V or less.")
    ] = False,
    rig: Annotated[
        str | None, Option("--rig", help="With --energise: also time one of this rig's faults.")
    ] = None,
    wait: Wait = "0",
    json: Json = False,
) -> None:
    """Try each instrument against what its driver relies on. Outputs stay off unless asked."""
    from ...benches.bench import addressed_bench
    from ...conformance.trials import Request, Result, conform_bench
    from ...running.stopping import Stopper

    results: list[Result] = []

    def note(result: Result) -> None:
        results.append(result)
        line = f"{result.verdict:<8}{result.role}: {result.check}"
        (tell if json else print)(f"{line} ({result.detail})" if result.detail else line)

    request, trouble = Request(role or (), energise, rig), None
    job = conform_bench(
        addressed_bench(file or bench or default_bench()),
        request,
        seconds("--wait", wait),
        tell,
        note,
    )
    try:
        Stopper(tell).run(job)
    except InputError:
        raise
    except FaultlabError as error:
        trouble = str(error)
    counts = Counter(result.verdict for result in results)
    if not (trouble or counts["pass"] or counts["fail"]):
        trouble = "no check applies to these instruments"
    if json:
        print(as_json({"checks": list(map(vars, results)), "problem": trouble}))
    summary = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    tell(f"error: {trouble}" if trouble else f"{summary}; every output is off")
    raise Exit(ERROR if trouble else FAILED if counts["fail"] else PASSED)


def _secure(file: str | None, wait_s: float, json: bool, **how: Any) -> None:
    from ...benches.bench import addressed_bench
    from ...benches.custody import secure
    from ...running.stopping import Stopper

    bench = addressed_bench(file or default_bench())
    secured = Stopper(tell).run(secure(bench, wait_s, tell, **how))
    identities, trouble = secured.identities, secured.trouble
    for notice in secured.notices:
        tell(notice)
    if json:
        found = {"instruments": list(map(vars, identities)), "problem": trouble or None}
        print(as_json(found | {"notices": secured.notices}))
    elif identities:
        print(
            table(
                ("role", "driver", "address", "identity"),
                ((i.role, i.driver, i.address, i.identity) for i in identities),
            )
        )
    tell(f"error: {trouble}" if trouble else "every instrument answers, and every output is off")
    raise Exit(ERROR if trouble else PASSED)


def register(app: Typer) -> None:
    family = Typer(help="Check a bench, or make it safe.", no_args_is_help=True)
    family.command()(check)
    family.command()(safe)
    family.command()(conform)
    app.add_typer(family, name="bench")
