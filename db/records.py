"""What a run and its cases come to. The harness makes these, and the database returns them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Literal, get_args

from ..signals.events import Finding, Injection

if TYPE_CHECKING:
    from ..signals.capture import Capture

Verdict = Literal["aborted", "error", "fail", "pass", "skipped"]
"""In order of precedence. `skipped` means that nothing was judged."""
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
Keep = Literal["all", "failed", "none"]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return VERDICTS[min(map(VERDICTS.index, verdicts), default=-1)]


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True)
class Limit:
    """One declared limit and how it came out."""

    subject: str
    """A detector, or for a waveform check a channel."""
    name: str
    verdict: Verdict
    message: str
    value: float | None = None
    low: float | None = None
    high: float | None = None
    unit: str = ""
    uncertainty: float | None = None
    """Of `value`. It counts against a pass."""


@dataclass(frozen=True)
class Match:
    """What one detector made of one injection."""

    finding: int | None = None
    """The place in the detector's findings; None if it missed the injection."""
    named: bool = False
    latency: float | None = None
    """From the injection to the finding's decision, or to its onset where the run says so."""


@dataclass(frozen=True)
class Score:
    """One detector on one case. `matches` goes with the case's injections, in order."""

    detector: str
    verdict: Verdict
    findings: Sequence[Finding] = ()
    matches: Sequence[Match] = ()
    false_alarms: int = 0
    metrics: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    error: str = ""
    """Why the detector gave no answer."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each metric that declares one."""


@dataclass(frozen=True)
class Identity:
    """An instrument as it introduced itself."""

    role: str
    driver: str
    address: str
    identity: str
    firmware: str = ""
    """Only the device under test gives one."""


@dataclass(frozen=True)
class Baseline:
    """Healthy captures that cases with the same settings share."""

    key: str
    captures: "Sequence[Capture]"


@dataclass(frozen=True)
class CaseResult:
    plan: str
    case: str
    rig: str
    seed: int
    verdict: Verdict
    started: datetime
    duration: float = 0.0
    error: str = ""
    """Why the bench gave no capture."""
    final: bool = True
    """False if the case was cut short or never began, so that `resume` runs it again."""
    spec: Mapping[str, Any] = field(default_factory=dict)
    """The case's settings with every default, sweep and draw filled in."""
    injections: Sequence[Injection] = ()
    scores: Sequence[Score] = ()
    limits: Sequence[Limit] = ()
    transcript: str = ""
    instruments: Sequence[Identity] = ()
    capture: "Capture | None" = None
    """Not loaded with the rest of a stored case: see `Results.capture`."""
    baseline: Baseline | None = None
    swept: Mapping[str, float | str] = field(default_factory=dict)
    """What each sweep or draw gave it, by field: `{"emulation.load": 5.0}`, in SI units."""
    readings: Mapping[str, float] = field(default_factory=dict)
    """Its capture's single measurements, which stay when the capture is not kept."""

    @property
    def reasons(self) -> list[str]:
        """Why it did not pass."""
        if self.verdict == "skipped":
            return ["nothing was judged: no detector has `expect`, and there is no check"]
        return [
            *([self.error] if self.error else []),
            *(f"{score.detector}: {score.error}" for score in self.scores if score.error),
            *(f"{lim.subject}: {lim.message}" for lim in self.limits if lim.verdict != "pass"),
        ]


@dataclass(frozen=True)
class Run:
    """One invocation, and all that is needed to repeat it."""

    seed: int
    version: str
    operator: str
    bench: str
    emulated: bool
    planned: int
    """How many cases it set out to run."""
    request: Mapping[str, Any]
    """The plans, bench and options that were asked for."""
    sources: Mapping[str, str]
    """The text of every plan and bench file that was read."""
    dut: str = ""
    tags: Sequence[str] = ()
    parent: int | None = None
    """The run that this one repeats or replays."""
    id: int = 0
    started: datetime = field(default_factory=now)
    finished: datetime | None = None
    status: Literal["running", "finished", "stopped", "interrupted"] = "running"
    """`stopped` in good order with cases left, or `interrupted` by the death of its process."""
    verdict: Verdict | None = None
    message: str = ""
    host: str = ""
    instruments: Sequence[Identity] = ()
    limits: Sequence[Limit] = ()
    """The campaign's limits."""
    firmware: str = ""
    """The version in the device under test, as given or else as the device tells it."""
    code: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of the file behind each detector that a plan brought, by detector."""
    latency_to: Literal["decision", "onset"] = "decision"
    """Where its latencies end. Those of the two kinds cannot be compared."""
    answer: Mapping[str, Any] = field(default_factory=dict)
    """What a sensitivity search found, as its JSON gives it."""

    @property
    def is_replay(self) -> bool:
        return "replay" in self.request

    @property
    def is_partial(self) -> bool:
        """Whether it was narrowed with `--only` or `--failed`."""
        return bool(self.request.get("only") or self.request.get("cases"))


@dataclass(frozen=True)
class Activity:
    """What a run is doing just now."""

    case: str = ""
    """The case in hand, as `PLAN/CASE`."""
    live: bool = False
    """Whether any output may be on."""
    seen: datetime | None = None
    """When a stored activity was last written."""
