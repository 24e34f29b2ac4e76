"""How the pytest plugin reaches a bench: its options, and a thread that pytest cannot cut short."""

import asyncio
import os
import threading
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import pytest

from ...db import CaseResult
from ...signals.errors import FaultlabError
from ..documents.flags import seconds
from ..running.outcome import Observer
from ..running.runner import Labels, RunOptions
from ..running.stopping import Stopper
from ..terminal import tell

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    bench: str | None
    seed: int
    labels: Labels
    running: RunOptions

    @classmethod
    def of(cls, config: pytest.Config) -> "Options":
        """Paths count from where pytest was started, wherever a test has moved to."""
        given, folder = config.option, config.invocation_params.dir
        db = given.faultlab_db or os.environ.get("FAULTLAB_DB") or "faultlab.sqlite"
        bench = given.faultlab_bench
        return cls(
            None if bench is None else str(folder / Path(bench).expanduser()),
            given.faultlab_seed,
            Labels(dut=given.faultlab_dut, tags=["pytest"]),
            RunOptions(
                db if "://" in db else folder / Path(db).expanduser(),
                seconds("--faultlab-wait", given.faultlab_wait),
            ),
        )


class BenchThread:
    """An event loop apart from the tests.

    A timeout plugin raises its exception anywhere in the main thread, so the code that switches
    a bench off must not be running there.
    """

    def __init__(self) -> None:
        self._loop = asyncio.SelectorEventLoop()
        self._closing = self._loop.create_future()
        self._thread = threading.Thread(target=self._serve, name="faultlab-bench", daemon=True)
        self._thread.start()

    def do(self, job: Coroutine[Any, Any, T]) -> T:
        """Whatever ends the wait, `job` is cancelled and has ended before this returns.

        faultlab's own errors fail the test with their message alone.
        """
        stopper = Stopper()
        try:
            return stopper.run(self._see_through(job))
        except FaultlabError as error:
            message = str(error)
        finally:
            stopper.pass_on()
        pytest.fail(message, pytrace=False)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set_result, None)
        self._thread.join()

    async def _see_through(self, job: Coroutine[Any, Any, T]) -> T:
        ended, tasks = threading.Event(), []

        def start() -> None:
            tasks.append(self._loop.create_task(job))
            tasks[0].add_done_callback(lambda _: ended.set())

        self._loop.call_soon_threadsafe(start)
        try:
            await asyncio.to_thread(ended.wait)
        finally:
            self._loop.call_soon_threadsafe(lambda: tasks[0].cancel())
            ended.wait()
        return tasks[0].result()

    def _serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.get_loop().run_until_complete(self._closing)


class SessionObserver(Observer):
    """Hands each result on, and ends the session once the bench cannot be trusted."""

    def __init__(self, session: pytest.Session, keep: Callable[[CaseResult], object]) -> None:
        self._session, self._keep = session, keep

    def finished(self, case: CaseResult) -> None:
        self._keep(case)
        if not case.final:
            self._session.shouldfail = "faultlab: the run stopped, so no further test is run"
            # Said at once: a signal or a timeout would bury a warning that the bench is live.
            capture: Any = self._session.config.pluginmanager.get_plugin("capturemanager")
            with capture.global_and_fixture_disabled() if capture else nullcontext():
                tell(f"\nfaultlab: {case.error}")
