"""From what a user asks for to a selection of cases."""

import json
import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

from ...db import Results, Run
from ...db.records import Keep, now
from ...db.storage.location import Location
from ...signals import InputError
from ...signals.errors import choose
from ..benches.default import BUILT_IN, default_bench
from ..documents.sources import Sources
from ..plans import given
from ..plans.detectors import as_mapping, spelt_out
from .resuming import with_bench_as_it_is
from .selection import Request, Selection

PathName = str | os.PathLike[str]
PlanGiven = PathName | Mapping[str, Any]
_LARGEST_SEED = 2**53


def from_files(
    plans: Sequence[PlanGiven],
    bench: PathName | None = None,
    seed: int = 0,
    keep: str = "all",
    only: Sequence[str] = (),
    detectors: Any = None,
) -> Selection:
    """A plan may also be a mapping. `detectors` are laid over those of each plan."""
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"the seed must lie between 0 and {_LARGEST_SEED}")
    if not plans and bench not in (None, BUILT_IN):
        raise InputError("name the plan to run on this bench")
    sources = Sources()
    keys = tuple(_plan_key(sources, plan, detectors) for plan in plans or ["demo"])
    kept = what_to_keep(keep)
    request = Request(keys, _bench_key(sources, bench) if plans else None, seed, kept, tuple(only))
    return Selection(request, sources)


def from_mapping(plan: Mapping[str, Any], key: str, bench: PathName | None, seed: int) -> Selection:
    """A plan given in Python. It is stored as the text of a file whose name begins with `key`."""
    sources, text = Sources(), _as_text(plan)
    key += f"({zlib.crc32(text.encode(errors='replace')):08x})"  # one run may hold several
    sources.texts[key] = text
    return Selection(Request((key,), _bench_key(sources, bench), seed), sources)


def what_to_keep(keep: str) -> Keep:
    return cast(Keep, choose("value for keep", keep, get_args(Keep)))


def narrowed(selection: Selection, cases: Sequence[tuple[str, str]]) -> Selection:
    """Just these (plan, case) pairs."""
    return Selection(replace(selection.request, cases=tuple(cases)), selection.sources)


def rest_of(run: int | str, db: Location, tell: Callable[[str], None]) -> tuple[Selection, Run]:
    """An unfinished run, from the plans stored with it and its bench as that is now."""
    with Results(db) as results:
        stored = results.run(run)
    if stored.status == "finished":
        raise InputError(f"run {stored.id} is finished, so there is nothing to resume")
    request = _request_of(stored)
    texts, notice = with_bench_as_it_is(stored.sources, request.bench)
    if notice:
        tell(notice)
    changed = {
        f"{key} (resumed {now():%Y-%m-%d %H:%M:%S} UTC)": text
        for key, text in texts.items()
        if stored.sources.get(key) != text
    }
    return Selection(request, Sources(texts)), replace(
        stored, sources={**stored.sources, **changed}
    )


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
    if before.bench and not (bench or default_bench()):
        raise InputError(f"run {stored.id} used the bench {before.bench}; name it with --bench")
    fresh = from_files(plans or before.plans, bench, before.seed, keep)
    return narrowed(fresh, failed), stored


def _plan_key(sources: Sources, plan: PlanGiven, detectors: Any) -> str:
    """A plan given in Python is stored as the text of a file in the working folder."""
    if isinstance(plan, Mapping):
        key = str(Path(f"plan{len(sources.texts) + 1}.(python)").absolute())
        sources.texts[key] = _as_text(plan)
    else:
        key = sources.find(plan)
    if detectors is None:
        return key
    if not isinstance(detectors, Mapping | list | tuple):
        detectors = [detectors]
    # As mappings they merge with the plan's entries, whose `expect` would otherwise be lost.
    detectors = spelt_out(as_mapping(json.loads(_as_text({"": detectors}))[""]))
    name = sources.load(key).get("name") or Path(key.rpartition(":")[2]).stem
    over = (
        f"{key}(detectors)" if Path(key).is_absolute() else str(Path(f"{name}.(python)").absolute())
    )
    sources.texts[over] = _as_text({"extends": key, "name": name, "detectors": detectors})
    return over


def _as_text(plan: Mapping[str, Any]) -> str:
    try:
        return json.dumps(plan, ensure_ascii=False, indent=1, default=_plain)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the plan cannot be read as mappings, lists and values: {error}"
        ) from None


def _bench_key(sources: Sources, named: PathName | None) -> str | None:
    """None for the built-in bench, which has a name so that it can be had despite a default."""
    if (bench := default_bench() if named is None else named) in (None, BUILT_IN):
        return None
    try:
        return sources.find_bench(bench)
    except InputError as error:
        raise InputError(f"FAULTLAB_BENCH: {error}" if named is None else str(error)) from None


def _request_of(run: Run) -> Request:
    if "plans" not in run.request:
        raise InputError(f"run {run.id} did not come from `faultlab run`; repeat its own command")
    return Request.from_json(run.request)


def _plain(value: Any) -> Any:
    """numpy's numbers and arrays as Python's, paths as text, and detectors as their tokens."""
    if given.is_detector(value):
        return given.token(value)
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)
