"""Writes a run, one transaction for each case."""

import math
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, Table, select

from ..signals.errors import InputError
from . import waveforms
from .heartbeat import Heartbeat
from .liveness import status_of, this_process
from .records import Activity, CaseResult, Identity, Keep, Limit, Run, Score, Verdict, now
from .storage.connection import Database
from .storage.location import Location
from .tables import schema, totals
from .tables.rows import add, add_owned


class Recorder:
    def __init__(self, database: Database, run_id: int, keep: Keep) -> None:
        self.run_id, self._database, self._keep = run_id, database, keep
        self._known: set[Identity] = set()
        self._heartbeat: Heartbeat | None = None
        self._keeps_onsets = False

    @classmethod
    def begin(cls, database: Database, run: Run, keep: Keep) -> "Recorder":
        row = _columns(schema.runs, run, without="id") | this_process() | {"uid": uuid.uuid4().hex}
        with database.writing() as connection:
            _mark_interrupted(connection)
            owner = {"run_id": add(connection, schema.runs, row)}
            add_owned(connection, schema.tags, owner, ({"tag": tag} for tag in set(run.tags)))
            texts = ({"name": name, "text": text} for name, text in run.sources.items())
            add_owned(connection, schema.sources, owner, texts)
        return cls(database, owner["run_id"], keep)

    @classmethod
    def resume(cls, database: Database, run: Run, keep: Keep) -> "Recorder":
        """Take over an unfinished run, and forget the cases that it left unfinished."""
        runs, cases = schema.runs, schema.cases
        with database.writing() as connection:
            row = connection.execute(
                select(runs).where(runs.c.id == run.id).with_for_update()
            ).one()
            if status_of(row) not in ("stopped", "interrupted"):
                where = f" on {row.host}" if row.status == "running" else ""
                raise InputError(f"run {run.id} is {row.status}{where}, so it cannot be resumed")
            reopened = {"status": "running", "verdict": None, "finished": None, "message": ""}
            connection.execute(runs.update().where(runs.c.id == run.id), reopened | this_process())
            connection.execute(cases.delete().where(cases.c.run_id == run.id, ~cases.c.final))
            held = set(connection.scalars(select(schema.sources.c.name).filter_by(run_id=run.id)))
            texts = ({"name": k, "text": v} for k, v in run.sources.items() if k not in held)
            add_owned(connection, schema.sources, {"run_id": run.id}, texts)
            connection.execute(schema.run_limits.delete().filter_by(run_id=run.id))
            totals.forget(connection, run.id)
        recorder = cls(database, run.id, keep)
        recorder._known.update(run.instruments)
        recorder._keeps_onsets = run.latency_to == "onset"
        return recorder

    def note(self, activity: Activity) -> None:
        """Say what the run is doing. This returns at once, and is stored within a second."""
        self._heartbeat = self._heartbeat or Heartbeat(self._database, self.run_id)
        self._heartbeat.activity = activity

    def add(self, case: CaseResult) -> None:
        run = {"run_id": self.run_id}
        if self._keeps_onsets:  # a resumed run of the first format holds one kind of latency
            case = replace(case, scores=[_with_onsets(case, score) for score in case.scores])
        kept = self._keep == "all" or (self._keep == "failed" and case.verdict != "pass")
        baseline = case.baseline if kept else None
        row = _columns(schema.cases, case) | run
        faults = "+".join(dict.fromkeys(injection.fault for injection in case.injections))
        row |= {"name": case.case, "fault": faults or None, "baseline": baseline and baseline.key}
        readings = case.readings if case.capture is None else case.capture.readings
        details = _columns(schema.case_details, case)
        details["readings"] = {name: float(v) for name, v in readings.items() if math.isfinite(v)}
        new = set(case.instruments) - self._known
        with self._database.writing() as connection:
            owner = {"case_id": add(connection, schema.cases, row)}
            add_owned(connection, schema.case_details, owner, [details])
            add_owned(connection, schema.instruments, run, map(vars, new))
            add_owned(connection, schema.injections, owner, _numbered(case.injections))
            add_owned(connection, schema.limits, owner, _numbered(case.limits))
            add_owned(connection, schema.swept, owner, map(_swept_row, case.swept.items()))
            for firmware in {each.firmware for each in new} - {""}:
                unknown = schema.runs.update().filter_by(id=self.run_id, firmware="")
                connection.execute(unknown.values(firmware=firmware))
            _add_scores(connection, owner, case)
            if kept and case.capture is not None:
                waveforms.store(connection, case.capture, **run, **owner)
            if baseline:
                stored = select(schema.captures.c.id).filter_by(**run, baseline=baseline.key)
                for capture in () if connection.scalar(stored) else baseline.captures:
                    waveforms.store(connection, capture, **run, baseline=baseline.key)
        self._known |= new

    def finish(
        self,
        verdict: Verdict,
        complete: bool,
        message: str,
        limits: Sequence[Limit],
        planned: int | None = None,
    ) -> None:
        status = "finished" if complete else "stopped"
        row = {"status": status, "verdict": verdict, "message": message, "finished": now()}
        if planned is not None:  # a search knows only at its end how many cases it had
            row["planned"] = planned
        if self._heartbeat:
            self._heartbeat.stop()
        with self._database.writing() as connection:
            connection.execute(schema.runs.update().filter_by(id=self.run_id), row)
            connection.execute(schema.activity.delete().filter_by(run_id=self.run_id))
            add_owned(connection, schema.run_limits, {"run_id": self.run_id}, _numbered(limits))
            totals.refresh(connection, self.run_id)


