"""Turns Ctrl-C, SIGTERM and their like into one orderly cancellation, only while a job runs."""

import asyncio
import signal
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ...signals.errors import FaultlabError
from ..benches import console
from ..benches.guardian.lifeline import Lifeline

T = TypeVar("T")
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK", "SIGTSTP")
_TICK_S = 0.05
"""Python handles a signal only once its main thread wakes, and Windows does not wake it."""


class StoppedError(FaultlabError):
    """A signal came before the job had anything to show."""


class Stopper:
    """`received` is the first signal that came, if any. Later ones cannot cut a shutdown short."""

    def __init__(self, tell: Callable[[str], None] = lambda _: None) -> None:
        self.received: signal.Signals | None = None
        self._tell = tell
        self._tellers: list[threading.Thread] = []

    def run(self, job: Coroutine[Any, Any, T]) -> T:
        """Run `job` on a loop of its own. Raises `StoppedError` if a signal cuts it short."""
        loop = asyncio.SelectorEventLoop()  # aiomqtt needs it, and Windows has another by default
        task = loop.create_task(job)

        def stop(number: int, _: Any = None) -> None:
            if signal.Signals(number).name == "SIGTSTP" and not Lifeline.held:
                return _suspend(number)  # Ctrl-Z is harmless while no real bench is held
            first, self.received = not self.received, self.received or signal.Signals(number)
            for lifeline in list(Lifeline.held):
                lifeline.going_off()  # should a plug-in block the loop, the guardian does it
            if not loop.is_closed():
                loop.call_soon_threadsafe(self._cancel, task, first)
            return None

        def tick() -> None:
            loop.call_later(_TICK_S, tick)

        def finish() -> T:
            with asyncio.Runner(loop_factory=lambda: loop) as runner:
                tick()
                return runner.get_loop().run_until_complete(task)

        previous = {number: signal.signal(number, stop) for number in _catchable()}
        try:
            with console.delaying_the_end(lambda: stop(signal.SIGTERM)):
                if not _loop_is_running():
                    return finish()
                with ThreadPoolExecutor(1) as thread:  # as in a notebook
                    finishing = thread.submit(finish)
                    while wait([finishing], _TICK_S).not_done:
                        pass
                    return finishing.result()
        except asyncio.CancelledError:
            raise StoppedError("stopped") from None
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)
            for teller in self._tellers:
                teller.join()

    def pass_on(self) -> None:
        """Give the signal to whoever would have had it, so that a calling script stops too."""
        if self.received:
            signal.raise_signal(self.received)

    def _cancel(self, task: "asyncio.Task[Any]", first: bool) -> None:
        if first:
            task.cancel()
        message = "stopping: making the bench safe" if first else "still making the bench safe"
        # From another thread, since a paused terminal or a full pipe blocks whoever writes to it.
        self._tellers.append(threading.Thread(target=self._tell, args=[message], daemon=True))
        self._tellers[-1].start()


def _catchable() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    # nohup asks for a hang-up to be ignored, and a shell without job control for Ctrl-Z.
    kept = ("SIGHUP", "SIGTSTP")
    return [n for n in numbers if n.name not in kept or signal.getsignal(n) != signal.SIG_IGN]


def _suspend(number: int) -> None:
    ours = signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    signal.signal(number, ours)


def _loop_is_running() -> bool:
    try:
        return asyncio.get_running_loop() is not None
    except RuntimeError:
        return False
