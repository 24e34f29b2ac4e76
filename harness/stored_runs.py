"""The Python face of `faultlab report` and `compare`."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..db import Results
from ..db.storage.location import Location
from ..signals.output import check_output
from .analysis import comparison

PathName = str | os.PathLike[str]


def report(
    run: int | str = "last",
    output: PathName | None = None,
    *,
    db: Location = None,
    only: Sequence[str] = (),
    junit: PathName | None = None,
) -> Path:
    """Write a stored run as one HTML file, and return where. `only` picks the cases to draw."""
    from .reports.junit import write_junit
    from .reports.run_report import write_report

    with Results(db) as results:
        run_id = results.run(run).id
        path = Path(output or f"report-{run_id}.html")
        if junit:
            check_output(junit, "junit")
        write_report(results, run_id, path, [only] if isinstance(only, str) else only)
        if junit:
            write_junit(results, run_id, Path(junit))
    return path


def compare(
    before: int | str, after: int | str = "last", *, db: Location = None
) -> comparison.Comparison:
    """What changed between two runs, tags or firmware versions. See its `regression`."""
    with Results(db) as results:
        return comparison.compare(results, before, after)
