"""From what a user asks for to a selection of cases."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...db import Results, Run
from ...db.records import Keep
from ...db.storage.location import Location
from ...signals import InputError
from ...signals.errors import choose
from ..documents.sources import Sources
from .selection import Request, Selection

PathName = str | os.PathLike[str]
_LARGEST_SEED = 2**53


def from_files(
    plans: Sequence[PathName],
    bench: PathName | None = None,
    seed: int = 0,
    keep: str = "all",
    only: Sequence[str] = (),
) -> Selection:
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"the seed must lie between 0 and {_LARGEST_SEED}")
    if not plans and bench:
        raise InputError("name the plan to run on this bench")
    sources = Sources()
    keys = tuple(sources.find(plan) for plan in plans or ["demo"])
    kept: Keep = choose("value for keep", keep, ("all", "failed", "none"))  # type: ignore[assignment]
    request = Request(
        keys, None if bench is None else sources.find_bench(bench), seed, kept, tuple(only)
    )
    return Selection(request, sources)


def from_mapping(plan: Mapping[str, Any], key: str, bench: PathName | None, seed: int) -> Selection:
    """A plan given in Python. It is stored as the text of a file named `key`."""
    sources = Sources()
    sources.texts[key] = json.dumps(plan, ensure_ascii=False, default=_plain)
    found = None if bench is None else sources.find_bench(bench)
    return Selection(Request((key,), found, seed), sources)


def narrowed(selection: Selection, cases: Sequence[tuple[str, str]]) -> Selection:
    """Just these (plan, case) pairs."""
    return Selection(replace(selection.request, cases=tuple(cases)), selection.sources)


def rest_of(run: int | str, db: Location) -> tuple[Selection, Run]:
    """An unfinished run, from the plan and bench texts stored with it."""
    with Results(db) as results:
        stored = results.run(run)
    if stored.status == "finished":
        raise InputError(f"run {stored.id} is finished, so there is nothing to resume")
    return Selection(_request_of(stored), Sources(stored.sources)), stored


def failures_of(
    run: int | str, db: Location, plans: Sequence[PathName], bench: PathName | None, keep: str
) -> tuple[Selection, Run]:
    """The cases that did not pass in a run, with its seed, from the files as they are now."""
    with Results(db) as results:
        stored = results.run(run)
        failed = tuple(
            (case.plan, case.case)
            for case in results.cases(stored.id)
            if case.verdict not in ("pass", "skipped")
        )
    if not failed:
        raise InputError(f"no case failed in run {stored.id}")
    before = _request_of(stored)
    if before.bench and not bench:
        raise InputError(f"run {stored.id} used the bench {before.bench}; name it with --bench")
    fresh = from_files(plans or before.plans, bench, before.seed, keep)
    return narrowed(fresh, failed), stored


def _request_of(run: Run) -> Request:
    if "plans" not in run.request:
        raise InputError(f"run {run.id} did not come from `faultlab run`; repeat its own command")
    return Request.from_json(run.request)


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays as Python's, and paths as text."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
