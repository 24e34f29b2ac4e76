"""What pytest's command line says about the bench and the record."""

import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from ...signals import InputError
from ..benches.default import BUILT_IN, default_bench
from ..documents.flags import seconds
from ..running.runner import Labels, RunOptions


@dataclass(frozen=True)
class Options:
    bench: str
    seed: int
    labels: Labels
    running: RunOptions
    one_run: bool
    """Whether the whole session is recorded as one run."""
    report: Path | None

    @classmethod
    def of(cls, config: pytest.Config) -> "Options":
        """Paths count from where pytest was started, wherever a test has moved to."""
        given = config.option

        def path(name: str) -> Path:
            return config.invocation_params.dir / Path(name).expanduser()

        db = given.faultlab_db or os.environ.get("FAULTLAB_DB") or "faultlab.sqlite"
        bench = given.faultlab_bench or default_bench() or BUILT_IN
        required = bool(given.faultlab_one_run or given.faultlab_report)
        spread = bool(getattr(given, "numprocesses", None)) or hasattr(config, "workerinput")
        if required and spread:
            raise InputError(
                "a session on several pytest-xdist workers is not one run; leave out -n"
            )
        tags = ["pytest", *given.faultlab_tag]
        return cls(
            bench if bench == BUILT_IN else str(path(bench)),
            given.faultlab_seed,
            Labels(dut=given.faultlab_dut, tags=tags, firmware=given.faultlab_firmware),
            RunOptions(
                db if "://" in db else path(db), seconds("--faultlab-wait", given.faultlab_wait)
            ),
            required or (bool(given.faultlab_tag) and not spread),
            path(given.faultlab_report) if given.faultlab_report else None,
        )
