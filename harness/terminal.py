"""Messages for the person at the terminal."""

import contextlib
import sys


def tell(message: str) -> None:
    """Write to standard error, which may be gone if the terminal has hung up."""
    with contextlib.suppress(OSError, ValueError):
        print(f"{message}\n", end="", file=sys.stderr, flush=True)  # whole, as threads call this


def duration_text(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
