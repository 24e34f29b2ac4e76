"""Runs emulated cases on several workers, and gives the results in the serial order."""

import asyncio
import gc
import multiprocessing
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Iterable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import aclosing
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


def _new_process(index: int, jobs: int) -> ProcessPoolExecutor:
    """One worker in a pool of its own, so that its death disturbs no other."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, worker.serve_parent, (index, jobs, gc.get_threshold()))


async def on_processes(
    cases: Iterable[Case], bench: Bench, jobs: int
) -> AsyncGenerator[CaseResult]:
    processes = [_new_process(index, jobs) for index in range(jobs)]
    # Two turns each, so that a worker finds its next case waiting.
    turns: asyncio.Queue[int] = asyncio.Queue()
    for index in [*range(jobs)] * 2:
        turns.put_nowait(index)
    any_survived = finished = False

    async def run(case: Case) -> CaseResult:
        nonlocal any_survived
        deaths, index = 0, await turns.get()
        try:
            while deaths < _DEATHS:
                process = processes[index]
                try:
                    future = process.submit(worker.run_case, bench, case)
                    result, any_survived = await asyncio.wrap_future(future), True
                    return result
                except BrokenExecutor:
                    if processes[index] is process:  # else the case ahead of this one is to blame
                        processes[index], deaths = _new_process(index, jobs), deaths + 1
            return lost(case, final=any_survived)
        finally:
            turns.put_nowait(index)

    try:
        async with aclosing(in_order(cases, run, AHEAD * jobs)) as results:
            async for result in results:
                yield result
        finished = True
    finally:
        for process in processes:
            # One may be waiting out a hung detector, and this program's exit would wait for it.
            busy = list((process._processes or {}).values()) if not finished else []
            process.shutdown(wait=False, cancel_futures=True)
            for each in busy:
                each.kill()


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
