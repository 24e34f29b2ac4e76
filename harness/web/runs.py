"""The pages of runs: those that are going, the list, one run, and two side by side."""

from flask import Blueprint, request

from ...db import Results, queries
from ...db.sql.grouping import worst_first
from ..analysis import comparison, live
from .pages import db, filters, page, page_number

routes = Blueprint("runs", __name__)
_RUNS_ON_A_PAGE, _CASES_ON_A_PAGE = 30, 200


@routes.get("/")
def listing() -> str:
    skip = (page_number() - 1) * _RUNS_ON_A_PAGE
    rows = queries.latest_runs(db(), filters(), _RUNS_ON_A_PAGE + 1, skip)[::-1]
    return page(
        "runs.html",
        going=live.unfinished(db()),
        rows=rows[:_RUNS_ON_A_PAGE],
        more=len(rows) > _RUNS_ON_A_PAGE,
        remarks=[] if rows else queries.misspelt(db(), filters()),
    )


@routes.get("/live")
def going() -> str:
    return page("live.html", going=live.unfinished(db()))


@routes.get("/runs/<run>")
def one(run: str) -> str:
    with Results(db()) as results:
        stored = results.run(run)
        progress = live.progress_of(db(), results, stored)
    chosen = filters()
    chosen["run"] = stored.id
    skip, keys = (page_number() - 1) * _CASES_ON_A_PAGE, ["plan", "detector"]
    rows = queries.worst_cases(db(), chosen, _CASES_ON_A_PAGE + 1, skip)
    return page(
        "run.html",
        run=stored,
        progress=progress,
        keys=keys,
        rates=worst_first(keys, queries.rates(db(), keys, run=stored.id)),
        rows=rows[:_CASES_ON_A_PAGE],
        more=len(rows) > _CASES_ON_A_PAGE,
    )


@routes.get("/compare")
def compare() -> str:
    before, after = (request.args.get(side, "").strip() for side in "ab")
    if not before:
        return page("compare.html", found=None)
    with Results(db()) as results:
        found = comparison.compare(results, before, after or "last")
    rates: dict[tuple[str, str], list[object]] = {}
    for place, side in enumerate((found.before, found.after)):
        for row in queries.rates(db(), "plan,detector", run=[run.id for run in side.runs]):
            if row["detector"]:
                rates.setdefault((row["plan"], row["detector"]), [None, None])[place] = row
    return page("compare.html", found=found, rates=rates, sections=comparison.SECTIONS)
