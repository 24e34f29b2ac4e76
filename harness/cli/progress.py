"""A run as it happens, on standard error."""

import contextlib
import os
import sys
import time
from typing import Any

from ...db import CaseResult
from ...db.records import Activity
from ..running.outcome import Observer
from ..terminal import duration_text, tell
from . import prompt, summary
from .output import coloured

_MOST_LISTED = 200
"""In a longer run, only the cases that do not pass get a line."""
_BAR_WIDTH = 16


class Progress(Observer):
    """The bar is drawn by a thread of its own, so a paused terminal never holds up a live bench."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._planned = self._done = self._done_before = self._troubled = 0
        self._began, self._activity = time.monotonic(), Activity()
        self._terminal = sys.stderr.isatty()
        self._warned: set[str] = set()
        self.ask = self._ask

    def begun(
        self, run: int, planned: int, done: int, bench: str = "", emulated: bool = False
    ) -> None:
        self._planned, self._done, self._done_before = planned, done, done
        self._began = time.monotonic()
        self.tell(summary.opening(run, planned, done, bench, emulated))
        if self._terminal:
            from rich.console import Console
            from rich.live import Live

            self._bar = Live(
                get_renderable=self._drawn,
                console=Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.start()

    def expects(self, seconds: float) -> None:
        self.tell(f"estimated time on the bench: about {duration_text(seconds)}")

    def active(self, activity: Activity) -> None:
        self._activity = activity

    def finished(self, case: CaseResult) -> None:
        troubled = case.verdict not in ("pass", "skipped")
        self._done, self._troubled = self._done + 1, self._troubled + troubled
        if self._planned <= _MOST_LISTED or troubled:
            colour = self._terminal and "NO_COLOR" not in os.environ
            verdict = coloured(case.verdict, f"{case.verdict:<7}", colour)
            self.tell(f"{verdict} {case.plan}/{case.case}")
        elif not self._terminal and self._done % 100 == 0:
            self.tell(f"{self._done} of {self._planned} done")

    def tell(self, message: str) -> None:
        tell(message)

    def warn(self, message: str) -> None:
        """Lines that have been said as a warning are not said again."""
        if unsaid := [line for line in message.splitlines() if line not in self._warned]:
            self.tell("\n".join(unsaid))
            self._warned.update(unsaid)

    def close(self) -> None:
        if self._bar:
            with contextlib.suppress(OSError):
                self._bar.stop()

    def _drawn(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        activity, timed = self._activity, self._done - self._done_before
        text = Text(f"{self._done}/{self._planned}  ", no_wrap=True, overflow="ellipsis")
        if timed:
            left_s = round((time.monotonic() - self._began) / timed * (self._planned - self._done))
            text.append(f"{left_s // 3600}:{left_s // 60 % 60:02}:{left_s % 60:02} left  ")
        text.append(f"{self._troubled} failed  ", "red" if self._troubled else "")
        if activity.case:
            text.append(*("LIVE", "bold reverse red") if activity.live else ("off ", "dim"))
            text.append(f"  {activity.case}")
        row = Table.grid(padding=(0, 1))
        row.add_column(min_width=_BAR_WIDTH, no_wrap=True)
        row.add_row(ProgressBar(self._planned, self._done, _BAR_WIDTH), text)
        return row

    async def _ask(self, instruction: str) -> bool:
        self.close()
        confirmed = await prompt.ask(instruction)
        if self._bar:
            self._bar.start()
        return confirmed
