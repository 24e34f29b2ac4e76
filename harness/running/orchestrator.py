"""Carries out one case after another: set up, arm, inject, capture, make safe, detect, judge."""

import asyncio
import time
import zlib
from collections import OrderedDict
from collections.abc import AsyncGenerator, Iterable, Sequence
from dataclasses import replace

from ...db.records import Baseline, CaseResult, now
from ...signals import Capture, Injection
from ..benches.station import BenchError, Station
from ..documents.sweeps import derive_seed
from ..judging.verdicts import describe, judge
from ..plans.cases import Case
from .bench_session import BenchSession

_TIMER_MARGIN_S = 30.0
"""Added to a case's own length on the instruments' revert timers."""
_BASELINES_KEPT = 16


class Orchestrator:
    def __init__(self, session: BenchSession) -> None:
        self._session = session
        self._baselines: OrderedDict[tuple[int, int], Baseline] = OrderedDict()
        self._station: Station | None = None
        self._injections: Sequence[Injection] = ()

    async def each(self, cases: Iterable[Case]) -> AsyncGenerator[CaseResult]:
        for case in cases:
            yield await self.run(case)

    async def run(self, case: Case) -> CaseResult:
        """Never raises. A result that is not `final` means that the run must stop."""
        began, self._station, self._injections = time.perf_counter(), None, ()
        result = CaseResult(
            case.plan, case.name, case.rig, case.seed, "error", now(), spec=case.spec
        )
        try:
            baseline = await self._baseline(case)
            capture = await self._perform(case)
            result = replace(
                result, capture=capture, baseline=baseline, injections=self._injections
            )
            result = await asyncio.to_thread(judge, result, case.detectors, case.checks)
        except asyncio.CancelledError:
            result = replace(result, verdict="aborted", error="the run was stopped", final=False)
        except Exception as error:
            result = replace(result, error=describe(error), final=not isinstance(error, BenchError))
        if station := self._station:
            transcript = (
                str(station.transcript) if result.verdict not in ("pass", "skipped") else ""
            )
            result = replace(result, transcript=transcript, instruments=station.identities)
        return replace(result, injections=self._injections, duration=time.perf_counter() - began)

    async def _baseline(self, case: Case) -> Baseline | None:
        count = max((entry.detector.inputs().baselines for entry in case.detectors), default=0)
        if not count:
            return None
        key = case.specimen_seed, count
        if key not in self._baselines:
            seeds = (derive_seed(case.specimen_seed, "baseline", n) for n in range(count))
            captures = [await self._perform(replace(case, faults=(), seed=seed)) for seed in seeds]
            # On a real bench the same settings never give the same capture twice.
            codes = next(iter(captures[0].channels.values())).codes
            name = f"{case.specimen_seed:012x}-{count}-{zlib.crc32(codes.tobytes()):08x}"
            self._baselines[key] = Baseline(name, captures)
            if len(self._baselines) > _BASELINES_KEPT:
                self._baselines.popitem(last=False)
        self._baselines.move_to_end(key)
        return self._baselines[key]

    async def _perform(self, case: Case) -> Capture:
        station = self._station = await self._session.station_for(case)
        station.transcript.clear()
        rig = case.new_rig()
        roles = rig.needs()
        try:
            try:
                await rig.set_up(station)
                await station.switch_on(roles, rig.powered_s() + _TIMER_MARGIN_S)
                await rig.arm(station)
                self._injections = await rig.inject(station)
                await rig.observe(station)
                await station.confirm_on(roles)
            finally:
                await station.make_safe()
            capture = await rig.read(station)
            self._injections = rig.correct_log(self._injections, capture)
        except BenchError:
            raise  # nobody is asked to touch a bench that may be live
        except Exception:
            await rig.tidy_up(station)
            raise
        await rig.tidy_up(station)
        return capture
