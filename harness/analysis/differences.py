"""What else differed between two sides, which could explain a change in their results."""

import json
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

from ...db import CaseResult, Run
from .sides import Side

_MOST_SETTINGS = 12
_RUN_FACTS = {
    "bench": "bench",
    "dut": "dut",
    "firmware": "firmware",
    "seed": "seed",
    "version": "faultlab version",
}


def between(before: Side, after: Side) -> Iterator[str]:
    for run in {run.id: run for run in (*before.runs, *after.runs)}.values():
        if run.status != "finished":
            yield f"run {run.id} is {run.status}, so it lacks cases"
    everything = (*before.runs, *after.runs)
    if len({run.emulated for run in everything}) > 1:
        yield "one run was on a real bench and the other on emulators"
    if len({run.latency_to for run in everything}) > 1:
        yield (
            "latencies are not compared: an earlier release timed each finding by its onset, "
            "and now its decision counts, for `within` too"
        )
    for name, title in _RUN_FACTS.items():
        old, new = (sorted({str(getattr(r, name)) for r in side.runs}) for side in (before, after))
        if old != new:
            yield f"the {title} was '{', '.join(old)}' and is now '{', '.join(new)}'"
    old, new = ({k: v for run in side.runs for k, v in _parts(run)} for side in (before, after))
    yield from (f"{part} has changed" for part in old if new.get(part, old[part]) != old[part])


def _parts(run: Run) -> Iterator[tuple[str, str]]:
    for name, text in run.sources.items():
        yield "the text of " + re.split(r"[/\\]", name)[-1], text
    yield from ((f"the code of detector {name}", digest) for name, digest in run.code.items())
    for each in run.instruments:
        if not each.firmware:  # which is told of apart
            yield f"the instrument that is the {each.role}", each.identity


class SettingChanges:
    """The settings that differ between the same cases on two sides, draws aside."""

    def __init__(self) -> None:
        self._changes: dict[tuple[str, str], tuple[Any, Any]] = {}

    @staticmethod
    def digest(case: CaseResult) -> str:
        drawn = {name.rpartition(".")[2] for name in case.swept}
        flat = {k: v for k, v in _flat(case.spec) if k.rpartition(".")[2] not in drawn}
        return sys.intern(json.dumps(flat))  # most cases share theirs

    def add(self, plan: str, before: str, after: str) -> None:
        if before != after:
            old, new = json.loads(before), json.loads(after)
            for name in old.keys() & new.keys():
                if old[name] != new[name]:
                    self._changes.setdefault((plan, name), (old[name], new[name]))

    def __iter__(self) -> Iterator[str]:
        for (plan, name), (old, new) in sorted(self._changes.items())[:_MOST_SETTINGS]:
            yield f"{plan}: {name} was {json.dumps(old)} and is now {json.dumps(new)}"
        if (more := len(self._changes) - _MOST_SETTINGS) > 0:
            yield f"and {more} more settings differ"


def _flat(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(node, Mapping | list):
        for key, value in node.items() if isinstance(node, Mapping) else enumerate(node):
            yield from _flat(value, f"{path}.{key}" if path else str(key))
    else:
        yield path, node
