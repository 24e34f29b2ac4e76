"""`history`."""

from collections.abc import Callable, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, Typer

from ....signals.errors import InputError, choose
from ...terminal import tell
from ..options import Db, Json

if TYPE_CHECKING:
    from ....db.sql.filters import Filters

_FORMATS = ("table", "csv", "json", "html")
_TABLE_ROWS = 100


def _names(text: str) -> Any:
    return Option(metavar="NAME", help=text)


def history(
    db: Db = None,
    since: Annotated[
        str | None, Option(metavar="WHEN", help="From 2026-03, 2026-03-14, yesterday or 7d.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="WHEN", help="Up to then; a day or month is included whole.")
    ] = None,
    run: Annotated[str | None, Option("--run", metavar="RUN", help="A number, or `last`.")] = None,
    plan: Annotated[list[str] | None, _names("The plan.")] = None,
    case: Annotated[list[str] | None, _names("The case.")] = None,
    rig: Annotated[list[str] | None, _names("The rig.")] = None,
    fault: Annotated[list[str] | None, _names("A fault that was injected, or `none`.")] = None,
    detector: Annotated[list[str] | None, _names("The detector.")] = None,
    verdict: Annotated[list[str] | None, _names("pass, fail, error, aborted or skipped.")] = None,
    dut: Annotated[list[str] | None, _names("The device under test.")] = None,
    tag: Annotated[list[str] | None, _names("A tag of the run.")] = None,
    operator: Annotated[list[str] | None, _names("Who ran it.")] = None,
    firmware: Annotated[list[str] | None, _names("The firmware version of the device.")] = None,
    bench: Annotated[list[str] | None, _names("The bench's name.")] = None,
    where: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A swept value: load=5 or load=5..20.")
    ] = None,
    replays: Annotated[
        bool | None, Option("--replays/--no-replays", help="Only replays, or none of them.")
    ] = None,
    real: Annotated[bool, Option("--real", help="Only real benches.")] = False,
    emulated: Annotated[bool, Option("--emulated", help="Only emulated benches.")] = False,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="KEY,...",
            help="Give rates for each day, week, month, year, run, plan, case, rig, fault, "
            "detector, dut, firmware, tag, operator, bench, emulated, replay or swept value.",
        ),
    ] = None,
    runs: Annotated[bool, Option("--runs", help="List runs.")] = False,
    flaky: Annotated[bool, Option("--flaky", help="List cases that pass only at times.")] = False,
    format: Annotated[
        str | None, Option(metavar="table|csv|json|html", help="html is a page of trends.")
    ] = None,
    json: Json = False,
) -> None:
    """List stored verdicts, one row for each case and detector, or sum them up.

    A NAME may be in any letter case, and * stands for any text. Repeat a filter to allow several.
    """
    form = choose("format", format or ("json" if json else "table"), _FORMATS)
    _at_most_one({"--json": json, f"--format {form}": form != "json"})
    _at_most_one({"--real": real, "--emulated": emulated})
    _at_most_one({"--by": by, "--runs": runs, "--flaky": flaky, "--format html": form == "html"})
    filters: Filters = {
        "since": since,
        "until": until,
        "run": run,
        "plan": plan,
        "case": case,
        "rig": rig,
        "fault": fault,
        "detector": detector,
        "verdict": verdict,
        "dut": dut,
        "tag": tag,
        "operator": operator,
        "emulated": emulated if real or emulated else None,
        "firmware": firmware,
        "bench": bench,
        "where": where,
        "replay": replays,
    }
    from ....db import queries
    from ....db.sql import grouping
    from ....db.sql.history import HISTORY_COLUMNS
    from .. import history_tables as tables

    if by:
        keys, rows = grouping.keys_of(by, filters), queries.rates(db, by, **filters)
        found = _print(form, grouping.columns_of(keys), rows, lambda rows: tables.rates(keys, rows))
    elif runs:
        found = _print(form, queries.RUN_COLUMNS, queries.runs(db, **filters), tables.runs)
    elif flaky:
        found = _print(form, queries.FLAKY_COLUMNS, queries.flaky(db, **filters), tables.flaky)
    elif form == "html":
        from ...reports.trends import trends_page

        found = bool(queries.latest_runs(db, filters, 1))
        print(trends_page(db, filters))
    else:
        latest = _TABLE_ROWS + 1 if form == "table" else None
        with queries.streamed_history(db, filters, latest) as rows:
            found = _print(form, HISTORY_COLUMNS, rows, _verdict_tables)
    if not found:
        tell("\n".join(["nothing matches", *queries.misspelt(db, filters)]))


def _print(form: str, columns: Sequence[str], rows: Any, as_table: Callable[[Any], str]) -> bool:
    """Returns whether there was a row."""
    from .. import listings

    rows = iter(rows)
    first = list(islice(rows, 1))
    if form == "json":
        listings.print_json(chain(first, rows))
    elif form == "csv":
        listings.print_csv(columns, chain(first, rows))
    elif first:
        print(as_table([*first, *rows]))
    return bool(first)


def _verdict_tables(rows: list[dict[str, Any]]) -> str:
    from ..history_tables import verdicts

    if len(rows) > _TABLE_ROWS:
        tell(f"these are the latest {_TABLE_ROWS} rows; --format csv or json gives them all")
    return "\n".join(verdicts(rows[-_TABLE_ROWS:])).rstrip()


def _at_most_one(flags: dict[str, Any]) -> None:
    if len(given := [flag for flag, value in flags.items() if value]) > 1:
        raise InputError(f"{' and '.join(given)} do not go together; choose one")


def register(app: Typer) -> None:
    app.command()(history)
