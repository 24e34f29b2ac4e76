"""Runs a detector in another process, so that it can neither end nor hang this one."""

import asyncio
import atexit
import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar

from ...detectors import Detector
from ...signals import FaultlabError
from ...signals.units import format_quantity
from . import examiner
from .answers import DetectorError

T = TypeVar("T")
_START_S = 120.0
_LEAST_LOAD_S = 30.0
"""Imports get this long, however short the plan's timeout is."""
_POLL_S = 0.05
_MOST_IDLE = 8
_SERVE = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
    f"from {examiner.__name__} import serve; serve()"
)
_cancelled: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


async def cancellable(work: Callable[[], T]) -> T:
    """Do `work` on a thread. Cancelling it ends any detector's process that it waits for."""
    cancelled = threading.Event()

    def marked() -> T:
        _cancelled.set(cancelled)
        return work()

    try:
        return await asyncio.to_thread(marked)
    finally:
        cancelled.set()


def stop_if_cancelled() -> None:
    if (cancelled := _cancelled.get()) and cancelled.is_set():
        raise DetectorError("it was stopped")


class Process:
    """An examiner, which is kept from case to case unless a detector spoils it."""

    def __init__(self, key: Hashable) -> None:
        self.key = key
        self.memoryless: set[str] = set()
        """The detectors that are known not to repeat an earlier call's answer."""
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is the harness's to handle.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        self.ask("ready", _START_S)

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def ask(self, request: str, timeout_s: float, *arguments: Any) -> Any:
        """The result of one of the examiner's methods."""
        assert self._child.stdin
        try:
            with contextlib.suppress(OSError):  # its death is told below
                examiner.send(self._child.stdin, pickle.dumps((request, timeout_s, arguments)))
            reply = pickle.loads(self._reply(timeout_s))
        except BaseException:
            self.end()
            raise
        if isinstance(reply, FaultlabError):
            raise reply
        return reply

    def end(self) -> None:
        """With whatever the detector started."""
        import psutil

        with contextlib.suppress(psutil.Error):
            for each in psutil.Process(self._child.pid).children(True) if self.alive else ():
                each.kill()
        self._child.kill()
        self._child.wait()
        with contextlib.suppress(OSError):
            assert self._child.stdin
            self._child.stdin.close()

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as pipe:
            while message := examiner.receive(pipe):
                self._replies.put(message)

    def _reply(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while True:
            with contextlib.suppress(queue.Empty):
                return self._replies.get(timeout=min(_POLL_S, timeout_s))
            stop_if_cancelled()
            if time.monotonic() > deadline:
                raise DetectorError(
                    f"it timed out, with no answer in {format_quantity(timeout_s, 's')}; "
                    "if it is only slow, give it a longer `timeout`"
                )
            if (status := self._child.poll()) is not None:
                raise DetectorError(_cause_of_death(status))


def _cause_of_death(status: int) -> str:
    if status < 0:
        return f"it crashed: {signal.strsignal(-status) or 'unknown'} (signal {-status})"
    if status >= 0xC0000000:  # how Windows tells of a crash
        return f"it crashed with exception {status:#x}"
    return f"it exited, with status {status}, and gave no answer"


_idle: list[Process] = []
_lock = threading.Lock()


@contextlib.contextmanager
def loaded(detector: Detector, timeout_s: float, fresh: bool = False) -> Iterator[Process]:
    """A process that holds `detector`, for this thread alone. A `fresh` one has run nothing."""
    code = getattr(detector, "code", None)
    own = getattr(code, "sha256", None), getattr(code, "reading", None)
    key = own, os.getcwd(), tuple(sys.path), frozenset(os.environ.items())  # noqa: PTH109
    with _lock:
        usable = (each for each in _idle if each.key == key and each.alive and not fresh)
        if process := next(usable, None):
            _idle.remove(process)
    process = process or Process(key)
    try:
        process.ask("load", max(timeout_s, _LEAST_LOAD_S), _pickled(detector))
        yield process
    finally:
        with _lock:
            _idle.extend([process] if process.alive else [])
            surplus, _idle[:-_MOST_IDLE] = _idle[:-_MOST_IDLE], []
        for each in surplus:
            each.end()


def _pickled(detector: Detector) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(detector)
    except Exception:  # it holds a handle or a lock, so it is made anew from its settings
        return cloudpickle.dumps((type(detector), detector.model_dump(by_alias=True)))


@atexit.register
def _end_all() -> None:
    while _idle:
        _idle.pop().end()