def store_answer(db: Location, run_id: int, answer: Mapping[str, Any]) -> None:
    with closing(Database(db)) as database, database.writing() as connection:
        connection.execute(schema.runs.update().filter_by(id=run_id), {"answer": answer})


def _mark_interrupted(connection: Connection) -> None:
    """Note which of this computer's runs have died, for SQL views and other computers to see."""
    running = select(schema.runs).filter_by(status="running").with_for_update(skip_locked=True)
    for run in connection.execute(running).all():
        if status_of(run) == "interrupted":
            connection.execute(schema.runs.update().filter_by(id=run.id), {"status": "interrupted"})
            totals.refresh(connection, run.id)


def _add_scores(connection: Connection, owner: Mapping[str, Any], case: CaseResult) -> None:
    summaries, findings, matches, metrics = [], [], [], []
    for position, score in enumerate(case.scores):
        expect = (case.spec.get("detectors", {}).get(score.detector) or {}).get("expect") or {}
        detector = {"detector": score.detector}
        latencies = [match.latency for match in score.matches if match.latency is not None]
        summaries.append(
            _columns(schema.scores, score)
            | {
                "position": position,
                # An event that must not set it off is no fault to be found.
                "injected": 0 if expect.get("detects") == "never" else len(score.matches),
                "detected": len(latencies),
                "named": sum(bool(match.named) for match in score.matches),
                "latency": max(latencies, default=None),
            }
        )
        findings += (detector | row for row in _numbered(score.findings))
        matches += (detector | row for row in _numbered(score.matches))
        metrics += (
            detector | {"name": name, "value": value, "unit": score.units.get(name, "")}
            for name, value in score.metrics.items()
            if value is not None and not math.isnan(value)
        )
    add_owned(connection, schema.scores, owner, summaries)
    add_owned(connection, schema.findings, owner, findings)
    add_owned(connection, schema.matches, owner, matches)
    add_owned(connection, schema.metrics, owner, metrics)


def _swept_row(item: tuple[str, float | str]) -> dict[str, Any]:
    name, value = item
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    number, text = (value, None) if is_number else (None, str(value))
    return {"name": name, "number": number, "text": text}


def _with_onsets(case: CaseResult, score: Score) -> Score:
    matches = [
        match
        if match.finding is None
        else replace(match, latency=max(score.findings[match.finding].time - injection.time, 0.0))
        for injection, match in zip(case.injections, score.matches, strict=False)
    ]
    return replace(score, matches=matches)


def _columns(table: Table, record: object, without: str = "") -> dict[str, Any]:
    names = table.c.keys()
    return {k: v for k, v in vars(record).items() if k in names and k != without}


def _numbered(records: Iterable[object]) -> list[dict[str, Any]]:
    return [{"position": position, **vars(record)} for position, record in enumerate(records)]
