"""Runs emulated cases on several workers, and gives the results in the serial order."""

import asyncio
import gc
import multiprocessing
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Collection, Iterable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import replace

from ...db.records import CaseResult
from ..benches.bench import Bench
from ..plans.cases import Case
from . import worker
from .orchestrator import unperformed

_DEATHS = 3
"""A case that kills this many workers is an error."""
AHEAD = 8
"""Cases under way or waiting for their turn to be recorded, for each worker."""


class Workers:
    """Made before the plans are validated, so that the workers load the `rigs` meanwhile."""

    def __init__(self, bench: Bench, jobs: int, rigs: Collection[str]) -> None:
        self._bench, self._jobs = bench, jobs
        self._processes = [self._new_process(index) for index in range(jobs)]
        for process in self._processes:
            process.submit(worker.get_ready, bench, rigs)
        # Two turns each, so that a worker finds its next case waiting.
        self._turns: asyncio.Queue[int] = asyncio.Queue()
        for index in [*range(jobs)] * 2:
            self._turns.put_nowait(index)
        self._any_survived = False

    def each(self, cases: Iterable[Case]) -> AsyncGenerator[CaseResult]:
        return in_order(cases, self._run, AHEAD * self._jobs)

    def close(self) -> None:
        """One may be waiting out a hung detector, and this program's exit would wait for it."""
        for process in self._processes:
            children = list((process._processes or {}).values())
            process.shutdown(wait=False, cancel_futures=True)
            for each in children:
                each.kill()

    async def _run(self, case: Case) -> CaseResult:
        deaths, index = 0, await self._turns.get()
        try:
            while deaths < _DEATHS:
                process = self._processes[index]
                try:
                    future = process.submit(worker.run_case, self._bench, case)
                    result, self._any_survived = await asyncio.wrap_future(future), True
                    return result
                except BrokenExecutor:
                    if self._processes[index] is process:  # else the case ahead is to blame
                        self._processes[index], deaths = self._new_process(index), deaths + 1
            return lost(case, final=self._any_survived)
        finally:
            self._turns.put_nowait(index)

    def _new_process(self, index: int) -> ProcessPoolExecutor:
        """One worker in a pool of its own, so that its death disturbs no other."""
        settings = index, self._jobs, gc.get_threshold()
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(1, context, worker.serve_parent, settings)


async def in_order(
    cases: Iterable[Case], run: Callable[[Case], Awaitable[CaseResult]], ahead: int
) -> AsyncGenerator[CaseResult]:
    pending: deque[asyncio.Future[CaseResult]] = deque()
    try:
        for case in cases:
            pending.append(asyncio.ensure_future(run(case)))
            if len(pending) >= ahead:
                yield await pending.popleft()
        while pending:
            yield await pending.popleft()
    finally:
        for task in pending:
            task.cancel()
        await asyncio.gather(*pending, return_exceptions=True)


def lost(case: Case, final: bool) -> CaseResult:
    error = "its worker died each time that it was tried"
    error += "" if final else "; a script that sets `jobs` needs `if __name__ == '__main__':`"
    return replace(unperformed(case), error=error, final=final)
