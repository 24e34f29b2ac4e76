"""A stored run as one HTML file that needs no network and no script."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from markupsafe import Markup

from ...db import CaseResult, Results, Run
from ...signals.output import check_output, replacing
from ..running.selection import stored_cases
from .case_digest import Candidate, CaseDigest, Confusion, Entry
from .case_text import descriptions
from .evidence import Evidence, Exhibit, gather, sensitivity_curves
from .pages import render
from .run_status import RunStatus

_PICTURE_BYTES = 6_000_000
_NO_ROOM = Evidence(Exhibit(note="No pictures: this file has no room for more."), {})


@dataclass(frozen=True)
class _Detail:
    entry: Entry
    case: CaseResult
    evidence: Evidence


def write_report(results: Results, run_id: int, path: Path, only: Sequence[str] = ()) -> None:
    """`only` picks the cases that get their evidence. The verdict and rates are the whole run's."""
    check_output(path, "report")
    run = results.run(run_id)
    digest = CaseDigest(results.cases(run.id))
    chosen = digest.named(stored_cases(results, run.id, only)) if only else digest.detailed()
    details = sorted(
        _details(results, run, chosen), key=lambda d: (not d.entry.troubled, d.entry.number)
    )
    page = render(
        "run.html",
        run=run,
        status=RunStatus(run, digest.counts),
        digest=digest,
        details=details,
        detailed={detail.entry.number for detail in details},
        confusion=Confusion.of,
        descriptions=descriptions(run),
        curves=sensitivity_curves(run.answer),
        sections=_rig_sections(results, run, digest),
        only=only,
        digests=_digests(run),
        version=version("faultlab"),
    )
    with replacing(path, "report") as draft:
        draft.write_text(page, encoding="utf-8")


def _details(results: Results, run: Run, chosen: Sequence[Candidate]) -> Iterator[_Detail]:
    room = _PICTURE_BYTES
    for entry, case in chosen:
        evidence = gather(results, run.id, case) if room > 0 else _NO_ROOM
        room -= evidence.size
        yield _Detail(entry, case, evidence if room >= 0 else _NO_ROOM)


def _rig_sections(results: Results, run: Run, digest: CaseDigest) -> Iterator[Markup]:
    """A rig that has a folder here adds a section of its own."""
    for rig in sorted(digest.rigs):
        if rig.isidentifier() and (Path(__file__).parent / rig / "section.py").is_file():
            cases = [case for case in results.cases(run.id) if case.rig == rig]
            yield import_module(f".{rig}.section", __package__).section(results, run, cases)


def _digests(run: Run) -> list[tuple[str, str]]:
    """The files behind a run by name alone, since a bench file may hold a password."""
    return [
        (re.split(r"[/\\]", name)[-1], hashlib.sha256(text.encode(errors="replace")).hexdigest())
        for name, text in run.sources.items()
    ]
