"""`history`."""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, Typer

from ....signals.errors import InputError, choose
from ...terminal import tell
from ..options import Db, Json

if TYPE_CHECKING:
    from ....db.sql.filters import Filters

_FORMATS = ("table", "csv", "json", "html")
_TABLE_ROWS = 100
_VERDICT_TABLE = ("run", "started", "plan", "case", "verdict", "detector", "result", "latency")
_RUN_TABLE = (
    *("run", "started", "status", "verdict", "planned", "passed", "failed", "errors"),
    *("plans", "bench", "dut", "tags"),
)
_COUNTS_BEHIND_RATES = ("detected", "named", "answered", "alarmed")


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
    real: Annotated[bool, Option("--real", help="Only real benches.")] = False,
    emulated: Annotated[bool, Option("--emulated", help="Only emulated benches.")] = False,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="KEY,...",
            help="Give rates for each day, week, month, year, run, plan, rig, fault, detector, "
            "dut, operator or emulated.",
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
    }
    from ....db import queries
    from ....db.sql import grouping
    from ....db.sql.history import HISTORY_COLUMNS

    if by:
        columns = grouping.columns_of(grouping.keys_of(by, filters))
        shown = [name for name in columns if name not in _COUNTS_BEHIND_RATES]
        _print(form, columns, shown, queries.rates(db, by, **filters))
    elif runs:
        _print(form, queries.RUN_COLUMNS, _RUN_TABLE, queries.runs(db, **filters))
    elif flaky:
        _print(form, queries.FLAKY_COLUMNS, queries.FLAKY_COLUMNS, queries.flaky(db, **filters))
    elif form == "table":
        with queries.streamed_history(db, filters, latest=_TABLE_ROWS + 1) as rows:
            _print_verdicts(list(rows))
    else:
        with queries.streamed_history(db, filters) as rows:
            _print(form, HISTORY_COLUMNS, (), rows)


def _at_most_one(flags: dict[str, Any]) -> None:
    if len(given := [flag for flag, value in flags.items() if value]) > 1:
        raise InputError(f"{' and '.join(given)} do not go together; choose one")


def _print(form: str, columns: Sequence[str], shown: Sequence[str], rows: Any) -> None:
    from .. import listings

    if form == "json":
        listings.print_json(rows)
    elif form == "csv":
        listings.print_csv(columns, rows)
    elif form == "html":
        from ...reports.trends import write_trends

        write_trends(rows, sys.stdout)
    elif rows:
        listings.print_table(shown, rows)
    else:
        tell("nothing matches")


def _print_verdicts(rows: list[dict[str, Any]]) -> None:
    latest = [row | {"result": _result(row)} for row in rows[-_TABLE_ROWS:]]
    unfinished = any(row["run_status"] != "finished" for row in latest)
    _print("table", (), [*_VERDICT_TABLE, *["run_status"] * unfinished], latest)
    if len(rows) > _TABLE_ROWS:
        tell(f"these are the latest {_TABLE_ROWS} rows; --format csv or json gives them all")


def _result(row: dict[str, Any]) -> str | None:
    """What the detector did, in a few words."""
    if row["detector_verdict"] in (None, "error"):
        return row["detector_verdict"]
    parts = [f"found {row['detected']}/{row['injected']}"] * bool(row["injected"])
    if alarms := row["false_alarms"]:
        parts.append(f"{alarms} false alarm{'s' * (alarms != 1)}")
    judged = "not judged" if row["detector_verdict"] == "skipped" else row["detector_verdict"]
    return f"{judged}: {', '.join(parts) or 'quiet'}"


def register(app: Typer) -> None:
    app.command()(history)
