"""A detector with its settings and what is expected of it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from ...detectors import Detection, Detector
from ...detectors.own.code import CodeDetector
from ...signals import Capture, Finding
from ...signals.units import format_quantity
from . import isolation
from .answers import DetectorError
from .decisions import Decisions
from .examination import Examination
from .expectations import Expect

TIMEOUT_S = 60.0
"""A detector gets this long, and the capture's own length, unless the plan says otherwise."""
_MOST_DATED = 10
"""Of the findings that no latency rests on, this many get a decision time by cutting."""
Cut = Callable[[int], Sequence[Finding]]
Chooser = Callable[[Sequence[Finding]], Collection[int]]


@dataclass(frozen=True)
class DetectorEntry:
    """A detector as a case uses it. Without `expect` it is scored but not judged."""

    name: str
    detector: Detector
    expect: Expect | None = None
    timeout: float | None = None
    timed: bool = False
    """Whether a campaign limits its latency."""

    @property
    def foreign(self) -> bool:
        """Whether it runs code that is not faultlab's own."""
        ours = type(self.detector).__module__.startswith("faultlab.")
        return not ours or isinstance(self.detector, CodeDetector)

    def try_loading(self) -> None:
        """Raises `FaultlabError` if the code that the plan names cannot serve as a detector."""
        with isolation.loaded(self.detector, self.timeout or TIMEOUT_S):
            pass

    def examine(
        self, capture: Capture, baseline: Sequence[Capture], plots: bool = True
    ) -> Detection:
        """Its answer, with each `decided` as the detector gave it."""
        baseline = baseline[: self.detector.inputs().baselines]
        with self._examining(capture, baseline, plots) as (detection, _):
            return detection

    def decide(
        self, capture: Capture, baseline: Sequence[Capture], matched: Chooser, plots: bool = False
    ) -> Detection:
        """Its answer, with a true `decided` in each finding that `matched` picks."""
        with self._examining(capture, baseline, plots) as (detection, cut):
            findings, notes = list(detection.findings), list(detection.notes)
            decisions = Decisions(capture, detection.findings, cut)
            limited = self.timed or (self.expect and self.expect.within is not None)
            chosen = set(matched(findings))
            for place in sorted({*chosen, *range(min(len(findings), _MOST_DATED))}):
                finding = findings[place]
                if self.foreign or (limited and place in chosen):
                    decided = decisions.of(finding)
                else:
                    decided = capture.end if finding.decided is None else finding.decided
                if finding.decided is not None and decided > finding.decided:
                    notes.append(_corrected(finding, finding.decided, decided))
                findings[place] = replace(finding, decided=decided)
        return replace(detection, findings=findings, notes=notes)

    @contextmanager
    def _examining(
        self, capture: Capture, baseline: Sequence[Capture], plots: bool
    ) -> Iterator[tuple[Detection, Cut]]:
        if not self.foreign and self.timeout is None:
            here = Examination(self.detector, capture, baseline)
            yield here.whole(plots), partial(_cut, here.cut)
            return
        timeout_s = self.timeout or TIMEOUT_S + capture.duration
        with isolation.loaded(self.detector, timeout_s) as process:
            detection = process.ask("whole", timeout_s, capture, baseline, plots)
            if detection.findings and self.name not in process.memoryless:
                self._require_no_memory(process, timeout_s, capture, baseline, detection)
            yield detection, partial(_cut, partial(process.ask, "cut", timeout_s))

    def _require_no_memory(
        self,
        used: isolation.Process,
        timeout_s: float,
        capture: Capture,
        baseline: Sequence[Capture],
        detection: Detection,
    ) -> None:
        """One that keeps its answer would give it for every cut, and so seem instant."""
        question = "foresees", timeout_s, capture, baseline, detection.findings[-1].time
        if not used.ask(*question):
            return
        with isolation.loaded(self.detector, timeout_s, fresh=True) as fresh:
            if not fresh.ask(*question):
                raise DetectorError(
                    "it keeps findings from one call to the next, so its decision time cannot be "
                    "found; clear its state at the start of each call"
                )
        used.memoryless.add(self.name)
        fresh.memoryless.add(self.name)


def _cut(cut: Cut, samples: int) -> Sequence[Finding]:
    isolation.stop_if_cancelled()
    try:
        return cut(samples)
    except DetectorError as error:
        raise DetectorError(
            f"given the first {samples} samples, to learn when it could decide, {error}"
        ) from None


def _corrected(finding: Finding, claimed: float, decided: float) -> str:
    return (
        f"it says that it decided on {finding.fault} at {format_quantity(claimed, 's')}, but the "
        f"capture cut there does not give that finding; {format_quantity(decided, 's')} is used"
    )
