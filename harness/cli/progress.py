"""A run as it happens, on standard error."""

import asyncio
import contextlib
import os
import sys
import threading
from typing import Any

from ...db import CaseResult
from ..running.outcome import Observer
from ..terminal import tell
from .output import coloured

_MOST_LISTED = 200
"""In a longer run, only the cases that do not pass get a line."""


class Progress(Observer):
    def __init__(self) -> None:
        self._bar: Any = None
        self._planned = self._done = 0
        self._terminal = sys.stderr.isatty()
        self.ask = self._ask

    def begun(self, run: int, planned: int, done: int) -> None:
        self._planned, self._done = planned, done
        self.tell(f"run {run}: {planned} cases" + f", {done} already done" * bool(done))
        if self._terminal:
            from rich import console, progress

            columns = progress.BarColumn(), progress.MofNCompleteColumn()
            self._bar = progress.Progress(
                *columns,
                progress.TimeRemainingColumn(),
                console=console.Console(stderr=True),
                transient=True,
                refresh_per_second=4,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task("", total=planned, completed=done)
            self._bar.start()

    def finished(self, case: CaseResult) -> None:
        self._done += 1
        if self._planned <= _MOST_LISTED or case.verdict not in ("pass", "skipped"):
            colour = self._terminal and "NO_COLOR" not in os.environ
            verdict = coloured(case.verdict, f"{case.verdict:<7}", colour)
            self.tell(f"{verdict} {case.plan}/{case.case}")
        elif not self._terminal and self._done % 100 == 0:
            self.tell(f"{self._done} of {self._planned} done")
        if self._bar:
            self._bar.advance(self._task)

    def tell(self, message: str) -> None:
        tell(message)

    def close(self) -> None:
        if self._bar:
            with contextlib.suppress(OSError):
                self._bar.stop()

    async def _ask(self, instruction: str) -> bool:
        self.close()
        self.tell(f"The outputs are off. {instruction}\nType yes when that is done:")
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[str] = loop.create_future()

        def listen() -> None:
            line = b""
            with contextlib.suppress(OSError, ValueError):
                while (byte := os.read(sys.stdin.fileno(), 1)) not in (b"", b"\n"):
                    line += byte
            with contextlib.suppress(RuntimeError):
                text = line.decode(errors="replace")
                loop.call_soon_threadsafe(lambda: answer.done() or answer.set_result(text))

        # A daemon, so that an unanswered prompt does not keep a stopped run alive.
        threading.Thread(target=listen, daemon=True).start()
        confirmed = (await answer).strip().lower() in ("y", "yes")
        if self._bar:
            self._bar.start()
        return confirmed
