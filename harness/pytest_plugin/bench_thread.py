"""A thread for the bench, which pytest cannot cut short."""

import asyncio
import threading
from collections.abc import Coroutine
from typing import Any, TypeVar

import pytest

from ...signals.errors import FaultlabError
from ..running.stopping import Stopper

T = TypeVar("T")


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
