"""The record of what crossed the wires."""

import time
from collections import deque


class Transcript:
    """The latest traffic on a bench, kept to explain a case that did not pass."""

    def __init__(self) -> None:
        self._lines: deque[tuple[float, str, str, str]] = deque(maxlen=1000)

    def note(self, role: str, mark: str, text: str) -> None:
        """`mark` is `>` for sent, `<` for received and `!` for trouble."""
        self._lines.append((time.monotonic(), role, mark, text[:300]))

    def clear(self) -> None:
        self._lines.clear()

    def __str__(self) -> str:
        lines = list(self._lines)
        return "\n".join(
            f"{when - lines[0][0]:9.4f} {role:<11} {mark} {text}"
            for when, role, mark, text in lines
        )
