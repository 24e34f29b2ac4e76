"""History over time: verdicts, rates and latency, from the sums that the database keeps."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...db import queries
from ...db.sql.filters import Filters
from ...db.storage.location import Location
from .pages import render

Row = Mapping[str, Any]
_MOST_PERIODS, _MOST_RUNS, _MOST_CASES = 90, 100, 20
_DAYS_IN = {"day": 1, "week": 7, "month": 31, "year": 366}


@dataclass
class Trend:
    """Of one kind of bench. Real and emulated results are never pooled."""

    periods: dict[str, Row] = field(default_factory=dict)
    """The counts of cases, by each period's label."""
    series: dict[tuple[str, str], dict[int, Row]] = field(default_factory=lambda: defaultdict(dict))
    """For each plan and detector, its rates by the place of their period."""


def trends(db: Location, filters: Filters) -> tuple[str, dict[str, Trend]]:
    """Run by run or, if the runs are too many to draw, by the finest period that fits."""
    filters = {**filters, "replay": filters.get("replay") or False}
    starts = queries.run_starts(db, filters)
    unit = "run"
    if len(starts) > _MOST_PERIODS:
        days = (max(starts.values()) - min(starts.values())).days + 2
        unit = next((u for u, length in _DAYS_IN.items() if days <= length * _MOST_PERIODS), "year")

    def label(row: Row) -> str:
        if unit != "run":
            return row[unit]
        return f"run {row['run']}, {starts[row['run']].astimezone():%Y-%m-%d}"

    found: dict[str, Trend] = defaultdict(Trend)
    counted: Filters = {**filters, "detector": None}
    for row in queries.rates(db, ["emulated", unit], **counted):
        found[_kind(row)].periods[label(row)] = row
    for row in queries.rates(db, ["emulated", "plan", "detector", unit], **filters):
        trend = found[_kind(row)]
        if row["detector"] and label(row) in trend.periods:
            trend.series[row["plan"], row["detector"]][list(trend.periods).index(label(row))] = row
    return unit, dict(found)


def trends_page(db: Location, filters: Filters) -> str:
    """Only ASCII, so that it is right whatever the encoding of a redirected standard output."""
    unit, benches = trends(db, filters)
    page = render(
        "trends.html",
        unit=unit,
        benches=benches,
        query={name: value for name, value in filters.items() if value not in (None, [])},
        runs=queries.latest_runs(db, filters, _MOST_RUNS),
        troubled=_most_troubled(queries.rates(db, "plan,case", **filters)),
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _most_troubled(cases: Sequence[Row]) -> list[Row]:
    troubled = [row for row in cases if row["failed"] or row["errors"]]
    return sorted(troubled, key=lambda row: -row["failed"] - row["errors"])[:_MOST_CASES]


def _kind(row: Row) -> str:
    return "emulated" if row["emulated"] else "real"
