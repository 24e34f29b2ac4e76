"""How a run is going, and how it came out."""

from collections import Counter
from dataclasses import dataclass, field

from ...db import Results
from ...db.records import CaseResult, Limit, Verdict, worst
from ...db.storage.location import Location
from ..benches.station import Ask
from ..judging.tally import Tallies


class Observer:
    """Told how a run is going. These do nothing until overridden."""

    ask: Ask | None = None

    def begun(self, run: int, planned: int, done: int) -> None: ...

    def finished(self, case: CaseResult) -> None: ...

    def tell(self, message: str) -> None: ...


@dataclass
class Outcome:
    """How a run came out."""

    run: int
    planned: int
    db: Location = field(repr=False)
    counts: Counter[Verdict] = field(default_factory=Counter)
    tallies: Tallies = field(default_factory=Tallies, repr=False)
    limits: list[Limit] = field(default_factory=list)
    """The campaign's limits."""
    stopped: Verdict | None = None
    """`aborted` or `error` if it ended early."""
    message: str = ""

    @property
    def verdict(self) -> Verdict:
        verdicts: list[Verdict] = [*self.counts, *(limit.verdict for limit in self.limits)]
        return worst([*verdicts, self.stopped or "skipped"])

    @property
    def cases(self) -> list[CaseResult]:
        """Read back from the database, since a long run does not keep them in memory."""
        with Results(self.db) as results:
            return list(results.cases(self.run))

    def add(self, case: CaseResult) -> None:
        self.counts[case.verdict] += 1
        self.tallies.add(case)

    def stop(self, verdict: Verdict, reason: str) -> None:
        self.stopped = self.stopped or verdict
        if reason not in self.message:
            self.message = f"{self.message}\n{reason}".strip()
