"""Asks the operator at the terminal to do something by hand."""

import asyncio
import contextlib
import os
import sys

from ...signals.errors import FaultlabError
from ..benches.operator import NoOperatorError
from ..benches.tasks import in_background
from ..terminal import tell

_ANSWERS = {"y": True, "yes": True, "n": False, "no": False}
_CHOICE = "Type yes when that is done, or no if you have touched nothing:"
_AT_ONCE_S = 0.3
"""An input that ends this soon, before anything is shown, has nobody behind it."""


async def ask(instruction: str) -> bool:
    """Any other answer is asked for again, since the operator may well have done it."""
    question = f"The outputs are off. {instruction}\n{_CHOICE}"
    _forget_early_keys()
    reading = asyncio.ensure_future(in_background(_read_line))
    try:
        if not _is_terminal():
            await asyncio.wait([reading], timeout=_AT_ONCE_S)
            if reading.done() and reading.result() is None:
                raise NoOperatorError(f"there is no operator to ask: {instruction}")
        tell(question)
        line = await reading
    finally:
        reading.cancel()
    while line is not None:
        if (answer := _ANSWERS.get(line.strip().lower())) is not None:
            return answer
        _forget_early_keys()
        tell(_CHOICE)
        line = await in_background(_read_line)
    raise FaultlabError(f"the operator did not confirm: {instruction}")


def _read_line() -> str | None:
    """None at the end of the input. Unbuffered, so that a script's later answers stay unread."""
    line = byte = b""
    with contextlib.suppress(OSError, ValueError, AttributeError):
        while (byte := os.read(sys.stdin.fileno(), 1)) not in (b"", b"\n"):
            line += byte
    return line.decode(errors="replace") if line or byte else None


def _is_terminal() -> bool:
    # Windows takes NUL for a terminal.
    return sys.platform != "win32" and bool(sys.stdin) and sys.stdin.isatty()


def _forget_early_keys() -> None:
    """A key pressed before the question was shown cannot be its answer."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    elif _is_terminal():
        import termios

        with contextlib.suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
