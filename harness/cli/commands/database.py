"""`prune` and `merge`."""

import sys
from typing import Annotated, Any

from typer import Argument, Option, Typer

from ....signals.errors import FaultlabError
from ...terminal import tell
from ..options import Db, Json
from ..output import as_json, table


def prune(
    before: Annotated[
        str, Option(metavar="WHEN", help="A date such as 2026-03-01, or an age such as 90d.")
    ],
    db: Db = None,
    keep_failed: Annotated[
        bool, Option("--keep-failed", help="Spare the captures of failures and errors.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would go.")] = False,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first at a terminal.")] = False,
    json: Json = False,
) -> None:
    """Delete old captures. Verdicts, findings and transcripts stay."""
    from ....db import prune

    if sys.stdin and sys.stdin.isatty() and not (yes or dry_run):
        doomed = prune(db, before, keep_failed=keep_failed, dry_run=True)
        tell(f"This deletes {_amount(doomed)}, from cases begun before {before}, for good.")
        if doomed.captures and not _confirmed():
            raise FaultlabError("nothing was deleted")
    gone = prune(db, before, keep_failed=keep_failed, dry_run=dry_run)
    if json:
        print(as_json(vars(gone) | {"dry_run": dry_run}))
    else:
        print(f"{'would delete' if dry_run else 'deleted'} {_amount(gone)}")


def _amount(pruned: Any) -> str:
    return f"{pruned.captures} capture{'s' * (pruned.captures != 1)}, {pruned.bytes / 1e6:.1f} MB"


def _confirmed() -> bool:
    tell("Type yes to go on:")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def merge(
    source: Annotated[str, Argument(metavar="SOURCE", help="A path or a URL. It is only read.")],
    db: Db = None,
    json: Json = False,
) -> None:
    """Copy another database's runs into this one, leaving out those that it already has."""
    from ....db import merge

    merged = merge(source, db)
    if json:
        print(as_json(list(map(vars, merged))))
        return
    if changed := [each for each in merged if each.action != "unchanged"]:
        print(table(("was run", "is run", ""), ((m.source, m.run, m.action) for m in changed)))
    print(f"{len(changed)} copied, {len(merged) - len(changed)} already there")


def register(app: Typer) -> None:
    for command in (prune, merge):
        app.command()(command)
