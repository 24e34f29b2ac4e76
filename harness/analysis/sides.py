"""What stands on each side of a comparison: one run, or all with a tag or firmware version."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...db import CaseResult, Results, Run
from ...signals.errors import InputError


@dataclass(frozen=True)
class Side:
    name: str
    runs: Sequence[Run]
    """Oldest first."""

    @property
    def latest(self) -> Run:
        return self.runs[-1]

    @property
    def is_partial(self) -> bool:
        return all(run.is_partial for run in self.runs)

    def cases(self, results: Results) -> Iterator[tuple[Run, CaseResult]]:
        """Each case as it came out the last time that it was run."""
        seen: set[tuple[str, str]] = set()
        for run in reversed(self.runs):
            for case in results.cases(run.id):
                if (case.plan, case.case) not in seen:
                    seen.add((case.plan, case.case))
                    yield run, case


def side_named(results: Results, name: int | str) -> Side:
    """A run's number, `last`, a tag or a firmware version. `tag:` or `firmware:` says which."""
    text = str(name).strip()
    if text.isdecimal() or text.lower() == "last":
        return _alone(results.run(text))
    prefix, _, rest = text.partition(":")
    is_prefixed = prefix.lower() in ("tag", "firmware")
    label, sides = rest if is_prefixed else text, []
    for kind in ("tag", "firmware"):
        if not is_prefixed or kind == prefix.lower():
            runs = [r for r in results.labelled(kind, label) if "sensitivity" not in r.request]
            sides += [Side(f"{kind} {label}", runs)] * bool(runs)
    if not sides:
        raise InputError(
            f"there is no run '{text}'; give a run's number, `last`, a tag or a firmware version, "
            f"as `faultlab history --runs` lists them"
        )
    if len({tuple(run.id for run in side.runs) for side in sides}) > 1:
        raise InputError(
            f"'{text}' is both a tag and a version; write tag:{text} or firmware:{text}"
        )
    return sides[-1]


def previous(results: Results, run: Run) -> Side:
    """The last whole run before `run` with the same plans, bench and device."""

    def kind(of: Run) -> object:
        plans = sorted(Path(plan).name for plan in of.request.get("plans", ()))  # folders may move
        return plans, of.bench, of.emulated, of.dut

    for candidate in results.runs_before(run):
        is_whole = candidate.status == "finished" and not candidate.is_partial
        if is_whole and candidate.parent is None and kind(candidate) == kind(run):
            return _alone(candidate)
    raise InputError(
        f"no whole run before run {run.id} has its plans, bench and DUT; name one by its number"
    )


def _alone(run: Run) -> Side:
    return Side(f"run {run.id}", [run])
