"""How a run is going, and how it came out."""

from collections import Counter
from dataclasses import dataclass, field

from ...db import Results
from ...db.records import Activity, CaseResult, Limit, Verdict, worst
from ...db.storage.location import Location
from .. import terminal
from ..benches.operator import Ask
from ..judging.tally import Tallies


class Observer:
    """Told how a run is going. Only `warn` does anything until overridden."""

    ask: Ask | None = None

    def begun(
        self, run: int, planned: int, done: int, bench: str = "", emulated: bool = False
    ) -> None: ...

    def expects(self, seconds: float) -> None:
        """An estimate of the time that the cases will take on a wall-clock bench."""

    def active(self, activity: Activity) -> None:
        """Called on the bench's loop while outputs are live, so it must never wait."""

    def finished(self, case: CaseResult) -> None: ...

    def tell(self, message: str) -> None: ...

    def warn(self, message: str) -> None:
        """The bench is not left as it should be. A signal or an error must not bury this."""
        terminal.tell(message)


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
