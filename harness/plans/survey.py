"""What validation learns from all of a run's cases: their warnings, and the code they bring."""

from collections import defaultdict
from collections.abc import Callable

from ...detectors.own.code import CodeDetector
from ...signals import FaultlabError, InputError
from ...signals.errors import unknown
from ...signals.units import format_quantity
from ..documents.problems import Problems
from ..judging.detection import DetectorEntry
from ..judging.isolation import cancellable
from .cases import Case
from .cautions import unbreakable_limits
from .plan import Draft, Plan


class Survey:
    def __init__(self) -> None:
        self._warnings: dict[tuple[object, ...], str] = {}
        self._longest_s: dict[str, dict[str, float]] = defaultdict(dict)
        """The longest capture that each detector of each plan gets."""
        self._hashes: dict[str, set[str]] = defaultdict(set)
        self._loaded: dict[tuple[object, ...], str] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings.values())

    @property
    def code(self) -> dict[str, str]:
        """The SHA-256 of each detector's file. Several, as from a sweep, are joined by spaces."""
        return {name: " ".join(sorted(hashes)) for name, hashes in self._hashes.items()}

    async def add(self, draft: Draft, case: Case) -> list[str]:
        """Returns what is wrong with the code that the case names."""
        wrong = []
        for entry in case.detectors:
            longest = self._longest_s[case.plan]
            longest[entry.name] = max(longest.get(entry.name, 0.0), case.capture.duration)
            if why := await self.add_code(entry):
                wrong.append((("detectors", entry.name), why))
        for caution in case.new_rig().cautions():
            self._warnings[caution,] = caution
        doubts = list(unbreakable_limits(case))
        if not wrong and not doubts:
            return []
        problems = Problems(draft.data(case.run_seed), draft.place)
        for field, why in doubts:
            problems.add(field, why)
            self._warnings.setdefault((problems.place(field), field), problems.messages.pop())
        for field, why in wrong:
            problems.add(field, why)
        return problems.messages

    async def add_code(
        self, entry: DetectorEntry, tell: Callable[[str], None] = lambda _: None
    ) -> str:
        """Loads a lab's own code in another process, and returns why it cannot serve, if so."""
        if not isinstance(detector := entry.detector, CodeDetector):
            return ""
        if detector.code.sha256 not in self._hashes[entry.name] and detector.code.path:
            tell(f"{entry.name} is the code in {detector.code.path}")
        self._hashes[entry.name].add(detector.code.sha256)
        if (key := (detector.code.sha256, detector.model_dump_json())) not in self._loaded:
            try:
                self._loaded[key] = await cancellable(entry.try_loading) or ""
            except FaultlabError as error:
                self._loaded[key] = str(error)
        return self._loaded[key]

    def add_campaign(self, plan: Plan, detector: str) -> None:
        used, where = self._longest_s[plan.name], f"plan '{plan.name}': campaign"
        if detector not in used:
            raise InputError(
                f"{where}: no case uses '{detector}' ({unknown('detector', detector, used)})"
            )
        for percentile, most in plan.campaign[detector].latency.items():
            if most >= used[detector]:
                self._warnings[plan.name, detector, percentile] = (
                    f"{where}: {detector}: a latency of {format_quantity(most, 's')} cannot be "
                    "broken, as every capture is shorter; a bare number is in seconds"
                )
