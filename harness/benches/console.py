"""The closing of a Windows console, logging off and shutting down, which Python never sees."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

_CLOSE, _LOG_OFF, _SHUT_DOWN = 2, 5, 6
_LAST_TO_END = 0x100


@contextlib.contextmanager
def delaying_the_end(on_end: Callable[[], None], last: bool = False) -> Iterator[None]:
    """Call `on_end` when Windows is about to end the process, and hold it off until the body ends.

    Windows allows about five seconds. With `last`, a shutdown ends other programs first.
    """
    if sys.platform != "win32":
        yield
        return
    import ctypes
    from ctypes import wintypes

    kernel, finished = ctypes.windll.kernel32, threading.Event()

    @ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)
    def handle(event: int) -> bool:
        if event not in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
            return False  # Ctrl-C goes on to Python's own handler
        on_end()
        return finished.wait()  # the process is ended as soon as this returns

    if last:
        kernel.SetProcessShutdownParameters(_LAST_TO_END, 0)
    kernel.SetConsoleCtrlHandler(handle, True)
    try:
        yield
    finally:
        finished.set()
        kernel.SetConsoleCtrlHandler(handle, False)
