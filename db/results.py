"""Reads stored runs back as the records that they were written from."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self, TypeVar

from sqlalchemy import Connection, Row, Table, func, select

from ..signals.errors import InputError
from ..signals.events import Finding, Injection
from .liveness import status_of
from .records import Baseline, CaseResult, Identity, Limit, Match, Run, Score
from .storage.connection import Database
from .storage.location import Location
from .tables import schema

if TYPE_CHECKING:
    from ..signals.capture import Capture

T = TypeVar("T")
_BATCH = 200


class Results:
    """An existing results database: `with Results("faultlab.sqlite") as results: ...`."""

    def __init__(self, db: Location = None) -> None:
        self.database = Database(db)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def run(self, run: int | str = "last") -> Run:
        """A run by its number, or the `last` one."""
        with self.database.reading() as connection:
            row = self._find(connection, str(run).strip().lower())

            def owned(table: Table) -> Sequence[Row[Any]]:
                query = select(table).filter_by(run_id=row.id).order_by(*table.primary_key)
                return connection.execute(query).all()

            return _record(
                Run,
                row,
                status=status_of(row),
                tags=sorted(tag.tag for tag in owned(schema.tags)),
                sources={source.name: source.text for source in owned(schema.sources)},
                instruments=[_record(Identity, each) for each in owned(schema.instruments)],
                limits=[_record(Limit, each) for each in owned(schema.run_limits)],
            )

    def runs_before(self, run: Run) -> Iterator[Run]:
        """The runs that began earlier, latest first."""
        runs = schema.runs.c
        query = select(runs.id).where(runs.started < run.started).order_by(runs.started.desc())
        with self.database.reading() as connection:
            numbers = connection.scalars(query).all()
        return map(self.run, numbers)

    def cases(self, run: int) -> Iterator[CaseResult]:
        """A run's cases in the order that they were recorded, without their captures."""
        cases, last = schema.cases, 0
        query = select(cases, schema.case_details).join(schema.case_details)
        query = query.where(cases.c.run_id == run).order_by(cases.c.id).limit(_BATCH)
        while True:
            with self.database.reading() as connection:
                rows = connection.execute(query.where(cases.c.id > last)).all()
                batch = _assemble(connection, rows) if rows else []
            yield from batch
            if len(rows) < _BATCH:
                return
            last = rows[-1].id

    def capture(self, run: int, case: CaseResult) -> "Capture | None":
        """A case's capture, or None if it was not kept."""
        from . import waveforms

        owner = select(schema.cases.c.id).filter_by(run_id=run, plan=case.plan, name=case.case)
        with self.database.reading() as connection:
            found = waveforms.load(connection, schema.captures.c.case_id == owner.scalar_subquery())
        return found[0] if found else None

    def baseline(self, run: int, case: CaseResult) -> Baseline | None:
        """The healthy captures that a case was compared with, or None if none was kept."""
        from . import waveforms

        captures = schema.captures.c
        query = select(schema.cases.c.baseline).filter_by(
            run_id=run, plan=case.plan, name=case.case
        )
        with self.database.reading() as connection:
            if (key := connection.scalar(query)) is None:
                return None
            found = waveforms.load(connection, captures.run_id == run, captures.baseline == key)
        return Baseline(key, found) if found else None

    def _find(self, connection: Connection, run: str) -> Row[Any]:
        last = connection.scalar(select(func.max(schema.runs.c.id)))
        if last is None:
            raise InputError(f"{self.database.name} holds no run yet")
        number = last if run == "last" else int(run[:20]) if run.isdecimal() else 0
        query = select(schema.runs).filter_by(id=number)
        if not 0 < number <= last or not (row := connection.execute(query).first()):
            raise InputError(
                f"{self.database.name} has no run '{run}'; give a number up to {last}, or 'last'"
            )
        return row


def _assemble(connection: Connection, rows: Sequence[Row[Any]]) -> list[CaseResult]:
    def grouped(table: Table) -> dict[Any, list[Row[Any]]]:
        groups = defaultdict(list)
        by_detector = "detector" in table.c and table is not schema.scores
        query = select(table).where(table.c.case_id.in_([row.id for row in rows]))
        order = table.c.position if "position" in table.c else table.c.name
        for part in connection.execute(query.order_by(order)):
            groups[(part.case_id, part.detector) if by_detector else part.case_id].append(part)
        return groups

    injections, scores, limits = map(grouped, (schema.injections, schema.scores, schema.limits))
    findings, matches, metrics = map(grouped, (schema.findings, schema.matches, schema.metrics))

    def score(row: Row[Any]) -> Score:
        key = row.case_id, row.detector
        return _record(
            Score,
            row,
            findings=[_record(Finding, each) for each in findings[key]],
            matches=[_record(Match, each) for each in matches[key]],
            metrics={metric.name: metric.value for metric in metrics[key]},
        )

    return [
        _record(
            CaseResult,
            row,
            case=row.name,
            baseline=None,
            injections=[
                _record(Injection, i, aliases=tuple(i.aliases)) for i in injections[row.id]
            ],
            scores=[score(each) for each in scores[row.id]],
            limits=[_record(Limit, each) for each in limits[row.id]],
        )
        for row in rows
    ]


def _record(kind: type[T], row: Row[Any], **others: Any) -> T:
    columns = row._asdict()
    names = [field.name for field in fields(kind)]  # pyright: ignore[reportArgumentType]
    return kind(**{name: columns[name] for name in names if name in columns} | others)
