"""Writes a stored run's captures, and their healthy references, as files."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...db import CaseResult, Results
from ...signals import Capture, InputError
from ...signals.errors import choose
from ...signals.output import check_output
from ...signals.recordings import comtrade_writing, writing
from ...signals.recordings.writing import Origin
from ..running.selection import stored_cases

_SUFFIXES = {
    "csv": (".csv",),
    "comtrade": comtrade_writing.SUFFIXES,
    "mat": (".mat",),
    "npz": (".npz",),
    "parquet": (".parquet",),
}
_WRITERS = {
    "csv": writing.write_csv,
    "mat": writing.write_mat,
    "npz": writing.write_npz,
    "parquet": writing.write_parquet,
}
_LONGEST_STEM = 120


@dataclass(frozen=True)
class Exported:
    plan: str
    case: str
    file: str | None
    """None if the case's capture was not kept."""
    references: Sequence[str] = ()


def export(
    results: Results, run: int, only: Sequence[str], kind: str, folder: Path, overwrite: bool
) -> list[Exported]:
    """Nothing in `folder` changes unless every file can be written."""
    kind = choose("format", kind, _SUFFIXES)
    cases = list(stored_cases(results, run, only))
    try:
        made = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as staging:
            writer = _Writer(kind, Path(staging), folder, overwrite)
            exported = list(_each(results, run, cases, writer.write))
            for file in Path(staging).iterdir():
                file.replace(folder / file.name)
        if not any(each.file for each in exported):
            if made:
                folder.rmdir()
            raise InputError(f"run {run} kept no capture of these cases, or they were pruned")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None
    return exported


def export_case(results: Results, run: int, case: CaseResult, kind: str, folder: Path) -> Path:
    """One case's capture as a new file in `folder`."""
    if not (capture := results.capture(run, case)):
        raise InputError(f"the capture of '{case.case}' was not kept, or has been pruned")
    return Path(_Writer(kind, folder, folder, overwrite=False).write(capture, case))


def _each(
    results: Results,
    run: int,
    cases: Sequence[CaseResult],
    write: Callable[..., str],
) -> Iterator[Exported]:
    references: dict[str, list[str]] = {}
    for case in cases:
        if not (capture := results.capture(run, case)):
            yield Exported(case.plan, case.case, None)
            continue
        file = write(capture, case)
        if (baseline := results.baseline(run, case)) and baseline.key not in references:
            references[baseline.key] = [
                write(c, case, is_reference=True) for c in baseline.captures
            ]
        yield Exported(case.plan, case.case, file, references[baseline.key] if baseline else ())


class _Writer:
    def __init__(self, kind: str, staging: Path, folder: Path, overwrite: bool) -> None:
        self._kind, self._staging, self._folder, self._overwrite = kind, staging, folder, overwrite
        self._taken: dict[str, int] = {}

    def write(self, capture: Capture, case: CaseResult, is_reference: bool = False) -> str:
        own = Origin(case.plan, case.case, case.injections)
        origin = Origin(case.plan, "reference") if is_reference else own
        stem = self._stem(f"{origin.plan}_{origin.case}")
        targets = [self._folder / (stem + suffix) for suffix in _SUFFIXES[self._kind]]
        for target in targets:
            if not self._overwrite and (target.exists() or target.is_symlink()):
                raise InputError(f"{target} exists; give --force, or another --output")
        if self._kind == "parquet":
            check_output(targets[0], "parquet")
        path = self._staging / targets[0].name
        if self._kind in _WRITERS:
            _WRITERS[self._kind](capture, path, origin)
        else:
            comtrade_writing.write_comtrade(capture, path, origin, case.started)
        return str(targets[0])

    def _stem(self, name: str) -> str:
        """Safe on any file system and in any shell, and distinct in any letter case."""
        plain = re.sub(r"[^\w-]+", "_", name).strip("_-").encode()[:_LONGEST_STEM]
        stem = base = f"{plain.decode(errors='ignore') or 'case'}"
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", base, re.IGNORECASE):  # Windows' devices
            stem = base = f"case_{base}"
        while stem.casefold() in self._taken:
            self._taken[base.casefold()] += 1
            stem = f"{base}-{self._taken[base.casefold()]}"
        self._taken[stem.casefold()] = 1
        return stem
