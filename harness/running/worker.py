"""What runs in a parallel worker: its own emulated bench, kept from case to case."""

import asyncio
import contextlib
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Collection

from ...db.records import CaseResult
from ..benches.bench import Bench
from ..plans.cases import Case
from .bench_session import BenchSession
from .orchestrator import Orchestrator

_own = threading.local()  # a Dask worker may have several threads


class _Worker:
    def __init__(self, bench: Bench) -> None:
        self.bench, self._session = bench, BenchSession(bench)
        self._orchestrator = Orchestrator(self._session)
        # The loop keeps running between cases, since an emulated broker may live on it.
        self._loop = asyncio.SelectorEventLoop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def get_ready(self, rig: str) -> None:
        asyncio.run_coroutine_threadsafe(self._session.bench_for(rig), self._loop).result()
        self._session.labs[rig].get_ready()

    def run(self, case: Case) -> CaseResult:
        return asyncio.run_coroutine_threadsafe(self._orchestrator.run(case), self._loop).result()

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._session.__aexit__(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)


def get_ready(bench: Bench, rigs: Collection[str]) -> None:
    for rig in rigs:
        _worker_on(bench).get_ready(rig)


def run_case(bench: Bench, case: Case) -> CaseResult:
    return _worker_on(bench).run(case)


def _worker_on(bench: Bench) -> _Worker:
    worker: _Worker | None = getattr(_own, "worker", None)
    if worker is None or worker.bench != bench:
        if worker:
            worker.close()
        worker = _own.worker = _Worker(bench)
    return worker


def serve_parent(index: int, jobs: int, sweeps: tuple[int, int, int]) -> None:
    """Leave the terminal's signals to the parent, and never outlive it."""
    _keep_to_own_cores(index, jobs)
    gc.set_threshold(*sweeps)
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


def _keep_to_own_cores(index: int, jobs: int) -> None:
    """A bench's threads take turns, and waking one on another worker's core idles this one."""
    with contextlib.suppress(AttributeError, OSError):  # Linux only
        if len(cores := sorted(os.sched_getaffinity(0))) >= jobs:
            os.sched_setaffinity(0, cores[index::jobs])
