"""How a stored run stands as a whole, in words that every kind of report shares."""

from collections import Counter
from dataclasses import dataclass

from ...db.records import VERDICTS, Run, Verdict

_UNFINISHED = {
    "running": "the run is still going",
    "interrupted": "the run was interrupted: its process ended without finishing it",
    "stopped": "the run stopped early",
}


@dataclass(frozen=True)
class RunStatus:
    run: Run
    counts: Counter[Verdict]

    @property
    def verdict(self) -> str:
        """The run's verdict or, if it never reached one, its status."""
        return self.run.verdict or self.run.status

    @property
    def not_run(self) -> int:
        return max(self.run.planned - self.counts.total(), 0)

    @property
    def shares(self) -> dict[str, int]:
        """How many cases came to each end, those that never ran included."""
        counts = {verdict: self.counts[verdict] for verdict in reversed(VERDICTS)}
        return {end: count for end, count in {**counts, "not run": self.not_run}.items() if count}

    @property
    def troubles(self) -> list[str]:
        """Why the run is no pass, where neither a case nor a campaign limit says so."""
        run = self.run
        troubles = [_UNFINISHED[run.status]] if run.status in _UNFINISHED else []
        if self.not_run:
            troubles.append(f"{self.not_run} of {run.planned} cases were not run")
        if run.message and self.verdict != "pass":
            troubles.append(run.message)
        verdicts = {*self.counts, *(limit.verdict for limit in run.limits)}
        if not troubles and self.verdict != "pass" and verdicts <= {"pass", "skipped"}:
            judged_nothing = self.verdict == "skipped"
            troubles.append("nothing was judged" if judged_nothing else f"it ended: {self.verdict}")
        return troubles

    @property
    def bench_kind(self) -> str:
        return "emulated" if self.run.emulated else "real"
