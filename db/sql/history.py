"""One row for each case and detector."""

from sqlalchemy import case, select

from ..tables import schema
from ..tables.schema import IS_REPLAY, cases, scores
from ..tables.totals import Query
from .filters import Wanted

_RUN = schema.runs.c


def history_query(wanted: Wanted) -> Query:
    query = select(
        cases.c.run_id.label("run"),
        cases.c.plan,
        cases.c.name.label("case"),
        scores.c.detector,
        *cases.c["verdict", "started"],
        scores.c.verdict.label("detector_verdict"),
        *cases.c["rig", "fault"],
        *scores.c["injected", "detected", "named", "false_alarms"],
        case((_RUN.latency_to == "decision", scores.c.latency)).label("latency"),
        *_RUN["dut", "operator", "emulated"],
        _RUN.status.label("run_status"),
        case((_RUN.latency_to == "onset", scores.c.latency)).label("onset"),
        *_RUN["bench", "firmware"],
        IS_REPLAY.label("replay"),
    ).select_from(schema.runs.join(cases).outerjoin(scores))
    return query.where(
        *wanted.on_runs(), *wanted.on_cases(), *wanted.on_kinds(cases.c, scores.c.detector)
    )


HISTORY_COLUMNS = (*history_query(Wanted({})).selected_columns.keys(), "tags")
