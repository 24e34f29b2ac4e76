"""Carries out one case after another: set up, arm, inject, capture, make safe, detect, judge."""

import asyncio
import time
import zlib
from collections import OrderedDict
from collections.abc import AsyncGenerator, Iterable, Sequence
from dataclasses import replace

from ...db.records import Baseline, CaseResult, now
from ...signals import Capture, CaptureError, Injection
from ..benches.errors import BenchError
from ..benches.station import Station
from ..benches.tasks import contained
from ..documents.sweeps import derive_seed
from ..judging.verdicts import describe, judged
from ..plans.cases import Case
from ..rigs.base import Rig
from ..rigs.proof import prove
from .bench_session import BenchSession

_TIMER_MARGIN_S = 30.0
"""Added to a case's own length on the instruments' revert timers."""
_BASELINES_KEPT = 16


def unperformed(case: Case) -> CaseResult:
    """The result of a case until it has a better one."""
    identity = case.plan, case.name, case.rig, case.seed
    return CaseResult(*identity, "error", now(), spec=case.spec, swept=case.swept)


class Orchestrator:
    def __init__(self, session: BenchSession) -> None:
        self._session = session
        self._baselines: OrderedDict[tuple[int, int, float], Baseline] = OrderedDict()
        self._station: Station | None = None
        self._injections: Sequence[Injection] = ()
        self._capture: Capture | None = None

    async def each(self, cases: Iterable[Case]) -> AsyncGenerator[CaseResult]:
        for case in cases:
            yield await self.run(case)

    async def run(self, case: Case) -> CaseResult:
        """Never raises. A result that is not `final` means that the run must stop."""
        began, self._station = time.perf_counter(), None
        self._injections, self._capture = (), None
        result = unperformed(case)
        try:
            baseline = await contained(self._baseline(case))
            capture = await contained(self._perform(case))
            result = replace(
                result, capture=capture, baseline=baseline, injections=self._injections
            )
            result = await judged(result, case)
        except asyncio.CancelledError:
            result = replace(result, verdict="aborted", error="the run was stopped", final=False)
        except Exception as error:
            final = not isinstance(error, BenchError)
            result = replace(result, error=describe(error), final=final, capture=self._capture)
        if not result.final and (warning := self._session.warning):
            unsaid = (line for line in warning.splitlines() if line not in result.error)
            result = replace(result, error="\n".join([result.error, *unsaid]))
        if station := self._station:
            transcript = (
                str(station.transcript) if result.verdict not in ("pass", "skipped") else ""
            )
            result = replace(result, transcript=transcript, instruments=station.identities)
        return replace(result, injections=self._injections, duration=time.perf_counter() - began)

    async def _baseline(self, case: Case) -> Baseline | None:
        wanted = [each for entry in case.detectors if (each := entry.detector.inputs()).baselines]
        if not wanted:
            return None
        count, whole_s = max(each.baselines for each in wanted), case.capture.duration
        duration_s = min(whole_s, max(each.baseline_s or whole_s for each in wanted))
        key = case.specimen_seed, count, duration_s
        if key not in self._baselines:
            seeds = (derive_seed(case.specimen_seed, "baseline", n) for n in range(count))
            settings = case.capture.model_copy(update={"duration": duration_s})
            healthy = replace(case, faults=(), capture=settings)
            try:
                captures = [await self._perform(replace(healthy, seed=seed)) for seed in seeds]
            except CaptureError as error:
                raise CaptureError(f"in the healthy baseline, {error}") from None
            # On a real bench the same settings never give the same capture twice.
            codes = next(iter(captures[0].channels.values())).codes
            name = f"{case.specimen_seed:012x}-{count}-{zlib.crc32(codes.tobytes()):08x}"
            self._baselines[key] = Baseline(name, captures)
            if len(self._baselines) > _BASELINES_KEPT:
                self._baselines.popitem(last=False)
        self._baselines.move_to_end(key)
        return self._baselines[key]

    async def _perform(self, case: Case) -> Capture:
        self._capture = None
        station = self._station = await self._session.station_for(case)
        station.transcript.clear()
        await station.operator.remove_all()  # what an earlier run has left
        rig = case.new_rig()
        rig.fit(station.bench)
        try:
            await self._energise(rig, station)
            capture = self._capture = await rig.read(station)
            self._injections = rig.correct_log(self._injections, capture)
            prove(rig, self._injections, capture)
        except BenchError:
            raise  # nobody is asked to touch a bench that may be live
        except Exception:
            await _tidy_up(rig, station)
            raise
        await _tidy_up(rig, station)
        return capture

    async def _energise(self, rig: Rig, station: Station) -> None:
        try:
            await rig.set_up(station)
            async with station.powered(rig.needs(), rig.powered_s() + _TIMER_MARGIN_S):
                await rig.arm(station)
                self._injections = await rig.inject(station)
                await rig.observe(station)
        finally:
            await station.make_safe()


async def _tidy_up(rig: Rig, station: Station) -> None:
    await station.operator.remove_all()
    await rig.tidy_up(station)
