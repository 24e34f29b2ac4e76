"""What every blocking transport shares: one worker thread and the retry rule."""

import asyncio
import os
import socket
import struct
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

from ...signals.errors import FaultlabError
from .oversight import OVERSIGHT, Oversight
from .transcript import Transcript

T = TypeVar("T")
ATTEMPTS = 3
"""How often a request is sent. Connecting is tried for a time instead."""
_FIRST_CONTACT_S, _RECONNECT_S = 1.0, 5.0
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.01, 0.2
_PROMPT = ContextVar("prompt", default=False)


@contextmanager
def answered_promptly() -> Iterator[None]:
    """Links made in here skip their thread, which costs more than a sound emulator's reply."""
    token = _PROMPT.set(True)
    try:
        yield
    finally:
        _PROMPT.reset(token)


class InstrumentError(FaultlabError):
    """An instrument could not be reached, refused a command, or gave an unusable reply."""


class UnreachableError(InstrumentError):
    """The request was never sent, because the right instrument did not answer at its address."""


class OutputOffError(InstrumentError):
    """An output is off for no known cause. A person may have wanted that, so the run stops."""


def abort_on_close(connection: socket.socket, abort: bool = True) -> None:
    """Or the system goes on resending after a close, and an old "on" can arrive much later."""
    linger = struct.pack("HH" if os.name == "nt" else "ii", abort, 0)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


class OutOfStepError(Exception):
    """A reply was missing or made no sense, so whatever arrives next cannot be trusted."""


class Step:
    """Whether the next reply belongs to the next request.

    After trouble a link asks for a landmark, a reply that it can recognise, and discards all
    that comes before it. Devices answer in order, so nothing older can follow. A landmark can be
    late too, so the link must see one more than may still be on their way.
    """

    def __init__(self) -> None:
        self._owed = self._needed = 0

    def lose(self) -> None:
        self._needed = self._needed or self._owed + 1

    def regain(self, sight_landmark: Callable[[], None]) -> None:
        while self._needed:
            self._owed += 1
            sight_landmark()
            self._owed -= 1
            self._needed -= 1

    def owe(self, landmarks: int) -> None:
        self._owed += landmarks

    def confirm(self) -> None:
        """Call on any reply that is not a landmark: none is on its way any more."""
        self._owed = 0


class Link(ABC):
    """A connection whose exchanges run one at a time, whole, on a thread of its own."""

    def __init__(self, role: str, address: str, timeout: float, transcript: Transcript) -> None:
        self.role, self.address, self.timeout = role, address, timeout
        self._transcript = transcript
        self._worker = ThreadPoolExecutor(1, thread_name_prefix=role)
        self._is_prompt = _PROMPT.get()
        self._step = Step()
        self._closed = self._has_answered = False
        self._abandoned = threading.Event()
        """Set once nobody waits for the exchange under way."""

    def error(
        self, command: str, cause: object, kind: type[InstrumentError] = InstrumentError
    ) -> InstrumentError:
        return kind(f"{self.role} at {self.address}: {command}: {cause}")

    async def close(self) -> None:
        if not self._closed:
            self._closed = True
            closing = self._worker.submit(self._disconnect)
            self._worker.shutdown(wait=False)
            await asyncio.shield(asyncio.wrap_future(closing))

    async def _exchange(self, command: str, attempt: Callable[[], T], repeatable: bool) -> T:
        if self._closed:
            raise self.error(command, "the link is closed")
        abandoned, oversight = threading.Event(), OVERSIGHT.get()
        job = partial(self._retry, command, attempt, repeatable, abandoned, oversight)
        try:
            return job() if self._is_prompt else await asyncio.wrap_future(self._worker.submit(job))
        finally:
            abandoned.set()  # once cancelled, it must not delay the safe state
            oversight.ended(self.role)

    def _retry(
        self,
        command: str,
        attempt: Callable[[], T],
        repeatable: bool,
        abandoned: threading.Event,
        oversight: Oversight,
    ) -> T:
        """Many instruments refuse connections for a moment after one has ended, so this pauses."""
        self._abandoned, pause_s, tries, sends = abandoned, _FIRST_PAUSE_S, 0, 0
        deadline = time.monotonic() + (_RECONNECT_S if self._has_answered else _FIRST_CONTACT_S)
        causes: list[str] = []
        while True:
            try:
                self._get_in_step()
                if abandoned.is_set():
                    break
                oversight.permit()
                sends += 1
                answer = attempt()
                self._has_answered = True
                return answer
            except (OutOfStepError, OSError) as trouble:
                causes.append(getattr(trouble, "strerror", None) or str(trouble))
                self._note("!", causes[-1])
                self._lose_step(trouble)
            if not abandoned.is_set():
                oversight.troubled(self.role, self.error(command, causes[-1]))
            tries += 1
            if sends and not repeatable:
                causes[-1] += "; it may have taken effect, so it was not sent again"
                break
            out_of_time = tries >= ATTEMPTS and time.monotonic() > deadline
            if sends == ATTEMPTS or out_of_time or abandoned.wait(pause_s):
                break
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        cause = ", then ".join(list(dict.fromkeys(causes))[:ATTEMPTS])
        raise self.error(command, cause, InstrumentError if sends else UnreachableError)

    def _note(self, mark: str, text: str) -> None:
        self._transcript.note(self.role, mark, text)

    @abstractmethod
    def _get_in_step(self) -> None:
        """Connect if need be, and make sure that no earlier reply can still arrive."""

    @abstractmethod
    def _lose_step(self, trouble: Exception) -> None:
        """Distrust the connection after `trouble`."""

    @abstractmethod
    def _disconnect(self) -> None: ...
