"""The guardian itself. It has everything loaded before it says that it is ready."""

import asyncio
import contextlib
import importlib
import os
import pickle
import queue
import signal
import threading
import time
from typing import BinaryIO

import psutil

from .. import console
from ..errors import BenchError
from ..locks import addresses_of, locked_as_guardian
from ..notes import Note
from ..safe_state import Securing
from ..switching_off import raise_for
from .protocol import BEAT_S, DONE, LIVE, OFF, READY, STUCK, Briefing

_SILENCE_S = 5.0
_CONNECTING_S = 1.5
"""A frozen run that keeps the guardian from an instrument for this long is killed."""
_PATIENCE_S = 10.0
_IMPORTED_LATE = ("pyvisa", "pyvisa_py", "serial")
_DIED = "died"


class Guardian:
    def __init__(self, briefing: Briefing, orders: BinaryIO, answers: int) -> None:
        self._briefing, self._answers = briefing, answers
        self._run = psutil.Process(briefing.pid)
        self._securing = Securing(briefing.bench, briefing.identities)
        self._record = Note("guardian", addresses_of(briefing.bench))
        self._lines: queue.Queue[str] = queue.Queue()
        self._live = self._heard = False
        threading.Thread(target=self._listen, args=[orders], daemon=True).start()

    async def serve(self) -> None:
        async with locked_as_guardian(self._briefing.bench, _SILENCE_S):
            _answer(self._answers, READY)
            # Until its first word the run has energised nothing, and the bench may be another's.
            if (fate := self._wait_for_trouble()) and self._heard:
                await self._act(fate)

    def _listen(self, orders: BinaryIO) -> None:
        with contextlib.suppress(OSError):
            for line in orders:
                self._lines.put(line.decode())
        self._lines.put(_DIED)

    def _wait_for_trouble(self) -> str:
        """What became of the run, or "" if it ended well."""
        # Silence is counted in waits, so that a pause of the whole computer is not taken for it.
        silent_s, due, worked_s = 0.0, 0.0, 0.0
        while True:
            try:
                word, _, seconds = self._lines.get(timeout=BEAT_S).strip().partition(" ")
            except queue.Empty:
                try:  # a child of the run may hold the pipe open after its death
                    status, used_s = self._run.status(), sum(self._run.cpu_times()[:2])
                except psutil.NoSuchProcess:
                    return _DIED
                except (psutil.Error, OSError):  # the system will not say, so silence decides
                    status, used_s = "", worked_s
                if status == psutil.STATUS_ZOMBIE:
                    return _DIED
                # Compiled code can keep the run's heartbeat from its turn.
                busy, worked_s = used_s > worked_s and time.monotonic() < due, used_s
                frozen = status == psutil.STATUS_STOPPED
                silent_s = 0.0 if busy and not frozen else silent_s + BEAT_S
                if silent_s >= _SILENCE_S and (self._live or frozen):
                    return "stopped answering"
                continue
            if word not in (LIVE, OFF):
                return {DONE: "", STUCK: "hung"}.get(word, _DIED)
            self._heard, self._live = True, word == LIVE
            silent_s, due = 0.0, time.monotonic() + float(seconds or 0)

    async def _act(self, fate: str) -> None:
        briefing, securing = self._briefing, self._securing
        when = time.strftime("%Y-%m-%d %H:%M:%S")
        story = f"On bench '{briefing.bench.name}', the run of {briefing.user} {fate} at {when}."
        if fate != _DIED:  # said first, so that a run which wakes up switches nothing on
            self._leave(f"{story} Its guardian began to switch the bench off.")
            _answer(self._answers, f"{story} Its guardian took over, and the bench stays off.")
        work = asyncio.create_task(securing.carry_out(only_outputs=True, patience_s=_PATIENCE_S))
        await asyncio.wait([work], timeout=_CONNECTING_S)
        # A serial port, or an instrument that takes one connection, is free only once the run ends.
        if fate != _DIED and self._live and set(securing.outputs) - set(securing.answered):
            with contextlib.suppress(psutil.Error):
                self._run.kill()
                story += " It was killed, to free its connections."
        await work
        try:
            failed = {
                role: why for role, why in securing.troubles.items() if role not in securing.off
            }
            raise_for(failed, failed if self._live else securing.answered)
            self._leave(f"{story} Its guardian switched every output off.")
        except BenchError as error:
            self._leave(f"{story} Its guardian could not finish.\n{error}")

    def _leave(self, text: str) -> None:
        with contextlib.suppress(OSError):  # a full disk must not keep the bench on
            self._record.write(text)


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "SIGBREAK"):
        if hasattr(signal, name):  # whoever ends every process of a job means the run
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    answers, orders = os.dup(1), os.fdopen(os.dup(0), "rb")
    for standard in (0, 1):  # a driver may print
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    try:
        for name in _IMPORTED_LATE:
            importlib.import_module(name)
        guardian = Guardian(pickle.load(orders), orders, answers)
        with console.delaying_the_end(lambda: None, last=True):
            asyncio.run(guardian.serve())
    except BaseException as error:
        _answer(answers, f"The guardian failed: {error or repr(error)}")
    os._exit(0)  # a hung driver's thread must not keep it alive


def _answer(pipe: int, line: str) -> None:
    with contextlib.suppress(OSError):
        os.write(pipe, " ".join(line.split()).encode(errors="replace") + b"\n")


if __name__ == "__main__":
    main()
