"""A stored run as one HTML file that needs no network and no script."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...db import CaseResult, Results, Run
from ...signals.output import check_output, replacing
from .case_digest import CaseDigest, Confusion, Entry
from .evidence import Evidence, Exhibit, gather
from .pages import render
from .run_status import RunStatus

_PICTURE_BYTES = 6_000_000
_NO_ROOM = Evidence(Exhibit(note="No pictures: this file has no room for more."), {})


@dataclass(frozen=True)
class _Detail:
    entry: Entry
    case: CaseResult
    evidence: Evidence


def write_report(results: Results, run_id: int, path: Path) -> None:
    check_output(path, "report")
    run = results.run(run_id)
    digest = CaseDigest(results.cases(run.id))
    details = sorted(
        _details(results, run, digest), key=lambda d: (not d.entry.troubled, d.entry.number)
    )
    page = render(
        "run.html",
        run=run,
        status=RunStatus(run, digest.counts),
        digest=digest,
        is_partial=bool(run.request.get("only") or run.request.get("cases")),
        details=details,
        detailed={detail.entry.number for detail in details},
        confusion=Confusion.of,
        settings=_settings,
        digests=_digests(run),
        version=version("faultlab"),
    )
    with replacing(path, "report") as draft:
        draft.write_text(page, encoding="utf-8")


def _details(results: Results, run: Run, digest: CaseDigest) -> Iterator[_Detail]:
    room = _PICTURE_BYTES
    for entry, case in digest.detailed():
        evidence = gather(results, run.id, case) if room > 0 else _NO_ROOM
        room -= evidence.size
        yield _Detail(entry, case, evidence if room >= 0 else _NO_ROOM)


def _settings(section: Any) -> str:
    """Part of a case's `spec` on one line."""
    if isinstance(section, Mapping):
        given = ((key, value) for key, value in section.items() if value not in (None, {}, []))
        return ", ".join(
            f"{key} ({_settings(value)})"
            if isinstance(value, Mapping | list)
            else f"{key}\u00a0{_settings(value)}"
            for key, value in given
        )
    if isinstance(section, list):
        return "; ".join(map(_settings, section))
    return f"{section:.6g}" if isinstance(section, float) else str(section)


def _digests(run: Run) -> list[tuple[str, str]]:
    """The files behind a run by name alone, since a bench file may hold a password."""
    return [
        (re.split(r"[/\\]", name)[-1], hashlib.sha256(text.encode(errors="replace")).hexdigest())
        for name, text in run.sources.items()
    ]
