"""Reads stored runs back as the records that they were written from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

from sqlalchemy import Connection, Row, Table, func, select

from ..signals.errors import InputError, unknown
from ..signals.events import Finding, Injection
from .liveness import status_of
from .records import Activity, Baseline, CaseResult, Identity, Limit, Match, Run, Score
from .sql.filters import Wanted
from .storage.connection import Database
from .storage.location import Location
from .tables import schema

if TYPE_CHECKING:
    from ..signals.capture import Capture

T = TypeVar("T")
_BATCH, _PACE_CASES = 500, 50
_WHOLE_CASES = select(schema.cases, schema.case_details).join(schema.case_details)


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

            def owned(table: Table) -> Sequence[Any]:
                query = select(table).filter_by(run_id=row.id).order_by(*table.primary_key)
                return connection.execute(query).mappings().all()

            return _record(
                Run,
                row._asdict(),
                status=status_of(row),
                tags=sorted(each["tag"] for each in owned(schema.tags)),
                sources={each["name"]: each["text"] for each in owned(schema.sources)},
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

    def labelled(self, kind: Literal["tag", "firmware"], name: str) -> list[Run]:
        """The runs with that tag or firmware, oldest first. Replays count only if tagged so."""
        wanted = Wanted({"tag": name} if kind == "tag" else {"firmware": name, "replay": False})
        query = select(schema.runs.c.id).where(*wanted.on_runs()).order_by(schema.runs.c.started)
        with self.database.reading() as connection:
            numbers = connection.scalars(query).all()
        return list(map(self.run, numbers))

    def cases(self, run: int) -> Iterator[CaseResult]:
        """A run's cases in the order that they were recorded, without their captures."""
        cases, last = schema.cases, 0
        query = _WHOLE_CASES.where(cases.c.run_id == run).order_by(cases.c.id).limit(_BATCH)
        while True:
            with self.database.reading() as connection:
                rows = connection.execute(query.where(cases.c.id > last)).all()
                batch = _assemble(connection, rows) if rows else []
            yield from batch
            if len(rows) < _BATCH:
                return
            last = rows[-1].id

    def case(self, run: int, name: str) -> CaseResult:
        """One case, named `CASE` or `PLAN/CASE` in any letter case."""
        first, *others = self.cases_named(run, name)
        if others:
            names = " or ".join(f"'{each.plan}/{each.case}'" for each in (first, *others))
            raise InputError(f"run {run} has several cases named '{name}'; give {names}")
        return first

    def cases_named(self, run: int, name: str) -> list[CaseResult]:
        cases = schema.cases
        with self.database.reading() as connection:
            held = connection.execute(select(*cases.c["id", "plan", "name"]).filter_by(run_id=run))
            spelt = [(row.id, row.name, f"{row.plan}/{row.name}") for row in held]
            found = [each for each in spelt if name == each[2]] or [
                each for each in spelt if name.lower() in (each[1].lower(), each[2].lower())
            ]
            if not found:
                raise InputError(unknown("case", name, (each[1] for each in spelt))[:500])
            query = _WHOLE_CASES.where(cases.c.id.in_([each[0] for each in found]))
            return _assemble(connection, connection.execute(query.order_by(cases.c.id)).all())

    def unfinished(self, most: int = 10) -> list[int]:
        """The latest runs that are going or have died."""
        runs = schema.runs.c
        query = select(runs.id).where(runs.status.in_(["running", "interrupted"]))
        query = query.order_by(runs.status.desc(), runs.id.desc()).limit(most)
        with self.database.reading() as connection:
            return list(connection.scalars(query))

    def pace_s(self, run: int) -> float | None:
        """The seconds that each of a run's latest cases took, however many ran at once."""
        cases = schema.cases.c
        query = select(cases.started, cases.duration).filter_by(run_id=run)
        with self.database.reading() as connection:
            rows = connection.execute(query.order_by(cases.id.desc()).limit(_PACE_CASES)).all()
        if not rows:
            return None
        spent_s = (rows[0].started - rows[-1].started).total_seconds() + rows[0].duration
        # A resumed run has a pause among them.
        return min(spent_s, 2 * sum(row.duration for row in rows)) / len(rows)

    def activity(self, run: int) -> Activity | None:
        """What an unfinished run was last known to be doing."""
        with self.database.reading() as connection:
            row = connection.execute(select(schema.activity).filter_by(run_id=run)).first()
        return _record(Activity, row._asdict()) if row else None

    def capture(self, run: int, case: CaseResult | str) -> "Capture | None":
        """A case's capture, or None if it was not kept. The case may be given by its name."""
        from . import waveforms

        case = self.case(run, case) if isinstance(case, str) else case
        owner = select(schema.cases.c.id).filter_by(run_id=run, plan=case.plan, name=case.case)
        with self.database.reading() as connection:
            found = waveforms.load(connection, schema.captures.c.case_id == owner.scalar_subquery())
        return found[0] if found else None

    def baseline(self, run: int, case: CaseResult | str) -> Baseline | None:
        """The healthy captures that a case was compared with, or None if none was kept."""
        from . import waveforms

        case = self.case(run, case) if isinstance(case, str) else case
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
    ids = [row.id for row in rows]

    def grouped(table: Table) -> dict[Any, list[dict[str, Any]]]:
        groups = defaultdict(list)
        by_detector = "detector" in table.c and table is not schema.scores
        order = table.c.position if "position" in table.c else table.c.name
        query = select(table).where(table.c.case_id.in_(ids)).order_by(table.c.case_id, order)
        names = table.c.keys()
        for values in connection.execute(query).all():
            part = dict(zip(names, values, strict=True))  # far quicker than a row's attributes
            owner = part["case_id"]
            groups[(owner, part["detector"]) if by_detector else owner].append(part)
        return groups

    injections, scores, limits = map(grouped, (schema.injections, schema.scores, schema.limits))
    findings, matches, metrics = map(grouped, (schema.findings, schema.matches, schema.metrics))
    swept = grouped(schema.swept)

    def score(row: dict[str, Any]) -> Score:
        key = row["case_id"], row["detector"]
        return _record(
            Score,
            row,
            findings=[_record(Finding, each) for each in findings[key]],
            matches=[_record(Match, each) for each in matches[key]],
            metrics={each["name"]: each["value"] for each in metrics[key]},
            units={each["name"]: each["unit"] for each in metrics[key] if each["unit"]},
        )

    return [
        _record(
            CaseResult,
            row._asdict(),
            case=row.name,
            baseline=None,
            swept={v["name"]: v["text"] if v["number"] is None else v["number"] for v in swept[n]},
            injections=[_record(Injection, i, aliases=tuple(i["aliases"])) for i in injections[n]],
            scores=[score(each) for each in scores[n]],
            limits=[_record(Limit, each) for each in limits[n]],
        )
        for n, row in zip(ids, rows, strict=True)
    ]


def _record(kind: type[T], row: Mapping[str, Any], **others: Any) -> T:
    return kind(**{name: row[name] for name in _fields(kind) if name in row} | others)


@cache
def _fields(kind: Any) -> list[str]:
    return [each.name for each in fields(kind)]
