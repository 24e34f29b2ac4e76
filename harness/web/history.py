"""The pages of history: verdicts, rates by any key, and trends."""

from flask import Blueprint, request

from ...db import queries
from ...db.sql import grouping
from ..reports.trends import trends
from .pages import db, filters, page, page_number

routes = Blueprint("history", __name__)
_ROWS_ON_A_PAGE, _MONTHS = 100, 24


@routes.get("/history")
def verdicts() -> str:
    skip = (page_number() - 1) * _ROWS_ON_A_PAGE
    with queries.streamed_history(db(), filters(), _ROWS_ON_A_PAGE + 1, skip) as found:
        rows = list(found)[::-1]
    remarks = [] if rows else queries.misspelt(db(), filters())
    more = len(rows) > _ROWS_ON_A_PAGE
    starts = queries.run_starts(db(), {}).values()
    months = sorted({f"{start.astimezone():%Y-%m}" for start in starts}, reverse=True)[:_MONTHS]
    return page(
        "history.html", rows=rows[:_ROWS_ON_A_PAGE], more=more, remarks=remarks, months=months
    )


@routes.get("/rates")
def rates() -> str:
    chosen = filters()
    keys = grouping.keys_of(request.args.get("by") or "plan,detector", chosen)
    rows = grouping.worst_first(keys, queries.rates(db(), keys, **chosen))
    skip = (page_number() - 1) * _ROWS_ON_A_PAGE
    return page(
        "rates.html",
        keys=keys,
        rates=rows[skip : skip + _ROWS_ON_A_PAGE],
        more=len(rows) > skip + _ROWS_ON_A_PAGE,
        swept=queries.swept_values(db()),
        remarks=[] if rows else queries.misspelt(db(), chosen),
    )


@routes.get("/trends")
def over_time() -> str:
    unit, benches = trends(db(), filters())
    return page("trends.html", unit=unit, benches=benches)
